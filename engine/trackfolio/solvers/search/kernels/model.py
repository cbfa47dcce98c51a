"""The quadratic model of the objective: fitting it, and correcting its gradient during a walk."""

import numpy as np

from trackfolio.solvers.jit.blas import add_scaled, combine_rows, dot_rows
from trackfolio.solvers.jit.compile import flag, inlined, inner, whole
from trackfolio.solvers.jit.loss import smoothed_loss
from trackfolio.solvers.search.kernels.model_solve import Exchange, solve_on_model
from trackfolio.solvers.search.kernels.objective import (
    LEAST_CURVATURE,
    best_shift,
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
from trackfolio.solvers.search.kernels.tableau import dot_columns, reset_diagonal


@inner
def fit_model(objective: Objective, pieces: Pieces, space: Workspace, plan: Plan) -> None:
    """Fit the model to the loss at `plan.model_smoothing`, around the point's T residuals."""
    point = space.point
    tableau = space.tableau
    periods = space.newton.periods
    shift = point.figures[SHIFT]
    if objective.loss.tail and plan.on_model and plan.smoothing:
        shift = best_shift(objective.loss, point.residual, shift, plan.smoothing)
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
    if plan.on_model:
        _find_intercepts(objective, space)
        dot_rows(tableau.linear, objective.singles, space.screen.period_scratch, assets, length)
        for asset in range(assets):
            tableau.linear[asset] += outer * objective.ridge_slope[asset]


@inlined
def _find_intercepts(objective: Objective, space: Workspace) -> None:
    """Each period's slope at a residual of 0, for a model with the loss's slopes at the point.

    It takes those from `periods`, and leaves the T intercepts in `screen.period_scratch`.
    """
    residual = space.point.residual
    periods = space.newton.periods
    curvature = space.tableau.curvature
    outer = root_slope(objective, space.point.figures[RADICAND])
    mean = 0.0
    if objective.loss.tail:
        total_curvature = LEAST_CURVATURE
        for t in range(len(residual)):
            mean += curvature[t] * residual[t]
            total_curvature += curvature[t]
        mean /= total_curvature
        eliminate_shift(periods)
    intercepts = space.screen.period_scratch
    for t in range(len(residual)):
        intercepts[t] = outer * periods.slope[t] - curvature[t] * (residual[t] - mean)


@inlined
def differentiate_loss(objective: Objective, space: Workspace, plan: Plan, entering: int) -> None:
    """Fill `prices.gradient` (N) from the smoothed loss at the point's residuals, in O(N T).

    On the loss that is the gradient. On the model it is the linear term that would give the model
    that gradient, which `correct_model` then takes.
    """
    point = space.point
    by_period = space.screen.period_scratch
    if plan.on_model:
        shift = point.figures[SHIFT]
        smoothed_loss(objective.loss, point.residual, shift, plan.smoothing, space.newton.periods)
        _find_intercepts(objective, space)
    else:
        for t in range(len(by_period)):
            by_period[t] = point.slope[t]
    gradient = space.prices.gradient
    dot_columns(objective, space.tableau, by_period, gradient, entering)
    outer = root_slope(objective, point.figures[RADICAND])
    for asset in range(len(objective.ridge_slope)):
        gradient[asset] += outer * objective.ridge_slope[asset]


@inlined
def differentiate_model(pieces: Pieces, space: Workspace) -> None:
    """Fill `prices.gradient` (N) with the model's gradient at the point, in O(K N)."""
    point = space.point
    gradient = space.prices.gradient
    assets = len(pieces.must_hold)
    weights = space.screen.slot_scratch
    for slot in range(point.count[0]):
        weights[slot] = point.weight[slot]
    held_rows = space.tableau.rows[1:]
    combine_rows(gradient, held_rows, weights, point.count[0], assets)
    for asset in range(assets):
        gradient[asset] += space.tableau.linear[asset]


@inlined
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


@inlined
def correct_model(pieces: Pieces, space: Workspace) -> float:
    """Make `prices.gradient` the model's linear term. The Hessian stays, and so does the tableau.

    The weights are solved again on the new model, and the change in value that this brings is
    returned.
    """
    point = space.point
    tableau = space.tableau
    count = point.count[0]
    new_linear = space.prices.gradient
    correction = space.screen.scratch  # of each slot's gradient
    for slot in range(count):
        asset = pieces.asset[point.piece[slot]]
        correction[slot] = np.float64(new_linear[asset]) - tableau.linear[asset]
    for asset in range(len(pieces.must_hold)):
        tableau.linear[asset] = new_linear[asset]

    # Where no limit binds, the new weights are one product with the tableau's inverse away.
    step = space.step
    for index in range(count + 1):
        step[index] = 0.0
    for slot in range(count):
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
