"""A walk: one run of tabu search over sets of pieces.

Each step prices every move, screens the best, solves the weights of a few, and takes the best of
those even if it is worse than where the walk stands.
"""

import numpy as np

from trackfolio.solvers.jit.compile import entry, flag, inner, whole
from trackfolio.solvers.jit.random import State, uniform
from trackfolio.solvers.search.kernels.choice import choose_on_loss, choose_on_model
from trackfolio.solvers.search.kernels.model import (
    correct_gradient,
    find_gradient,
    find_residuals,
    fit_model,
)
from trackfolio.solvers.search.kernels.model_solve import Exchange, solve_on_model
from trackfolio.solvers.search.kernels.newton import descend
from trackfolio.solvers.search.kernels.objective import value_at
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
    step = whole(-1)
    while True:
        step += 1
        if step % plan.rebuild_every == 0:
            _rebuild_tableau(objective, pieces, space, plan, step == 0)
        if stop[0]:
            return step
        _drop_zero_weights(pieces, space.tableau, point)
        key = key_of(pieces, point)
        count = point.count[0]
        merit = _merit(objective, pieces, space, plan, step)
        if stop[0]:
            return step
        keep_if_elite(pieces, point, merit, space.elite)
        tabu.visited[key % len(tabu.visited)] = key
        if count <= pieces.max_count and merit < best - plan.tolerance:
            best = merit
            last_progress = step
        elif pieces.max_count < count < fewest:
            fewest = count
            last_progress = step
        if step - last_progress >= plan.patience or step >= plan.steps:
            return step

        aspiration = -np.inf
        # Only an exact price can be trusted to lift a tabu.
        if plan.exact and point.figures[VIOLATION] == 0 and step > last_progress:
            aspiration = best - merit - plan.tolerance
        find_gradient(objective, space, plan.on_model)
        listed = price_moves(pieces, space, plan.priced, step, aspiration)
        if plan.on_model:
            place = choose_on_model(pieces, space, plan, listed)
        else:
            place = choose_on_loss(objective, pieces, space, plan, listed)
        if place == NONE:
            continue

        slot = space.candidates.slot[place]
        piece = space.candidates.piece[place]
        leaving = NONE if slot == NONE else pieces.asset[point.piece[slot]]
        entering = NONE if piece == NONE else pieces.asset[piece]
        # A tabu lasts through the next step at least.
        if entering != NONE:
            tabu.until[entering] = step + 2 + int(plan.tenure_in * uniform(random))
        if entering != NONE and entering != leaving:
            add_asset(objective, space.tableau, count, entering)
            count += 1
        if leaving != NONE and leaving != entering:
            least, most = plan.tenure_draw
            draw = least + (most - least) * uniform(random)
            tabu.until[leaving] = step + 2 + int(plan.tenure_out * draw)
            drop_slot(space.tableau, count, slot)
        copy_point(space.chosen, point)
        if not plan.on_model:
            copy_periods(space.chosen, point)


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


@inner
def _merit(objective: Objective, pieces: Pieces, space: Workspace, plan: Plan, step: int) -> float:
    """The value by which the point is ranked. When it is due, the model's gradient is corrected."""
    point = space.point
    if plan.on_model and plan.smoothing == 0:
        return point.figures[VALUE]
    if plan.on_model:
        find_residuals(objective, pieces, space)
    merit = value_at(objective, pieces, point, space.newton.periods, plan.ranking_smoothing)
    if plan.on_model and step % plan.correct_every == 0:
        merit += correct_gradient(objective, pieces, space, plan.smoothing)
    return merit


@inner
def _drop_zero_weights(pieces: Pieces, tableau: Tableau, point: Point) -> None:
    """Free the slots whose weight is 0, as far as the mandate allows."""
    for slot in range(point.count[0] - 1, -1, -1):
        idle = point.weight[slot] == 0 and not pieces.must_hold[pieces.asset[point.piece[slot]]]
        if idle and point.count[0] > max(pieces.min_count, 1):
            drop_slot(tableau, point.count[0], slot)
            remove_slot(point, slot)
