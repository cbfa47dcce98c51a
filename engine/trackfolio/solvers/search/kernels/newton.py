"""The weight solve: Newton's method on the smoothed objective, for one set of pieces."""

import numpy as np

from trackfolio.solvers.search.kernels.loss import (
    centre_slopes,
    outer_slope,
    outer_value,
    smoothed_loss,
    violation,
)
from trackfolio.solvers.search.kernels.native import (
    combine_rows,
    dot_rows,
    entry,
    flag,
    inner,
    multiply_transposed,
)
from trackfolio.solvers.search.kernels.programme import solve_programme
from trackfolio.solvers.search.kernels.records import (
    INNER,
    PENALTY,
    SHIFT,
    VALUE,
    VIOLATION,
    Loss,
    Newton,
    Periods,
    Pieces,
    Point,
    Programme,
)


@inner
def appraise(
    loss: Loss, pieces: Pieces, point: Point, periods: Periods, smoothing: float, broken: float
) -> float:
    """The smoothed objective plus the penalty for broken rows, at the point's residuals."""
    total = loss.constant + smoothed_loss(
        loss, point.residual, point.figures[SHIFT], smoothing, periods
    )
    value = 0.0
    for slot in range(point.count[0]):
        piece, weight = point.piece[slot], point.weight[slot]
        asset = pieces.asset[piece]
        total += (loss.ridge[asset] * weight + loss.pull[asset]) * weight
        value += (pieces.impact[asset] * weight + pieces.slope[piece]) * weight
        value += pieces.offset[piece]
    point.figures[INNER], point.figures[VIOLATION] = total, broken
    point.figures[VALUE] = value + outer_value(loss, total) + PENALTY * point.figures[VIOLATION]
    return point.figures[VALUE]


@inner
def place(pieces: Pieces, point: Point, slot: int, weight: float) -> None:
    """Give a slot the nearest weight that its piece, or those that join it, allow."""
    piece = point.piece[slot]
    while weight > pieces.high[piece] and pieces.above[piece] >= 0:
        piece = pieces.above[piece]
    while weight < pieces.low[piece] and pieces.below[piece] >= 0:
        piece = pieces.below[piece]
    point.piece[slot] = piece
    point.weight[slot] = min(max(weight, pieces.low[piece]), pieces.high[piece])


@inner
def _expand(
    loss: Loss, pieces: Pieces, point: Point, periods: Periods, newton: Newton, work: Programme
) -> None:
    """The gradient and Hessian in the held weights, with the tail's shift eliminated."""
    count, length = point.count[0], len(point.residual)
    outer, curvature = outer_slope(loss, point.figures[INNER]), periods.curvature
    stiffness = 1e-12
    for t in range(length):
        stiffness += curvature[t]
    for slot in range(count):
        column, scaled, mean = newton.block[slot], newton.scaled[slot], 0.0
        if loss.tail:
            for t in range(length):
                mean += curvature[t] * column[t] / stiffness
        for t in range(length):
            scaled[t] = outer * curvature[t] * (column[t] - mean)
    multiply_transposed(work.hessian, newton.scaled, newton.block, count, count, length)
    dot_rows(work.gradient, newton.block, periods.slope, count, length)
    typical = 0.0
    for slot in range(count):
        asset, weight = pieces.asset[point.piece[slot]], point.weight[slot]
        bend = 2 * (outer * loss.ridge[asset] + pieces.impact[asset])
        work.gradient[slot] = outer * (work.gradient[slot] + loss.pull[asset]) + bend * weight
        work.hessian[slot, slot] += bend
        typical += work.hessian[slot, slot] / count
    # Damping keeps flat directions (twin assets, more assets than periods) solvable.
    for slot in range(count):
        work.hessian[slot, slot] += 1e-8 * typical + 1e-5


@inner
def descend(
    loss: Loss,
    pieces: Pieces,
    point: Point,
    periods: Periods,
    newton: Newton,
    work: Programme,
    smoothing: float,
    tolerance: float,
    rounds: int,
    cutoff: float,
) -> float:
    """Improve the weights until a round gains under `tolerance`, or `cutoff` is out of reach."""
    count, length = point.count[0], len(point.residual)
    for slot in range(count):
        place(pieces, point, slot, point.weight[slot])
        column, held = loss.columns[pieces.asset[point.piece[slot]]], newton.block[slot]
        for t in range(length):
            held[t] = column[t]
    combine_rows(point.residual, newton.block, point.weight, count, length)
    value = appraise(loss, pieces, point, periods, smoothing, violation(pieces, point))
    for _ in range(rounds):
        shift, outer = point.figures[SHIFT], outer_slope(loss, point.figures[INNER])
        shift_step = centre_slopes(periods) if loss.tail else 0.0
        _expand(loss, pieces, point, periods, newton, work)
        solve_programme(pieces, point, work, flag(False))
        if work.stop[0]:
            return np.inf
        for slot in range(count):
            newton.start[slot] = point.weight[slot]
            newton.step[slot] = work.target[slot] - point.weight[slot]
        combine_rows(newton.change, newton.block, newton.step, count, length)
        drag = promise = 0.0
        if loss.tail:
            stiffness = 1e-12
            for t in range(length):
                drag -= periods.curvature[t] * newton.change[t]
                stiffness += periods.curvature[t]
            drag /= stiffness
            shift_step += drag
        for t in range(length):
            change, inverse = newton.change[t] + shift_step, 1 / periods.size[t]
            sign = (point.residual[t] + shift) * inverse
            side = sign + (1 - periods.side[t] * sign) * change * inverse
            periods.side[t] = min(max(side, -1.0), 1.0)
            promise += 0.5 * outer * periods.curvature[t] * change**2
            slope = periods.slope[t] + periods.curvature[t] * (newton.change[t] + drag)
            point.slope[t], newton.origin[t] = outer * slope, point.residual[t]
        before, reach = value, 1.0
        while True:
            for slot in range(count):
                along = newton.start[slot] + reach * newton.step[slot]
                place(pieces, point, slot, work.target[slot] if reach == 1 else along)
            for t in range(length):
                point.residual[t] = newton.origin[t] + reach * newton.change[t]
            point.figures[SHIFT] = shift + reach * shift_step
            value = appraise(loss, pieces, point, periods, smoothing, violation(pieces, point))
            if value <= before + 1e-15 or reach == 0:
                break
            reach = 0.4 * reach if reach > 1e-4 else 0.0
        gain = max(promise, before - value)
        if gain < tolerance or reach == 0 or value - gain > cutoff:
            break
    return value


@entry
def settle(
    loss: Loss,
    pieces: Pieces,
    point: Point,
    periods: Periods,
    newton: Newton,
    work: Programme,
    coarse: float,
    fine: float,
    precision: float,
) -> float:
    """Solve the weights as the smoothing falls from `coarse` to `fine`; return the true value.

    Each level is solved to `precision` times its smoothing.
    """
    for t in range(len(periods.side)):
        periods.side[t] = 0.0
    smoothing = coarse
    while True:
        tolerance = precision * smoothing
        value = descend(
            loss, pieces, point, periods, newton, work, smoothing, tolerance, 30, np.inf
        )
        if value == np.inf:
            return value
        if smoothing <= fine:
            return appraise(loss, pieces, point, periods, 1e-30, point.figures[VIOLATION])
        smoothing = max(0.25 * smoothing, fine)


@entry
def project(pieces: Pieces, point: Point, work: Programme) -> None:
    """Move the weights the least distance that puts them within every row, to rounding error."""
    count = point.count[0]
    for slot in range(count):
        piece, weight = point.piece[slot], point.weight[slot]
        for other in range(count):
            work.hessian[slot, other] = 0.0
        # A weight at the end of its piece stays there, unless nothing else can give.
        work.hessian[slot, slot] = 1.0
        pinned = (weight <= pieces.low[piece]) - 1.0 * (weight >= pieces.high[piece])
        work.gradient[slot] = 1e-6 * pinned - pieces.slope[piece]
    solve_programme(pieces, point, work, flag(False))
    for slot in range(count):
        point.weight[slot] = work.target[slot]


@inner
def merit_of(loss: Loss, pieces: Pieces, point: Point, periods: Periods, focus: float) -> float:
    """The objective at the point's residuals, with less smoothing than the walk goes by."""
    value, total = point.figures[VALUE], point.figures[INNER]
    merit = appraise(loss, pieces, point, periods, focus, point.figures[VIOLATION])
    point.figures[VALUE], point.figures[INNER] = value, total
    return merit
