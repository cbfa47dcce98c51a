"""The core of a weight solve: a dense quadratic programme in the K held pieces and the M rows."""

import numpy as np

from trackfolio.solvers.jit.blas import add_scaled
from trackfolio.solvers.jit.compile import entry, flag, inner
from trackfolio.solvers.search.kernels.active_set import FORWARD, INACTIVE, enforce_limits, sweep
from trackfolio.solvers.search.kernels.records import NONE, Pieces, Point, Programme

# The programme is solved again after a weight crosses a join, or to follow the quadratic row.
MOST_RESOLVES = 24
# What it costs `project` to move a weight off the end of its piece, per unit.
END_PREFERENCE = 1e-6


@inner
def solve_programme(pieces: Pieces, point: Point, programme: Programme, inverted: bool) -> None:
    """Minimise  gradient . d + d' hessian d / 2  plus the pieces' slopes, where d = x - weight.

    Leaves x in `programme.solution`, and its pieces and multipliers in `point`. If `inverted`,
    `programme.inverse` already holds the Hessian's inverse, which saves O(K^3).
    """
    count = point.count[0]
    quadratic_row = pieces.quadratic_row
    row_curvature = 0.0  # twice the quadratic row's multiplier
    for slot in range(count):
        programme.solution[slot] = point.weight[slot]
    for resolves in range(MOST_RESOLVES + 1):
        if not inverted:
            _invert(pieces, point, programme, row_curvature)
        inverted = quadratic_row == NONE
        _solve_within_pieces(pieces, point, programme, row_curvature)
        tangent_error = 0.0
        for slot in range(count):
            weight = min(max(programme.level[slot], programme.lower[slot]), programme.upper[slot])
            quadratic = pieces.quadratic[pieces.asset[point.piece[slot]]]
            tangent_error += quadratic * (weight - programme.solution[slot]) ** 2
            programme.solution[slot] = weight
            point.reduced[slot] = -programme.multiplier[slot]
        for row in range(len(pieces.lower)):
            point.dual[row] = programme.multiplier[count + row]
        row_broken = False
        if quadratic_row != NONE:
            row_curvature = 2 * point.dual[quadratic_row]
            slack = pieces.upper[quadratic_row] - programme.level[count + quadratic_row]
            row_broken = tangent_error > max(slack, 1e-13)
        if resolves == MOST_RESOLVES or programme.stop[0]:
            return
        if not _cross_joins(pieces, point) and not row_broken:
            return


@entry
def project(pieces: Pieces, point: Point, programme: Programme) -> None:
    """Move the weights the least distance that puts them within every row, to rounding error."""
    count = point.count[0]
    for slot in range(count):
        piece = point.piece[slot]
        for other in range(count):
            programme.hessian[slot, other] = 1.0 * (other == slot)
            programme.inverse[slot, other] = 1.0 * (other == slot)
        at_low = point.weight[slot] <= pieces.low[piece]
        at_high = point.weight[slot] >= pieces.high[piece]
        programme.gradient[slot] = END_PREFERENCE * (int(at_low) - int(at_high))
        programme.gradient[slot] -= pieces.slope[piece]  # which the programme adds
    solve_programme(pieces, point, programme, flag(True))
    for slot in range(count):
        point.weight[slot] = programme.solution[slot]


@inner
def _invert(pieces: Pieces, point: Point, programme: Programme, row_curvature: float) -> None:
    """Invert the Lagrangian's Hessian, in O(K^3)."""
    count = point.count[0]
    inverse = programme.inverse
    for slot in range(count):
        for other in range(count):
            inverse[slot, other] = -programme.hessian[slot, other]
        inverse[slot, slot] -= row_curvature * pieces.quadratic[pieces.asset[point.piece[slot]]]
    for slot in range(count):
        if not programme.stop[0]:
            sweep(inverse, count, slot, FORWARD, programme.scratch)


@inner
def _solve_within_pieces(
    pieces: Pieces, point: Point, programme: Programme, row_curvature: float
) -> None:
    """Solve with each weight kept to its piece, and the quadratic row's tangent at `solution`."""
    count = point.count[0]
    size = count + len(pieces.lower)
    for slot in range(count):
        row = programme.table[slot]
        source = programme.inverse[slot]
        for other in range(count):
            row[other] = source[other]
        programme.level[slot] = point.weight[slot]
    for slot in range(count):
        piece = point.piece[slot]
        from_tangent = point.weight[slot] - programme.solution[slot]
        slope = programme.gradient[slot] + pieces.slope[piece]
        slope += row_curvature * pieces.quadratic[pieces.asset[piece]] * from_tangent
        add_scaled(programme.level, programme.table[slot], -slope, count)
        programme.lower[slot] = pieces.low[piece]
        programme.upper[slot] = pieces.high[piece]
    for index in range(count, size):
        _append_row(pieces, point, programme, index)
    for index in range(size):
        programme.state[index] = INACTIVE
        programme.multiplier[index] = 0.0
    enforce_limits(programme, count, size)


@inner
def _append_row(pieces: Pieces, point: Point, programme: Programme, index: int) -> None:
    """Border the table with the row that is constraint `index`, and set its level and limits."""
    count = point.count[0]
    row = index - count
    table = programme.table
    coefficients = programme.rows[row]
    response = programme.scratch  # inverse @ coefficients
    level = 0.0
    for slot in range(count):
        response[slot] = 0.0
    for slot in range(count):
        piece = point.piece[slot]
        coefficient = pieces.coefficients[row, piece]
        if row < len(pieces.shifts):
            level += pieces.shifts[row, piece]
        if row == pieces.quadratic_row:
            half_slope = pieces.quadratic[pieces.asset[piece]] * programme.solution[slot]
            coefficient += 2 * half_slope
            level -= half_slope * programme.solution[slot]
        coefficients[slot] = coefficient
        level += coefficient * programme.level[slot]
        if coefficient != 0:
            add_scaled(response, table[slot], coefficient, count)
    for slot in range(count):
        table[index, slot] = response[slot]
        table[slot, index] = response[slot]
    for other in range(row + 1):
        product = 0.0
        for slot in range(count):
            product += programme.rows[other, slot] * response[slot]
        table[index, count + other] = product
        table[count + other, index] = product
    programme.level[index] = level
    programme.lower[index] = pieces.lower[row]
    programme.upper[index] = pieces.upper[row]


@inner
def _cross_joins(pieces: Pieces, point: Point) -> bool:
    """Move each weight that presses on a join into the next piece, if it would go on there."""
    crossed = False
    for slot in range(point.count[0]):
        piece = point.piece[slot]
        reduced = point.reduced[slot]
        beyond = pieces.above[piece] if reduced < 0 else pieces.below[piece]
        if reduced == 0 or beyond == NONE:
            continue
        reduced_beyond = reduced + pieces.slope[beyond] - pieces.slope[piece]
        # Only the rows with shifts have a coefficient that changes at a join.
        for row in range(1, len(pieces.shifts)):
            change = pieces.coefficients[row, beyond] - pieces.coefficients[row, piece]
            reduced_beyond += point.dual[row] * change
        if reduced_beyond * np.sign(reduced) > 1e-10:
            point.piece[slot] = beyond
            crossed = True
    return crossed
