"""The objective and the rows at a point."""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.solvers.jit.compile import inner
from trackfolio.solvers.jit.loss import Loss, Periods, smoothed_loss
from trackfolio.solvers.jit.power import power
from trackfolio.solvers.search.kernels.records import (
    PENALTY,
    RADICAND,
    SHIFT,
    VALUE,
    VIOLATION,
    Objective,
    Pieces,
    Point,
)

# A row counts as kept within this; the portfolio is projected onto it exactly before it leaves.
ROW_TOLERANCE = 1e-8
# Keeps a sum of curvatures that is divided by above zero.
LEAST_CURVATURE = 1e-12
# `best_shift` takes its last step from where the tail's mass is this near to 1.
MASS_TOLERANCE = 0.1
MOST_SHIFT_ITERATIONS = 12


@inner
def evaluate(
    objective: Objective, pieces: Pieces, point: Point, periods: Periods, smoothing: float
) -> float:
    """Set and return the point's smoothed VALUE, from its residuals and its VIOLATION."""
    shift = point.figures[SHIFT]
    radicand = smoothed_loss(objective.loss, point.residual, shift, smoothing, periods)
    radicand += objective.constant
    costs = 0.0
    for slot in range(point.count[0]):
        piece = point.piece[slot]
        weight = point.weight[slot]
        asset = pieces.asset[piece]
        radicand += (objective.ridge[asset] * weight + objective.ridge_slope[asset]) * weight
        costs += (pieces.impact[asset] * weight + pieces.slope[piece]) * weight
        costs += pieces.offset[piece]
    rooted = radicand
    if objective.root != 1:
        rooted = power(radicand, 1 / objective.root)
    point.figures[RADICAND] = radicand
    point.figures[VALUE] = costs + objective.scale * rooted + PENALTY * point.figures[VIOLATION]
    return point.figures[VALUE]


@inner
def value_at(
    objective: Objective, pieces: Pieces, point: Point, periods: Periods, smoothing: float
) -> float:
    """What `evaluate` returns at another smoothing, with the point's figures left as they are."""
    own_value = point.figures[VALUE]
    own_radicand = point.figures[RADICAND]
    own_shift = point.figures[SHIFT]
    if objective.loss.tail:
        point.figures[SHIFT] = best_shift(objective.loss, point.residual, own_shift, smoothing)
    value = evaluate(objective, pieces, point, periods, smoothing)
    point.figures[SHIFT] = own_shift
    point.figures[VALUE] = own_value
    point.figures[RADICAND] = own_radicand
    return value


@inner
def root_slope(objective: Objective, radicand: float) -> float:
    """The derivative of  scale * radicand^(1/root),  kept finite at 0."""
    root = objective.root
    if root == 1:
        return objective.scale
    return objective.scale / root * power(max(radicand, 1e-12**root), 1 / root - 1)


@inner
def best_shift(loss: Loss, residual: Floats, shift: float, smoothing: float) -> float:
    """The shift, sought from `shift`, at which a smoothed tail is least: in O(T) an iteration.

    There the shares of the periods in the tail sum to 1. That sum falls like a power of the shift,
    so Newton's method works on its logarithm, within a bracket.
    """
    low = -np.inf
    high = np.inf
    longest = 4 * smoothing
    for _ in range(MOST_SHIFT_ITERATIONS):
        mass = 0.0
        curvature = LEAST_CURVATURE
        for t in range(len(residual)):
            shifted = residual[t] + shift
            inverse = 1 / np.sqrt(shifted**2 + smoothing**2)
            mass += 0.5 * loss.down[t] * (1 - shifted * inverse)
            curvature += 0.5 * loss.down[t] * smoothing**2 * inverse**3
        if mass > 1:
            low = shift
        else:
            high = shift
        mass = max(mass, 1e-9)
        shift += min(max(mass * np.log(mass) / curvature, -longest), longest)
        longest *= 2
        if not low <= shift <= high:
            shift = 0.5 * (low + high)
        if abs(mass - 1) < MASS_TOLERANCE:
            break
    return shift


@inner
def eliminate_shift(periods: Periods) -> float:
    """Make the T slopes those after a Newton step in a tail's shift, and return that step."""
    slope = 1.0
    curvature = LEAST_CURVATURE
    for t in range(len(periods.slope)):
        slope += periods.slope[t]
        curvature += periods.curvature[t]
    step = -slope / curvature
    for t in range(len(periods.slope)):
        periods.slope[t] += step * periods.curvature[t]
    return step


@inner
def row_activity(pieces: Pieces, point: Point, row: int) -> float:
    """The row's value at the point."""
    total = 0.0
    for slot in range(point.count[0]):
        piece = point.piece[slot]
        weight = point.weight[slot]
        total += pieces.coefficients[row, piece] * weight
        if row < len(pieces.shifts):
            total += pieces.shifts[row, piece]
        if row == pieces.quadratic_row:
            total += pieces.quadratic[pieces.asset[piece]] * weight**2
    return total


@inner
def violation(pieces: Pieces, point: Point) -> float:
    """By how much the point breaks the M rows, in sum."""
    total = 0.0
    for row in range(len(pieces.lower)):
        level = row_activity(pieces, point, row)
        over = level - pieces.upper[row] - ROW_TOLERANCE
        under = pieces.lower[row] - level - ROW_TOLERANCE
        total += max(over, under, 0.0)
    return total
