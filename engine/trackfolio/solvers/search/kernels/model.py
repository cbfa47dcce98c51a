"""The quadratic model of the objective: fitting it, and correcting its gradient during a walk."""

import numpy as np

from trackfolio.solvers.jit.blas import add_scaled, combine_rows, dot_rows
from trackfolio.solvers.jit.compile import flag, inner, whole
from trackfolio.solvers.jit.loss import smoothed_loss
from trackfolio.solvers.search.kernels.model_solve import Exchange, solve_on_model
from trackfolio.solvers.search.kernels.objective import (
    LEAST_CURVATURE,
    eliminate_shift,
    root_slope,
)
from trackfolio.solvers.search.kernels.records import (
    NONE,
    RADICAND,
    SHIFT,
    VALUE,
    VIOLATION,
    Objective,
    Pieces,
    Plan,
    Workspace,
)
from trackfolio.solvers.search.kernels.tableau import reset_diagonal


@inner
def fit_model(objective: Objective, pieces: Pieces, space: Workspace, plan: Plan) -> None:
    """Fit the model to the loss at `plan.model_smoothing`, around the point's T residuals."""
    point = space.point
    tableau = space.tableau
    periods = space.newton.periods
    shift = point.figures[SHIFT]
    assets, length = objective.singles.shape
    for t in range(length):
        residual = point.residual[t] + shift
        size = np.sqrt(residual**2 + plan.model_smoothing**2)
        periods.dual_sign[t] = plan.model_trust * residual / size
    smoothed_loss(objective.loss, point.residual, shift, plan.model_smoothing, periods)
    outer = root_slope(objective, point.figures[RADICAND])
    for t in range(length):
        tableau.curvature[t] = outer * periods.curvature[t]
    reset_diagonal(objective, pieces, tableau, outer)
    if not plan.on_model:
        return  # such a walk takes its gradient from the loss

    mean = 0.0
    if objective.loss.tail:
        total_curvature = LEAST_CURVATURE
        for t in range(length):
            mean += periods.curvature[t] * point.residual[t]
            total_curvature += periods.curvature[t]
        mean /= total_curvature
        eliminate_shift(periods)
    intercepts = space.screen.period_scratch
    for t in range(length):
        intercepts[t] = periods.slope[t] - periods.curvature[t] * (point.residual[t] - mean)
    dot_rows(tableau.linear, objective.singles, intercepts, assets, length)
    for asset in range(assets):
        tableau.linear[asset] = outer * (tableau.linear[asset] + objective.ridge_slope[asset])


@inner
def find_gradient(objective: Objective, space: Workspace, on_model: bool) -> None:
    """Fill `prices.gradient` (N): the model's in O(K N), or the smoothed loss's in O(N T)."""
    point = space.point
    gradient = space.prices.gradient
    assets, length = objective.singles.shape
    if on_model:
        weights = space.screen.slot_scratch
        for slot in range(point.count[0]):
            weights[slot] = point.weight[slot]
        held_rows = space.tableau.rows[1:]
        combine_rows(gradient, held_rows, weights, point.count[0], assets)
        for asset in range(assets):
            gradient[asset] += space.tableau.linear[asset]
    else:
        slopes = space.screen.period_scratch
        for t in range(length):
            slopes[t] = point.slope[t]
        dot_rows(gradient, objective.singles, slopes, assets, length)
        outer = root_slope(objective, point.figures[RADICAND])
        for asset in range(assets):
            gradient[asset] += outer * objective.ridge_slope[asset]


@inner
def find_residuals(objective: Objective, pieces: Pieces, space: Workspace) -> None:
    """Set the point's T residuals from its weights, to float32's precision, in O(K T)."""
    point = space.point
    residual = space.screen.period_scratch
    length = len(residual)
    for t in range(length):
        residual[t] = 0
    for slot in range(point.count[0]):
        column = objective.singles[pieces.asset[point.piece[slot]]]
        add_scaled(residual, column, point.weight[slot], length)
    for t in range(length):
        point.residual[t] = residual[t]


@inner
def correct_gradient(
    objective: Objective, pieces: Pieces, space: Workspace, smoothing: float
) -> float:
    """Give the model the smoothed loss's gradient at the point's residuals, in O(N T).

    The Hessian stays, and so does the tableau. The weights are solved again on the new model, and
    the change in value that this brings is returned.
    """
    point = space.point
    tableau = space.tableau
    periods = space.newton.periods
    count = point.count[0]
    assets, length = objective.singles.shape
    correction = space.screen.scratch  # of each slot's gradient
    for slot in range(count):
        correction[slot] = -tableau.linear[pieces.asset[point.piece[slot]]]
    smoothed_loss(objective.loss, point.residual, point.figures[SHIFT], smoothing, periods)
    outer = root_slope(objective, point.figures[RADICAND])
    intercepts = space.screen.period_scratch
    for t in range(length):
        modelled = tableau.curvature[t] * np.float32(point.residual[t])
        intercepts[t] = outer * periods.slope[t] - modelled
    dot_rows(tableau.linear, objective.singles, intercepts, assets, length)
    for asset in range(assets):
        tableau.linear[asset] += outer * objective.ridge_slope[asset]

    # Where no limit binds, the new weights are one product with the tableau's inverse away.
    step = space.step
    for index in range(count + 1):
        step[index] = 0.0
    for slot in range(count):
        correction[slot] += tableau.linear[pieces.asset[point.piece[slot]]]
        add_scaled(step, tableau.inverse[slot + 1], -correction[slot], count + 1)
    unconstrained = len(pieces.lower) == 1 and point.figures[VIOLATION] == 0
    before = point.figures[VALUE]
    for slot in range(count):
        piece = point.piece[slot]
        inside = pieces.low[piece] < point.weight[slot] + step[slot + 1] < pieces.high[piece]
        unconstrained &= inside and point.reduced[slot] == 0
        before += correction[slot] * point.weight[slot]
    if unconstrained:
        point.figures[VALUE] = before
        point.dual[0] += step[0]
        for slot in range(count):
            point.weight[slot] += step[slot + 1]
            point.figures[VALUE] += 0.5 * correction[slot] * step[slot + 1]
    else:
        same_assets = Exchange(whole(NONE), whole(NONE), flag(True))
        solve_on_model(pieces, tableau, point, space.newton.programme, same_assets)
    return point.figures[VALUE] - before
