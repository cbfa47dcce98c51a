"""Second looks at the best-priced moves, to choose the few that are worth a weight solve.

A price knows the limits only by their multipliers, and the loss only by its quadratic model.
`limit_cost` estimates what the first leaves out, and `loss_curvature` replaces the second.
"""

import numpy as np

from trackfolio.solvers.jit.blas import add_scaled, combine_rows, dot_rows
from trackfolio.solvers.jit.compile import inner
from trackfolio.solvers.jit.loss import smoothed_loss
from trackfolio.solvers.search.kernels.objective import (
    LEAST_CURVATURE,
    eliminate_shift,
    root_slope,
    row_activity,
)
from trackfolio.solvers.search.kernels.records import (
    NONE,
    PENALTY,
    RADICAND,
    SHIFT,
    Move,
    Objective,
    Pieces,
    Point,
    Screen,
    Tableau,
    Workspace,
)

# How freely a weight at the end of its piece moves, beside one inside it.
END_MOBILITY = 0.2
LEAST_SENSITIVITY = 1e-9
# A bound is not elastic, so its multiplier must not be taken for a broken row's.
MOST_BOUND_DUAL = 0.1 * PENALTY


@inner
def prepare_rows(pieces: Pieces, tableau: Tableau, point: Point, screen: Screen) -> None:
    """Each row's held coefficients, activity and sensitivity, in O(M K).

    The sensitivity is a' H a for coefficients a, with only the diagonal of the tableau's inverse H
    and with the budget projected out.
    """
    for row in range(1, len(pieces.lower)):
        total = 1e-30
        first_moment = 1e-30
        second_moment = 1e-30
        for slot in range(point.count[0]):
            coefficient = pieces.coefficients[row, point.piece[slot]]
            screen.rows[row, slot] = coefficient
            mobility = tableau.inverse[slot + 1, slot + 1]
            if point.reduced[slot] != 0:
                mobility *= END_MOBILITY
            total += mobility
            first_moment += mobility * coefficient
            second_moment += mobility * coefficient**2
        screen.sensitivity[row] = max(second_moment - first_moment**2 / total, LEAST_SENSITIVITY)
        screen.activity[row] = row_activity(pieces, point, row)


@inner
def prepare_columns(objective: Objective, pieces: Pieces, point: Point, screen: Screen) -> None:
    """Gather the K held columns."""
    for slot in range(point.count[0]):
        column = objective.singles[pieces.asset[point.piece[slot]]]
        held = screen.columns[slot]
        for t in range(len(column)):
            held[t] = column[t]


@inner
def limit_cost(pieces: Pieces, tableau: Tableau, point: Point, screen: Screen, move: Move) -> float:
    """About what it costs to put a traced move's weights back within the limits, in O(M K).

    It is exactly 0 only if no weight is at the end of its piece or is moved past one.
    """
    count = point.count[0]
    step = move.step
    total = 0.0
    for slot in range(count):
        low = pieces.low[point.piece[slot]]
        high = pieces.high[point.piece[slot]]
        level = point.weight[slot] + step[slot + 1]
        dual = min(max(-point.reduced[slot], -MOST_BOUND_DUAL), MOST_BOUND_DUAL)
        if slot != move.slot and (dual != 0 or not low <= level <= high):
            sensitivity = max(tableau.inverse[slot + 1, slot + 1], LEAST_SENSITIVITY)
            total += _restoring_cost(level, low, high, dual, sensitivity) + 1e-30
    for row in range(1, len(pieces.lower)):
        level = screen.activity[row]
        for slot in range(count):
            level += screen.rows[row, slot] * step[slot + 1]
        has_shifts = row < len(pieces.shifts)
        if move.piece != NONE:
            level += pieces.coefficients[row, move.piece] * step[count + 1]
            if has_shifts:
                level += pieces.shifts[row, move.piece]
        if move.slot != NONE and has_shifts:
            level -= pieces.shifts[row, point.piece[move.slot]]
        total += _restoring_cost(
            level, pieces.lower[row], pieces.upper[row], point.dual[row], screen.sensitivity[row]
        )
    return total


@inner
def _restoring_cost(
    level: float, lower: float, upper: float, dual: float, sensitivity: float
) -> float:
    """What one constraint, taken alone, adds to a price that knew only its multiplier."""
    if dual >= PENALTY:
        return PENALTY * max(upper - level, 0.0)
    if dual <= -PENALTY:
        return PENALTY * max(level - lower, 0.0)
    nearest = min(max(level + dual * sensitivity, lower), upper)
    cost = 0.5 * (nearest - level) ** 2 / sensitivity
    if dual > 0:
        cost += dual * (upper - nearest)
    elif dual < 0:
        cost += dual * (lower - nearest)
    return cost


@inner
def loss_curvature(
    objective: Objective, pieces: Pieces, space: Workspace, move: Move, before: tuple[float, float]
) -> float:
    """What a traced move adds to the smoothed loss beyond its first-order term, in O(K T).

    `before` is the smoothing and the loss at it before the move. What one more step on the model's
    Hessian would win back is taken off, and that step is added to `move.step`.
    """
    smoothing, loss_before = before
    point = space.point
    tableau = space.tableau
    screen = space.screen
    periods = space.newton.periods
    count = point.count[0]
    length = len(point.residual)
    amount = move.step[count + 1]
    asset = pieces.asset[move.piece if move.piece != NONE else point.piece[move.slot]]
    # A drop counts as a change of piece, to an amount of 0.
    same_asset = move.slot != NONE and asset == pieces.asset[point.piece[move.slot]]
    column = objective.singles[asset]

    cost = 0.0
    weight_step = screen.slot_scratch
    for slot in range(count):
        moved = move.step[slot + 1]
        weight_step[slot] = moved
        if same_asset and slot == move.slot:
            moved += amount
        cost += 0.5 * tableau.ridge[pieces.asset[point.piece[slot]]] * moved**2
    if not same_asset:
        cost += 0.5 * tableau.ridge[asset] * amount**2
    residual_step = screen.period_scratch
    combine_rows(residual_step, screen.columns, weight_step, count, length)
    add_scaled(residual_step, column, amount, length)
    shift_step = 0.0
    if objective.loss.tail:
        total_curvature = LEAST_CURVATURE
        for t in range(length):
            shift_step -= tableau.curvature[t] * residual_step[t]
            total_curvature += tableau.curvature[t]
        shift_step /= total_curvature
    for t in range(length):
        screen.residual[t] = point.residual[t] + residual_step[t]
        cost -= point.slope[t] * residual_step[t]
    shift = point.figures[SHIFT] + shift_step
    outer = root_slope(objective, point.figures[RADICAND])
    loss_after = smoothed_loss(objective.loss, screen.residual, shift, smoothing, periods)
    cost += outer * (loss_after - loss_before)

    if objective.loss.tail:
        eliminate_shift(periods)
    slope_change = screen.period_scratch
    newcomer_gradient = np.float32(0)
    for t in range(length):
        slope_change[t] = outer * periods.slope[t] - point.slope[t]
        newcomer_gradient += slope_change[t] * column[t]
    dot_rows(screen.slot_scratch, screen.columns, slope_change, count, length)
    newcomer = NONE if same_asset else asset
    return cost - _correct_step(space, move, newcomer, float(newcomer_gradient))


@inner
def _correct_step(space: Workspace, move: Move, newcomer: int, newcomer_gradient: float) -> float:
    """Add to `move.step` a Newton step on the assets after the move, and return its gain.

    The gradient in the K held weights is in `screen.slot_scratch`. The tableau's inverse is
    bordered by the newcomer and rid of the emptied slot in closed form, so this takes O(K^2).
    """
    tableau = space.tableau
    count = space.point.count[0]
    gradient = space.screen.slot_scratch
    response = space.screen.scratch  # inverse @ gradient
    loading = tableau.scratch
    for index in range(count + 1):
        response[index] = 0.0
        loading[index] = 0.0
    for slot in range(count):
        add_scaled(response, tableau.inverse[slot + 1], gradient[slot], count + 1)
    schur = 1.0
    newcomer_response = 0.0
    if newcomer != NONE:
        schur = max(tableau.schur[newcomer], tableau.ridge[newcomer])
        newcomer_response = newcomer_gradient
        for slot in range(count):
            loading[slot + 1] = tableau.loadings[slot + 1, newcomer]
            newcomer_response -= loading[slot + 1] * gradient[slot]
        newcomer_response /= schur
    gone = move.slot + 1
    multiplier = 0.0  # of the constraint that keeps the emptied slot's weight fixed
    if move.slot != NONE:
        sensitivity = tableau.inverse[gone, gone] + loading[gone] ** 2 / schur
        multiplier = (response[gone] - newcomer_response * loading[gone]) / max(sensitivity, 1e-12)
        newcomer_response += multiplier * loading[gone] / schur
    gain = 0.5 * newcomer_response * newcomer_gradient
    for slot in range(count):
        back = response[slot + 1] - newcomer_response * loading[slot + 1]
        back -= multiplier * tableau.inverse[gone, slot + 1]
        gain += 0.5 * back * gradient[slot]
        move.step[slot + 1] -= back
    move.step[count + 1] -= newcomer_response
    return gain
