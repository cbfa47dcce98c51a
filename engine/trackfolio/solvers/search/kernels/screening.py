"""Second looks at the best-priced moves, to choose the few worth a weight solve."""

import numpy as np

from trackfolio.solvers.search.kernels.loss import (
    centre_slopes,
    outer_slope,
    row_activity,
    smoothed_loss,
)
from trackfolio.solvers.search.kernels.native import add_scaled, combine_rows, dot_rows, inner
from trackfolio.solvers.search.kernels.records import (
    INNER,
    PENALTY,
    SHIFT,
    Loss,
    Moves,
    Periods,
    Pieces,
    Point,
    Screen,
    Tableau,
)


@inner
def prepare_rows(pieces: Pieces, tableau: Tableau, point: Point, screen: Screen) -> None:
    """Each row's held coefficients and level, and how easily the held weights can move it."""
    for row in range(1, len(pieces.lower)):
        total = mean = square = 1e-30
        for slot in range(point.count[0]):
            coefficient = screen.rows[row, slot] = pieces.coefficients[row, point.piece[slot]]
            ease = tableau.inverse[slot + 1, slot + 1] * (1.0 if point.reduced[slot] == 0 else 0.2)
            total += ease
            mean += ease * coefficient
            square += ease * coefficient**2
        screen.give[row] = max(square - mean**2 / total, 1e-9)
        screen.activity[row] = row_activity(pieces, point, row)


@inner
def _strain(level: float, lower: float, upper: float, dual: float, give: float) -> float:
    """What one constraint adds to a price that knew only its multiplier; O(1) and approximate."""
    if abs(dual) >= PENALTY:
        return PENALTY * max(upper - level if dual > 0 else level - lower, 0.0)
    nearest = min(max(level + dual * give, lower), upper)
    cost = 0.5 * (nearest - level) ** 2 / give
    return cost + (dual * ((upper if dual > 0 else lower) - nearest) if dual != 0 else 0.0)


@inner
def strain(
    pieces: Pieces, tableau: Tableau, point: Point, moves: Moves, screen: Screen, move: int
) -> float:
    """The cost of putting the traced move's weights back within the limits; 0 if none is needed."""
    count, step, total = point.count[0], moves.step, 0.0
    gone, new = moves.slot[move], moves.piece[move]
    for slot in range(count):
        piece, level = point.piece[slot], point.weight[slot] + step[slot + 1]
        low, high, dual = pieces.low[piece], pieces.high[piece], -point.reduced[slot]
        if slot != gone and (dual != 0 or not low <= level <= high):
            give = max(tableau.inverse[slot + 1, slot + 1], 1e-9)
            total += _strain(level, low, high, min(max(dual, -1e3), 1e3), give) + 1e-30
    for row in range(1, len(pieces.lower)):
        level = screen.activity[row]
        for slot in range(count):
            level += screen.rows[row, slot] * step[slot + 1]
        if new >= 0:
            level += pieces.coefficients[row, new] * step[count + 1]
        if row < len(pieces.shifts):
            level += pieces.shifts[row, new] if new >= 0 else 0.0
            level -= pieces.shifts[row, point.piece[gone]] if gone >= 0 else 0.0
        total += _strain(
            level, pieces.lower[row], pieces.upper[row], point.dual[row], screen.give[row]
        )
    return total


@inner
def prepare_columns(loss: Loss, pieces: Pieces, point: Point, screen: Screen) -> None:
    for slot in range(point.count[0]):
        column, held = loss.singles[pieces.asset[point.piece[slot]]], screen.block[slot]
        for t in range(len(column)):
            held[t] = column[t]


@inner
def true_curvature(
    loss: Loss,
    pieces: Pieces,
    tableau: Tableau,
    point: Point,
    moves: Moves,
    screen: Screen,
    periods: Periods,
    move: int,
    smoothing: float,
    base: float,
) -> float:
    """The traced move's second-order cost on the smoothed loss itself, in O(K T).

    `base` is the loss before the move. What one more step on the model's Hessian would win back
    is taken off, and that step is added to `moves.step`.
    """
    count, length, step = point.count[0], len(point.residual), moves.step
    gone, new = moves.slot[move], moves.piece[move]
    asset = pieces.asset[new if new >= 0 else point.piece[gone]]
    column, change = loss.singles[asset], screen.periods
    outer, cost = outer_slope(loss, point.figures[INNER]), 0.0
    stays = gone >= 0 and asset == pieces.asset[point.piece[gone]]
    for slot in range(count):
        screen.weights[slot] = step[slot + 1]
        moved = step[slot + 1] + (step[count + 1] if stays and slot == gone else 0.0)
        cost += 0.5 * tableau.extra[pieces.asset[point.piece[slot]]] * moved**2
    cost += 0.0 if stays else 0.5 * tableau.extra[asset] * step[count + 1] ** 2
    combine_rows(change, screen.block, screen.weights, count, length)
    add_scaled(change, column, step[count + 1], length)
    shift = 0.0
    if loss.tail:
        stiffness = 1e-12
        for t in range(length):
            shift -= tableau.curvature[t] * change[t]
            stiffness += tableau.curvature[t]
        shift /= stiffness
    for t in range(length):
        screen.residual[t] = point.residual[t] + change[t]
        cost -= point.slope[t] * change[t]
    after = smoothed_loss(loss, screen.residual, point.figures[SHIFT] + shift, smoothing, periods)
    cost += outer * (after - base)
    if loss.tail:
        centre_slopes(periods)
    along = np.float32(0)
    for t in range(length):
        change[t] = outer * periods.slope[t] - point.slope[t]
        along += change[t] * column[t]
    dot_rows(screen.weights, screen.block, change, count, length)
    return cost - _step_back(
        tableau, moves, screen, count, gone, -1 if stays else asset, float(along)
    )


@inner
def _step_back(
    tableau: Tableau, moves: Moves, screen: Screen, count: int, gone: int, asset: int, along: float
) -> float:
    """One Newton step on the new set for the gradient in `screen.weights`; return its gain."""
    pull, gradient = screen.pull, screen.weights
    for index in range(count + 1):
        pull[index] = tableau.vector[index] = 0.0
    for slot in range(count):
        add_scaled(pull, tableau.inverse[slot + 1], gradient[slot], count + 1)
    loading, schur, entering = tableau.vector, 1.0, 0.0
    if asset >= 0:
        schur, entering = max(tableau.schur[asset], tableau.extra[asset]), along
        for slot in range(count):
            loading[slot + 1] = tableau.loadings[slot + 1, asset]
            entering -= loading[slot + 1] * gradient[slot]
        entering /= schur
    held_back = 0.0
    if gone >= 0:
        ease = tableau.inverse[gone + 1, gone + 1] + loading[gone + 1] ** 2 / schur
        held_back = (pull[gone + 1] - entering * loading[gone + 1]) / max(ease, 1e-12)
        entering += held_back * loading[gone + 1] / schur
    gain = 0.5 * entering * along
    for slot in range(count):
        back = pull[slot + 1] - entering * loading[slot + 1]
        back -= held_back * tableau.inverse[gone + 1, slot + 1]
        gain += 0.5 * back * gradient[slot]
        moves.step[slot + 1] -= back
    moves.step[count + 1] -= entering
    return gain
