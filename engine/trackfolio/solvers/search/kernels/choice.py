"""Chooses a walk's next move from the candidate list."""

import numpy as np

from trackfolio.solvers.jit.compile import flag, inlined, inner, whole
from trackfolio.solvers.jit.loss import smoothed_loss
from trackfolio.solvers.search.kernels.model_solve import Exchange, solve_on_model
from trackfolio.solvers.search.kernels.newton import descend
from trackfolio.solvers.search.kernels.objective import value_at
from trackfolio.solvers.search.kernels.points import (
    apply_move,
    copy_periods,
    copy_point,
    keep_if_elite,
    key_of,
)
from trackfolio.solvers.search.kernels.pricing import trace_move
from trackfolio.solvers.search.kernels.records import (
    NONE,
    SHIFT,
    VALUE,
    VIOLATION,
    Accuracy,
    Candidates,
    Move,
    Objective,
    Pieces,
    Plan,
    Point,
    Tabu,
    Workspace,
)
from trackfolio.solvers.search.kernels.screening import (
    limit_cost,
    loss_curvature,
    prepare_columns,
    prepare_rows,
)


@inlined
def choose_on_model(pieces: Pieces, space: Workspace, plan: Plan, listed: int) -> int:
    """Leave the model's best of the listed moves in `space.chosen`; return its place, or NONE.

    A price is a lower bound here, and is exact if the move meets no limit.
    """
    point = space.point
    tableau = space.tableau
    candidates = space.candidates
    prepare_rows(pieces, tableau, point, space.screen)
    linear_rows = pieces.quadratic_row == NONE
    key = key_of(pieces, point)
    least_exact = np.inf
    for place in range(listed):
        price = candidates.price[place]
        move = Move(candidates.slot[place], candidates.piece[place], space.step)
        candidates.estimate[place] = np.inf
        if price > least_exact or _was_visited(pieces, point, space.tabu, key, move):
            continue
        trace_move(pieces, tableau, point, space.prices, move)
        extra = limit_cost(pieces, tableau, point, space.screen, move)
        candidates.estimate[place] = price + extra
        if extra == 0 and linear_rows:
            least_exact = min(least_exact, price)

    best = np.inf
    chosen = NONE
    for _ in range(plan.solved):
        place = _take_most_promising(candidates, listed)
        if place == NONE or space.newton.programme.stop[0]:
            break
        value = point.figures[VALUE] + candidates.price[place]
        if candidates.price[place] > least_exact or value >= best:
            continue
        move = Move(candidates.slot[place], candidates.piece[place], space.step)
        trace_move(pieces, tableau, point, space.prices, move)
        apply_move(point, move, space.trial)
        exact = linear_rows and _is_unconstrained(pieces, point, move)
        if exact and limit_cost(pieces, tableau, point, space.screen, move) == 0:
            space.trial.figures[VALUE] = value
        else:
            exchange = _exchange_of(pieces, point, move)
            value = solve_on_model(pieces, tableau, space.trial, space.newton.programme, exchange)
        if value < best:
            best = value
            chosen = place
            copy_point(space.trial, space.chosen)
    return chosen


@inner
def choose_on_loss(
    objective: Objective, pieces: Pieces, space: Workspace, plan: Plan, listed: int
) -> int:
    """Leave the smoothed loss's best listed move in `space.chosen`; return its place, or NONE.

    Every neighbour that is solved may join the elite, chosen or not.
    """
    point = space.point
    trial = space.trial
    tableau = space.tableau
    candidates = space.candidates
    periods = space.newton.periods
    stop = space.newton.programme.stop
    prepare_rows(pieces, tableau, point, space.screen)
    prepare_columns(objective, pieces, point, space.screen)
    shift = point.figures[SHIFT]
    loss = smoothed_loss(objective.loss, point.residual, shift, plan.smoothing, periods)
    before = (plan.smoothing, loss)
    key = key_of(pieces, point)
    for place in range(listed):
        move = Move(candidates.slot[place], candidates.piece[place], space.step)
        candidates.estimate[place] = np.inf
        if _was_visited(pieces, point, space.tabu, key, move):
            continue
        modelled = trace_move(pieces, tableau, point, space.prices, move)
        extra = limit_cost(pieces, tableau, point, space.screen, move)
        extra += loss_curvature(objective, pieces, space, move, before) - modelled
        candidates.estimate[place] = candidates.price[place] + extra

    best = np.inf
    chosen = NONE
    for _ in range(plan.solved):
        place = _take_most_promising(candidates, listed)
        if place == NONE or stop[0]:
            break
        # Screening the move again gives the weights and dual signs to start from.
        move = Move(candidates.slot[place], candidates.piece[place], space.step)
        trace_move(pieces, tableau, point, space.prices, move)
        loss_curvature(objective, pieces, space, move, before)
        apply_move(point, move, trial)
        for t in range(len(periods.dual_sign)):
            residual = space.screen.residual[t] + shift
            size = np.sqrt(residual**2 + plan.smoothing**2)
            periods.dual_sign[t] = plan.solve_trust * residual / size
        accuracy = Accuracy(plan.smoothing, plan.tolerance, plan.iterations, best)
        value = descend(objective, pieces, trial, space.newton, accuracy)
        if value < np.inf and not stop[0]:
            merit = value_at(objective, pieces, trial, periods, plan.ranking_smoothing)
            keep_if_elite(pieces, trial, merit, space.elite)
        if value < best:
            best = value
            chosen = place
            copy_point(trial, space.chosen)
            copy_periods(trial, space.chosen)
    return chosen


@inner
def _was_visited(pieces: Pieces, point: Point, tabu: Tabu, key: int, move: Move) -> bool:
    """Whether the walk has already passed where the move leads. `key` is the point's."""
    if move.piece != NONE:
        key ^= pieces.key[move.piece]
    if move.slot != NONE:
        key ^= pieces.key[point.piece[move.slot]]
    return tabu.visited[key % len(tabu.visited)] == key


@inner
def _take_most_promising(candidates: Candidates, listed: int) -> int:
    """The place of the least estimate, which is then struck out; NONE if none is left."""
    least = np.inf
    best = NONE
    for place in range(listed):
        if candidates.estimate[place] < least:
            least = candidates.estimate[place]
            best = place
    if best != NONE:
        candidates.estimate[best] = np.inf
    return best


@inner
def _is_unconstrained(pieces: Pieces, point: Point, move: Move) -> bool:
    """Whether no row but the budget binds before a traced move, and no bound on its newcomer."""
    for row in range(1, len(point.dual)):
        if point.dual[row] != 0:
            return False
    count = point.count[0]
    if point.figures[VIOLATION] != 0 or count == 1:
        return False
    amount = move.step[count + 1]
    return move.piece == NONE or pieces.low[move.piece] < amount < pieces.high[move.piece]


@inner
def _exchange_of(pieces: Pieces, point: Point, move: Move) -> Exchange:
    """What a move does to the set of assets. A change of piece does nothing."""
    if move.piece == NONE:
        return Exchange(move.slot, whole(NONE), flag(True))
    asset = pieces.asset[move.piece]
    if move.slot != NONE and asset == pieces.asset[point.piece[move.slot]]:
        return Exchange(whole(NONE), whole(NONE), flag(True))
    return Exchange(move.slot, asset, flag(True))
