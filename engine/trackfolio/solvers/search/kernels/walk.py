"""A walk: one run of tabu search over sets of pieces.

Each step prices every move, screens the best, solves the weights of a few, and takes the best of
those even if it is worse than where the walk stands.
"""

import numpy as np

from trackfolio.solvers.jit.compile import entry, flag, inlined, inner, whole
from trackfolio.solvers.jit.random import State, uniform
from trackfolio.solvers.search.kernels.choice import choose_on_loss, choose_on_model
from trackfolio.solvers.search.kernels.model import (
    correct_model,
    differentiate_loss,
    differentiate_model,
    find_residuals,
    fit_model,
)
from trackfolio.solvers.search.kernels.model_solve import Exchange, solve_on_model
from trackfolio.solvers.search.kernels.newton import descend
from trackfolio.solvers.search.kernels.objective import best_shift, value_at
from trackfolio.solvers.search.kernels.points import (
    copy_periods,
    copy_point,
    keep_if_elite,
    key_of,
    remove_slot,
)
from trackfolio.solvers.search.kernels.pricing import price_moves
from trackfolio.solvers.search.kernels.records import (
    NONE,
    SHIFT,
    VALUE,
    VIOLATION,
    Accuracy,
    Objective,
    Pieces,
    Plan,
    Point,
    Tableau,
    Workspace,
)
from trackfolio.solvers.search.kernels.tableau import (
    add_asset,
    compute_rows,
    drop_slot,
    factorise,
    fetch_rows,
)


@entry
def walk(objective: Objective, pieces: Pieces, space: Workspace, plan: Plan, random: State) -> int:
    """Walk from `space.point`, leave the best portfolios in `space.elite`, and return the steps.

    A walk on the model fits it around the residuals that the point arrives with.
    """
    point = space.point
    tabu = space.tabu
    stop = space.newton.programme.stop
    best = np.inf
    fewest = point.count[0]
    last_progress = 0
    # The tableau follows a move at the start of the next step, once the entering row is cached.
    entering = whole(NONE)
    emptied = whole(NONE)
    _rebuild_tableau(objective, pieces, space, plan, flag(True))
    for step in range(plan.steps + 1):
        if stop[0]:
            return step
        merit = _merit(objective, pieces, space, plan)
        corrects = plan.on_model and plan.smoothing > 0 and step % plan.correct_every == 0
        if corrects or not plan.on_model:
            differentiate_loss(objective, space, plan, entering)
        count = point.count[0] + (emptied != NONE)
        if entering != NONE:
            add_asset(objective, space.tableau, count - 1, entering)
        if emptied != NONE:
            drop_slot(space.tableau, count, emptied)
        entering = NONE
        emptied = NONE
        if step > 0 and step % plan.rebuild_every == 0:
            _rebuild_tableau(objective, pieces, space, plan, flag(False))
        if stop[0]:
            return step
        _drop_zero_weights(pieces, space.tableau, point)
        if corrects:
            merit += correct_model(pieces, space)
        if stop[0]:
            return step

        key = key_of(pieces, point)
        count = point.count[0]
        keep_if_elite(pieces, point, merit, space.elite)
        tabu.visited[key % len(tabu.visited)] = key
        if count <= pieces.max_count and merit < best - plan.tolerance:
            best = merit
            last_progress = step
        elif pieces.max_count < count < fewest:
            fewest = count
            last_progress = step
        if step - last_progress >= plan.patience or step == plan.steps:
            return step

        aspiration = -np.inf
        # Only an exact price can be trusted to lift a tabu.
        if plan.exact and point.figures[VIOLATION] == 0 and step > last_progress:
            aspiration = best - merit - plan.tolerance
        if plan.on_model:
            differentiate_model(pieces, space)
        listed = price_moves(pieces, space, plan.priced, step, aspiration)
        if plan.on_model:
            place = choose_on_model(pieces, space, plan, listed)
        else:
            place = choose_on_loss(objective, pieces, space, plan, listed)
        if place == NONE:
            continue

        slot = space.candidates.slot[place]
        piece = space.candidates.piece[place]
        old_asset = NONE if slot == NONE else pieces.asset[point.piece[slot]]
        new_asset = NONE if piece == NONE else pieces.asset[piece]
        # A tabu lasts through the next step at least.
        if new_asset != NONE:
            tabu.until[new_asset] = step + 2 + int(plan.tenure_in * uniform(random))
        if new_asset != old_asset:
            entering = new_asset
            emptied = slot
        if emptied != NONE:
            least, most = plan.tenure_draw
            draw = least + (most - least) * uniform(random)
            tabu.until[old_asset] = step + 2 + int(plan.tenure_out * draw)
        copy_point(space.chosen, point)
        if not plan.on_model:
            copy_periods(space.chosen, point)
    return plan.steps


@inner
def _rebuild_tableau(
    objective: Objective, pieces: Pieces, space: Workspace, plan: Plan, first: bool
) -> None:
    """Make the tableau anew: at the start, and then to refit it or to clear rounding errors."""
    point = space.point
    tableau = space.tableau
    programme = space.newton.programme
    if first and not plan.on_model:
        for t in range(len(point.residual)):
            space.newton.periods.dual_sign[t] = 0.0
        accuracy = Accuracy(plan.smoothing, plan.tolerance, plan.iterations, np.inf)
        descend(objective, pieces, point, space.newton, accuracy)
    if first or not plan.on_model:
        never_fitted = tableau.diagonal[0] == 0
        if never_fitted or not plan.exact:
            fit_model(objective, pieces, space, plan)
        if plan.exact:
            fetch_rows(objective, pieces, tableau, point, programme.stop)
        else:
            compute_rows(objective, pieces, tableau, point, programme.stop)
    if plan.on_model:
        same_assets = Exchange(whole(NONE), whole(NONE), flag(False))
        solve_on_model(pieces, tableau, point, programme, same_assets)
    factorise(pieces, tableau, point, programme.stop)


@inlined
def _merit(objective: Objective, pieces: Pieces, space: Workspace, plan: Plan) -> float:
    """The value by which the point is ranked. A model that is corrected gets its residuals here."""
    point = space.point
    loss = objective.loss
    if plan.on_model:
        if plan.smoothing == 0:
            return point.figures[VALUE]
        find_residuals(objective, pieces, space)
        if loss.tail:
            shift = point.figures[SHIFT]
            point.figures[SHIFT] = best_shift(loss, point.residual, shift, plan.smoothing)
    return value_at(objective, pieces, point, space.newton.periods, plan.ranking_smoothing)


@inner
def _drop_zero_weights(pieces: Pieces, tableau: Tableau, point: Point) -> None:
    """Free the slots whose weight is 0, as far as the mandate allows."""
    for slot in range(point.count[0] - 1, -1, -1):
        idle = point.weight[slot] == 0 and not pieces.must_hold[pieces.asset[point.piece[slot]]]
        if idle and point.count[0] > max(pieces.min_count, 1):
            drop_slot(tableau, point.count[0], slot)
            remove_slot(point, slot)
