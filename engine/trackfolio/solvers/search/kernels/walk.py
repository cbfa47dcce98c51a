"""Tabu search over sets of pieces: price every move, screen the best, solve a few, take one."""

import numpy as np

from trackfolio.solvers.jit.random import State, uniform
from trackfolio.solvers.search.kernels.choice import choose, solve_point
from trackfolio.solvers.search.kernels.model import find_gradient, fit_model, follow
from trackfolio.solvers.search.kernels.native import entry, inner, whole
from trackfolio.solvers.search.kernels.newton import merit_of
from trackfolio.solvers.search.kernels.points import copy_point, key_of, record, remove_slot
from trackfolio.solvers.search.kernels.pricing import price_moves
from trackfolio.solvers.search.kernels.records import (
    VALUE,
    VIOLATION,
    Loss,
    Pieces,
    Plan,
    Point,
    Tableau,
    Walker,
)
from trackfolio.solvers.search.kernels.tableau import factorise, fill_rows, give_up, take_up


@inner
def _rebuild(loss: Loss, pieces: Pieces, walker: Walker, plan: Plan, first: bool) -> None:
    """Make the tableau anew: at the start, and then to refit it or to clear rounding errors."""
    point, tableau = walker.point, walker.tableau
    if first and not plan.frozen:
        solve_point(loss, pieces, walker, plan, point, whole(-1), np.inf)
    if first or not plan.frozen:
        if not plan.exact or tableau.diagonal[0] == 0:
            fit_model(loss, pieces, point, walker.periods, tableau, plan)
        fill_rows(loss, pieces, tableau, point, walker.work, plan.exact)
    if plan.frozen:
        solve_point(loss, pieces, walker, plan, point, whole(-1), np.inf)
    factorise(pieces, tableau, point, walker.work)


@inner
def _drop_idle(pieces: Pieces, tableau: Tableau, point: Point) -> None:
    for slot in range(point.count[0] - 1, -1, -1):
        idle = point.weight[slot] == 0 and not pieces.must_hold[pieces.asset[point.piece[slot]]]
        if idle and point.count[0] > max(pieces.min_count, 1):
            give_up(tableau, point.count[0], slot)
            remove_slot(point, slot)


@entry
def walk(loss: Loss, pieces: Pieces, walker: Walker, plan: Plan, random: State) -> int:
    """Walk from `walker.point`, leave the best portfolios in `walker.finds`, return the steps.

    A frozen walk fits its model around the residuals that the point arrives with.
    """
    point, tableau, moves, stop = walker.point, walker.tableau, walker.moves, walker.work.stop
    best, found, fewest, step = np.inf, 0, point.count[0], whole(-1)
    while True:
        step += 1
        if step % plan.refresh == 0:
            _rebuild(loss, pieces, walker, plan, step == 0)
        if stop[0]:
            return step
        _drop_idle(pieces, tableau, point)
        merit, key, count = point.figures[VALUE], key_of(pieces, point), point.count[0]
        if not plan.frozen:
            merit = merit_of(loss, pieces, point, walker.periods, plan.focus)
        elif plan.smoothing:
            merit = follow(loss, pieces, walker, plan, step % plan.tilt == 0)
        if stop[0]:
            return step
        record(pieces, point, merit, walker.finds)
        moves.visited[key % len(moves.visited)] = key
        if count <= pieces.max_count and merit < best - plan.tolerance:
            best, found = merit, step
        elif pieces.max_count < count < fewest:
            fewest, found = count, step
        if step - found >= plan.patience or step >= plan.steps:
            return step
        find_gradient(loss, walker, plan.frozen)
        # Only an exact price can be trusted to lift a tabu.
        aspiring = plan.exact and point.figures[VIOLATION] == 0 and step > found
        aspiration = best - merit - plan.tolerance if aspiring else -np.inf
        listed = price_moves(pieces, tableau, point, moves, plan.priced, step, aspiration)
        move = choose(loss, pieces, walker, plan, listed)
        if move < 0:
            continue
        slot, piece = moves.slot[move], moves.piece[move]
        leaving = pieces.asset[point.piece[slot]] if slot >= 0 else -1
        entering = pieces.asset[piece] if piece >= 0 else -1
        if entering >= 0:
            moves.tabu[entering] = step + 2 + int(plan.stay * uniform(random))
        if leaving != entering:
            if leaving >= 0:
                moves.tabu[leaving] = step + 2 + int(plan.tenure * (0.3 + uniform(random)))
            if entering >= 0:
                take_up(loss, tableau, count, entering)
            if leaving >= 0:
                give_up(tableau, count + (entering >= 0), slot)
        copy_point(walker.chosen, point, not plan.frozen)
