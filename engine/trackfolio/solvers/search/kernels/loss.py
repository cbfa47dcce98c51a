"""The smoothed objective and its derivatives."""

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.solvers.jit.power import power
from trackfolio.solvers.search.kernels.native import inner
from trackfolio.solvers.search.kernels.records import Loss, Periods, Pieces, Point

# A row counts as kept within this; the portfolio is projected onto it exactly before it leaves.
SLACK = 1e-8


@inner
def _raise_sizes(out: Floats, factor: Floats, size: Floats, exponent: float) -> None:
    if exponent == 0:
        for t in range(len(out)):
            out[t] = factor[t]
    elif exponent == 1:
        for t in range(len(out)):
            out[t] = factor[t] * size[t]
    else:
        for t in range(len(out)):
            out[t] = factor[t] * power(size[t], exponent)


@inner
def _distort(chances: Floats, curvature: float) -> None:
    for t in range(len(chances)):
        chance = chances[t]
        top = power(chance, curvature)
        weight = top * power(top + power(1 - chance, curvature), -1 / curvature)
        chances[t] = 1.0 if chance > 1 - 1e-12 else weight


@inner
def _sort(order: Ints, residual: Floats) -> None:
    """Shell sort from the last order, which is seldom far off. Ties go by period."""
    gap = len(order)
    while gap > 1:
        gap = max(gap // 5, 1)
        for rank in range(gap, len(order)):
            t, place = order[rank], rank
            while place >= gap:
                other = order[place - gap]
                if residual[other] < residual[t] or (residual[other] == residual[t] and other < t):
                    break
                order[place] = other
                place -= gap
            order[place] = t


@inner
def _weigh_by_rank(loss: Loss, residual: Floats, periods: Periods) -> None:
    order, cumulated, count = periods.order, periods.slope, len(residual)
    _sort(order, residual)
    for side in range(2):
        factors, total, before = periods.gain if side else periods.lose, 0.0, 0.0
        for rank in range(count):
            total += loss.chances[order[count - 1 - rank if side else rank]]
            cumulated[rank] = total
        _distort(cumulated, loss.gain_curvature if side else loss.loss_curvature)
        for rank in range(count):
            factors[order[count - 1 - rank if side else rank]] *= cumulated[rank] - before
            before = cumulated[rank]


@inner
def smoothed_loss(
    loss: Loss, residual: Floats, shift: float, smoothing: float, periods: Periods
) -> float:
    """The sum of  up * e+ * S^(a - 1) + down * e- * S^(b - 1),  and its derivatives by period.

    S = sqrt(e^2 + smoothing^2) stands for |e|, and e+ and e- are (S + e) / 2 and (S - e) / 2.
    The curvature at the kink is Chan, Golub and Mulet's primal-dual one: Newton's where
    `periods.side` is e / S, and that of reweighted least squares where it is 0.
    """
    slope, curvature, side, size, gain, lose, _ = periods
    a, b = loss.up_power - 1, loss.down_power - 1
    for t in range(len(residual)):
        size[t] = np.sqrt((residual[t] + shift) ** 2 + smoothing**2)
    if a == b and a != 0 and a != 1:
        for t in range(len(residual)):
            raised = power(size[t], a)
            gain[t], lose[t] = loss.up[t] * raised, loss.down[t] * raised
    else:
        _raise_sizes(gain, loss.up, size, a)
        _raise_sizes(lose, loss.down, size, b)
    if len(loss.chances):
        _weigh_by_rank(loss, residual, periods)
    # A square has no kink, so its curvature is exact whatever `side` is.
    total, gain_kink, loss_kink = shift, max(1 - a * a, 0.0), max(1 - b * b, 0.0)
    for t in range(len(residual)):
        inverse = 1 / size[t]
        sign = (residual[t] + shift) * inverse
        over, under = 0.5 * gain[t] * (1 + sign), 0.5 * lose[t] * (1 - sign)
        total += (over + under) * size[t]
        slope[t] = over - under + sign * (a * over + b * under)
        kink = 0.5 * (gain_kink * gain[t] + loss_kink * lose[t]) * (1 - side[t] * sign)
        curvature[t] = max(kink + a * (a + 1) * over + b * (b + 1) * under, 0.0) * inverse
    return total


@inner
def outer_value(loss: Loss, total: float) -> float:
    return loss.scale * (total if loss.root == 1 else power(total, 1 / loss.root))


@inner
def outer_slope(loss: Loss, total: float) -> float:
    if loss.root == 1:
        return loss.scale
    return loss.scale / loss.root * power(max(total, 1e-12**loss.root), 1 / loss.root - 1)


@inner
def centre_slopes(periods: Periods) -> float:
    """Make the slopes those after a Newton step in the tail's shift, and return that step."""
    pressure, stiffness = 1.0, 1e-12
    for t in range(len(periods.slope)):
        pressure += periods.slope[t]
        stiffness += periods.curvature[t]
    step = -pressure / stiffness
    for t in range(len(periods.slope)):
        periods.slope[t] += step * periods.curvature[t]
    return step


@inner
def row_activity(pieces: Pieces, point: Point, row: int) -> float:
    total = 0.0
    for slot in range(point.count[0]):
        piece, weight = point.piece[slot], point.weight[slot]
        total += pieces.coefficients[row, piece] * weight
        if row < len(pieces.shifts):
            total += pieces.shifts[row, piece]
        if row == pieces.curved:
            total += pieces.curve[pieces.asset[piece]] * weight**2
    return total


@inner
def violation(pieces: Pieces, point: Point) -> float:
    total = 0.0
    for row in range(len(pieces.lower)):
        level = row_activity(pieces, point, row)
        total += max(level - pieces.upper[row] - SLACK, pieces.lower[row] - level - SLACK, 0.0)
    return total
