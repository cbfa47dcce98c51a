"""The weight solve: Newton's method on the smoothed objective, for one set of pieces."""

import numpy as np

from trackfolio.solvers.jit.blas import combine_rows, dot_rows, multiply_transposed
from trackfolio.solvers.jit.compile import entry, flag, inner
from trackfolio.solvers.search.kernels.objective import (
    LEAST_CURVATURE,
    eliminate_shift,
    evaluate,
    root_slope,
    violation,
)
from trackfolio.solvers.search.kernels.points import set_weight
from trackfolio.solvers.search.kernels.programme import solve_programme
from trackfolio.solvers.search.kernels.records import (
    RADICAND,
    SHIFT,
    VALUE,
    VIOLATION,
    Accuracy,
    Continuation,
    Newton,
    Objective,
    Pieces,
    Point,
)

# A smoothing that changes no value, and still keeps every size above zero.
UNSMOOTHED = 1e-30
# Added to the Hessian's diagonal, so that flat directions (twin assets, more assets than periods)
# stay solvable. The first is a share of the diagonal's mean.
RELATIVE_DAMPING = 1e-8
ABSOLUTE_DAMPING = 1e-5
# The line search shortens a step by this factor, and gives up below this length.
BACKTRACK = 0.4
SHORTEST_STEP = 1e-4


@entry
def solve_weights(
    objective: Objective, pieces: Pieces, point: Point, newton: Newton, levels: Continuation
) -> float:
    """Solve the K weights at each smoothing in turn. Returns the true value, or inf if stopped."""
    for t in range(len(point.residual)):
        newton.periods.dual_sign[t] = 0.0
    smoothing = levels.coarse
    while True:
        accuracy = Accuracy(smoothing, levels.precision * smoothing, levels.iterations, np.inf)
        if descend(objective, pieces, point, newton, accuracy) == np.inf:
            return np.inf
        if smoothing <= levels.fine:
            return evaluate(objective, pieces, point, newton.periods, UNSMOOTHED)
        smoothing = max(levels.factor * smoothing, levels.fine)


@inner
def descend(
    objective: Objective, pieces: Pieces, point: Point, newton: Newton, accuracy: Accuracy
) -> float:
    """Newton's method at one smoothing, in O(K^2 T + K^3) an iteration.

    Each step solves a quadratic programme and then backtracks until the value has not risen.
    Returns the smoothed value, or inf if stopped.
    """
    count = point.count[0]
    length = len(point.residual)
    periods = newton.periods
    programme = newton.programme
    for slot in range(count):
        set_weight(pieces, point, slot, point.weight[slot])
        column = objective.columns[pieces.asset[point.piece[slot]]]
        held = newton.columns[slot]
        for t in range(length):
            held[t] = column[t]
    combine_rows(point.residual, newton.columns, point.weight, count, length)
    point.figures[VIOLATION] = violation(pieces, point)
    evaluate(objective, pieces, point, periods, accuracy.smoothing)
    for _ in range(accuracy.iterations):
        before = point.figures[VALUE]
        shift = point.figures[SHIFT]
        shift_step = 0.0
        if objective.loss.tail:
            shift_step = eliminate_shift(periods)
        _differentiate(objective, pieces, point, newton)
        solve_programme(pieces, point, programme, flag(False))
        if programme.stop[0]:
            return np.inf
        shift_step, predicted_gain = _trace_step(objective, point, newton, shift_step)

        share = 1.0
        while True:
            for slot in range(count):
                weight = newton.weight_start[slot] + share * newton.weight_step[slot]
                if share == 1:
                    weight = programme.solution[slot]  # exactly, for it may be a piece's end
                set_weight(pieces, point, slot, weight)
            for t in range(length):
                point.residual[t] = newton.residual_start[t] + share * newton.residual_step[t]
            point.figures[SHIFT] = shift + share * shift_step
            point.figures[VIOLATION] = violation(pieces, point)
            value = evaluate(objective, pieces, point, periods, accuracy.smoothing)
            if value <= before + 1e-15 or share == 0:
                break
            share = BACKTRACK * share if share > SHORTEST_STEP else 0.0

        gain = max(predicted_gain, before - value)
        if gain < accuracy.tolerance or share == 0 or value - gain > accuracy.cutoff:
            break
    return point.figures[VALUE]


@inner
def _differentiate(objective: Objective, pieces: Pieces, point: Point, newton: Newton) -> None:
    """The programme's gradient (K) and Hessian (K x K), with a tail's shift eliminated."""
    count = point.count[0]
    length = len(point.residual)
    hessian = newton.programme.hessian
    gradient = newton.programme.gradient
    curvature = newton.periods.curvature
    outer = root_slope(objective, point.figures[RADICAND])
    total_curvature = LEAST_CURVATURE
    for t in range(length):
        total_curvature += curvature[t]
    for slot in range(count):
        column = newton.columns[slot]
        weighted = newton.weighted[slot]
        mean = 0.0
        if objective.loss.tail:
            for t in range(length):
                mean += curvature[t] * column[t] / total_curvature
        for t in range(length):
            weighted[t] = outer * curvature[t] * (column[t] - mean)
    multiply_transposed(hessian, newton.weighted, newton.columns, count, count, length)
    dot_rows(gradient, newton.columns, newton.periods.slope, count, length)
    mean_diagonal = 0.0
    for slot in range(count):
        asset = pieces.asset[point.piece[slot]]
        own_curvature = 2 * (outer * objective.ridge[asset] + pieces.impact[asset])
        gradient[slot] = outer * (gradient[slot] + objective.ridge_slope[asset])
        gradient[slot] += own_curvature * point.weight[slot]
        hessian[slot, slot] += own_curvature
        mean_diagonal += hessian[slot, slot] / count
    for slot in range(count):
        hessian[slot, slot] += RELATIVE_DAMPING * mean_diagonal + ABSOLUTE_DAMPING


@inner
def _trace_step(
    objective: Objective, point: Point, newton: Newton, shift_step: float
) -> tuple[float, float]:
    """Follow the programme's solution through the T residuals, dual signs and slopes.

    `shift_step` is a tail's step while the weights stay. Returns its step as they move, and the
    gain that the quadratic model predicts.
    """
    count = point.count[0]
    length = len(point.residual)
    periods = newton.periods
    residual_step = newton.residual_step
    shift = point.figures[SHIFT]
    outer = root_slope(objective, point.figures[RADICAND])
    for slot in range(count):
        newton.weight_start[slot] = point.weight[slot]
        newton.weight_step[slot] = newton.programme.solution[slot] - point.weight[slot]
    combine_rows(residual_step, newton.columns, newton.weight_step, count, length)
    shift_response = 0.0
    if objective.loss.tail:
        total_curvature = LEAST_CURVATURE
        for t in range(length):
            shift_response -= periods.curvature[t] * residual_step[t]
            total_curvature += periods.curvature[t]
        shift_response /= total_curvature
        shift_step += shift_response
    predicted_gain = 0.0
    for t in range(length):
        change = residual_step[t] + shift_step
        inverse = 1 / periods.size[t]
        sign = (point.residual[t] + shift) * inverse
        dual_sign = sign + (1 - periods.dual_sign[t] * sign) * change * inverse
        periods.dual_sign[t] = min(max(dual_sign, -1.0), 1.0)
        predicted_gain += 0.5 * outer * periods.curvature[t] * change**2
        slope = periods.slope[t] + periods.curvature[t] * (residual_step[t] + shift_response)
        point.slope[t] = outer * slope
        newton.residual_start[t] = point.residual[t]
    return shift_step, predicted_gain
