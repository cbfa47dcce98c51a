"""The weight solve's core: a small dense quadratic programme over the held pieces."""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.solvers.search.kernels.native import add_scaled, inner
from trackfolio.solvers.search.kernels.records import PENALTY, Pieces, Point, Programme

# A constraint is FREE, held AT its upper (+) or lower (-) limit, or PAST it and paying PENALTY.
FREE, AT, PAST = 0, 1, 2
FEASIBLE = 1e-12


@inner
def sweep(table: Floats, size: int, pivot: int, sign: float, spare: Floats) -> None:
    """The symmetric sweep (sign 1) or its undoing (-1). Sweeping every index gives -inverse."""
    scale = 1 / table[pivot, pivot]
    for column in range(size):
        spare[column] = table[pivot, column]
    for row in range(size):
        factor = spare[row] * scale
        add_scaled(table[row], spare, -factor, size)
        table[row, pivot] = sign * factor
    for column in range(size):
        table[pivot, column] = sign * scale * spare[column]
    table[pivot, pivot] = -scale


@inner
def _most_violated(work: Programme, size: int) -> tuple[int, float, int]:
    """The constraint furthest from where its multiplier says it is, the gap, and which limit."""
    worst, gap, limit = -1, 0.0, 0
    for index in range(size):
        state = work.state[index]
        over, under = work.level[index] - work.upper[index], work.level[index] - work.lower[index]
        if (state == FREE and over > 0) or (state == PAST and over < 0):
            if abs(over) > max(abs(gap), FEASIBLE):
                worst, gap, limit = index, over, 1
        elif (state == FREE and under < 0) or (state == -PAST and under > 0):  # noqa: SIM102
            if abs(under) > max(abs(gap), FEASIBLE):
                worst, gap, limit = index, under, -1
    return worst, gap, limit


@inner
def _room(work: Programme, index: int, count: int, limit: int, direction: float) -> float:
    """How far a multiplier can go before it changes sign or passes the penalty."""
    if direction * limit < 0:
        return max(limit * work.multiplier[index], 0.0)
    return np.inf if index < count else max(PENALTY - limit * work.multiplier[index], 0.0)


@inner
def _enforce_limits(work: Programme, count: int, size: int) -> None:
    """Goldfarb and Idnani's dual method on table = C H^-1 C', where C stacks I and the rows.

    Rows are elastic: a multiplier stops at PENALTY, so an impossible set of assets still gets
    weights, and multipliers that point the search towards a possible one.
    """
    table, level, multiplier, state = work.table, work.level, work.multiplier, work.state
    largest = 0.0
    for index in range(count):
        largest = max(largest, table[index, index])
    entering, gap, limit = _most_violated(work, size)
    for _ in range(8 * size + 20):
        if entering < 0 or work.stop[0]:
            return
        direction, pivot = np.sign(gap), table[entering, entering]
        full = abs(gap) / pivot if pivot > 1e-13 * largest else np.inf
        step, blocker, turn = _room(work, entering, count, limit, direction), entering, direction
        for index in range(size):
            rate = -direction * table[entering, index]
            if abs(state[index]) == AT and abs(rate) > 1e-10:
                reach = _room(work, index, count, state[index], rate) / abs(rate)
                if reach < step:
                    step, blocker, turn = reach, index, rate
        if min(step, full) == np.inf:
            return
        moved = direction * min(step, full)
        for index in range(size):
            if abs(state[index]) == AT:
                multiplier[index] -= moved * table[entering, index]
            else:
                level[index] -= moved * table[entering, index]
        multiplier[entering] += moved
        gap -= moved * pivot
        if full <= step:
            state[entering] = limit
            level[entering] = work.upper[entering] if limit > 0 else work.lower[entering]
            sweep(table, size, entering, 1.0, work.spare)
        else:
            side = limit if blocker == entering else state[blocker]
            state[blocker] = side * PAST if turn * side > 0 else FREE
            multiplier[blocker] = side * PENALTY if turn * side > 0 else 0.0
            if blocker != entering:
                sweep(table, size, blocker, -1.0, work.spare)
                continue
        entering, gap, limit = _most_violated(work, size)


@inner
def _invert(pieces: Pieces, point: Point, work: Programme, bend: float) -> None:
    count, inverse = point.count[0], work.inverse
    for slot in range(count):
        for other in range(count):
            inverse[slot, other] = -work.hessian[slot, other]
        inverse[slot, slot] -= bend * pieces.curve[pieces.asset[point.piece[slot]]]
    for slot in range(count):
        if not work.stop[0]:
            sweep(inverse, count, slot, 1.0, work.spare)


@inner
def _solve_once(pieces: Pieces, point: Point, work: Programme, bend: float) -> None:
    """Solve with each weight kept to its piece, and the curved row linear around `target`."""
    count, table, level = point.count[0], work.table, work.level
    size = count + len(pieces.lower)
    for slot in range(count):
        row, source = table[slot], work.inverse[slot]
        for other in range(count):
            row[other] = source[other]
        level[slot] = point.weight[slot]
    for slot in range(count):
        piece = point.piece[slot]
        slope = work.gradient[slot] + pieces.slope[piece]
        slope += bend * pieces.curve[pieces.asset[piece]] * (point.weight[slot] - work.target[slot])
        add_scaled(level, table[slot], -slope, count)
        work.lower[slot], work.upper[slot] = pieces.low[piece], pieces.high[piece]
    for index in range(count, size):
        _append_row(pieces, point, work, index)
    for index in range(size):
        work.state[index], work.multiplier[index] = FREE, 0.0
    _enforce_limits(work, count, size)


@inner
def _append_row(pieces: Pieces, point: Point, work: Programme, index: int) -> None:
    count, table = point.count[0], work.table
    row = index - count
    coefficients, level = work.rows[row], 0.0
    for slot in range(count):
        work.spare[slot] = 0.0
    for slot in range(count):
        piece = point.piece[slot]
        coefficient = pieces.coefficients[row, piece]
        if row < len(pieces.shifts):
            level += pieces.shifts[row, piece]
        if row == pieces.curved:
            bent = pieces.curve[pieces.asset[piece]] * work.target[slot]
            coefficient += 2 * bent
            level -= bent * work.target[slot]
        coefficients[slot] = coefficient
        level += coefficient * work.level[slot]
        if coefficient != 0:
            add_scaled(work.spare, table[slot], coefficient, count)
    for slot in range(count):
        table[index, slot] = table[slot, index] = work.spare[slot]
    for other in range(row + 1):
        total = 0.0
        for slot in range(count):
            total += work.rows[other, slot] * work.spare[slot]
        table[index, count + other] = table[count + other, index] = total
    work.level[index] = level
    work.lower[index], work.upper[index] = pieces.lower[row], pieces.upper[row]


@inner
def _cross_joins(pieces: Pieces, point: Point) -> bool:
    """Move each weight that presses on a join into the next piece, if it would go on there."""
    crossed = False
    for slot in range(point.count[0]):
        piece, reduced = point.piece[slot], point.reduced[slot]
        beyond = pieces.above[piece] if reduced < 0 else pieces.below[piece]
        if reduced == 0 or beyond < 0:
            continue
        there = reduced + pieces.slope[beyond] - pieces.slope[piece]
        for row in range(1, len(pieces.shifts)):
            turn = pieces.coefficients[row, beyond] - pieces.coefficients[row, piece]
            there += point.dual[row] * turn
        if there * np.sign(reduced) > 1e-10:
            point.piece[slot], crossed = beyond, True
    return crossed


@inner
def solve_programme(pieces: Pieces, point: Point, work: Programme, inverted: bool) -> None:
    """Minimise  gradient . d + d' hessian d / 2  plus the pieces' slopes, where d = x - weight.

    Leaves x in `work.target`, and its pieces and multipliers in `point`. If `inverted`,
    `work.inverse` already holds the Hessian's inverse.
    """
    count, bend = point.count[0], 0.0
    for slot in range(count):
        work.target[slot] = point.weight[slot]
    for attempts_left in range(24, -1, -1):
        if not inverted:
            _invert(pieces, point, work, bend)
        inverted = pieces.curved < 0
        _solve_once(pieces, point, work, bend)
        error = 0.0
        for slot in range(count):
            weight = min(max(work.level[slot], work.lower[slot]), work.upper[slot])
            curve = pieces.curve[pieces.asset[point.piece[slot]]]
            error += curve * (weight - work.target[slot]) ** 2
            work.target[slot], point.reduced[slot] = weight, -work.multiplier[slot]
        for row in range(len(pieces.lower)):
            point.dual[row] = work.multiplier[count + row]
        bent = False
        if pieces.curved >= 0:
            bend = 2 * point.dual[pieces.curved]
            bent = error > max(
                pieces.upper[pieces.curved] - work.level[count + pieces.curved], 1e-13
            )
        if not attempts_left or work.stop[0] or not (_cross_joins(pieces, point) or bent):
            return
