"""Tabu search over sets of pieces: price every move, screen the best, solve a few, take one."""

from typing import NamedTuple

import numpy as np

from engine.kernels.random import State, uniform
from engine.search.kernels.loss import centre_slopes, outer_slope, smoothed_loss
from engine.search.kernels.native import combine_rows, dot_rows, entry, inner
from engine.search.kernels.newton import descend, place
from engine.search.kernels.points import copy_point, key_of, make_move, record, remove_slot
from engine.search.kernels.pricing import price_moves, trace_move
from engine.search.kernels.programme import PAST, solve_programme
from engine.search.kernels.records import (
    INNER,
    PENALTY,
    SHIFT,
    VALUE,
    VIOLATION,
    Finds,
    Loss,
    Moves,
    Newton,
    Periods,
    Pieces,
    Plan,
    Point,
    Programme,
    Screen,
    Tableau,
)
from engine.search.kernels.screening import prepare_columns, prepare_rows, strain, true_curvature
from engine.search.kernels.tableau import factorise, fill_rows, give_up, reweigh, take_up


class Walker(NamedTuple):
    """One thread's memory."""

    point: Point
    trial: Point
    chosen: Point
    periods: Periods
    newton: Newton
    work: Programme
    tableau: Tableau
    moves: Moves
    screen: Screen
    finds: Finds


@inner
def _fit_model(
    loss: Loss, pieces: Pieces, point: Point, periods: Periods, tableau: Tableau, plan: Plan
) -> None:
    """Make the tableau's quadratic model fit the blurred loss around the point's residuals."""
    shift, length = point.figures[SHIFT], len(point.residual)
    for t in range(length):
        residual = point.residual[t] + shift
        periods.side[t] = plan.trust * residual / np.sqrt(residual**2 + plan.blur**2)
    smoothed_loss(loss, point.residual, shift, plan.blur, periods)
    outer = outer_slope(loss, point.figures[INNER])
    mean, stiffness = 0.0, 1e-12
    for t in range(length):
        tableau.curvature[t] = outer * periods.curvature[t]
        mean += periods.curvature[t] * point.residual[t]
        stiffness += periods.curvature[t]
    reweigh(loss, pieces, tableau, outer)
    if plan.frozen:
        mean = mean / stiffness if loss.tail else 0.0
        if loss.tail:
            centre_slopes(periods)
        intercepts = tableau.block[0]
        for t in range(length):
            intercepts[t] = periods.slope[t] - periods.curvature[t] * (point.residual[t] - mean)
        dot_rows(tableau.linear, loss.singles, intercepts, len(loss.singles), length)
        for asset in range(len(loss.singles)):
            tableau.linear[asset] = outer * (tableau.linear[asset] + loss.pull[asset])


@inner
def _solve_model(
    pieces: Pieces, tableau: Tableau, point: Point, work: Programme, newcomer: int
) -> float:
    """Solve the weights on the frozen model. The tableau has every row but slot `newcomer`'s."""
    count, hessian = point.count[0], work.hessian
    for slot in range(count):
        asset = pieces.asset[point.piece[slot]]
        place(pieces, point, slot, point.weight[slot])
        for other in range(slot):
            if other == newcomer:
                entry = tableau.rows[work.state[slot], pieces.asset[point.piece[other]]]
            else:
                entry = tableau.rows[work.state[other], asset]
            hessian[slot, other] = hessian[other, slot] = entry
        hessian[slot, slot] = tableau.diagonal[asset]
    dot_rows(work.gradient, hessian, point.weight, count, count)
    for slot in range(count):
        work.gradient[slot] += tableau.linear[pieces.asset[point.piece[slot]]]
    solve_programme(pieces, point, work)
    broken = value = 0.0
    for index in range(count, count + len(pieces.lower)):
        if abs(work.state[index]) == PAST:
            level = work.level[index]
            broken += max(level - work.upper[index], work.lower[index] - level)
    dot_rows(work.gradient, hessian, work.target, count, count)
    for slot in range(count):
        piece, weight = point.piece[slot], work.target[slot]
        slope = (
            0.5 * work.gradient[slot] + tableau.linear[pieces.asset[piece]] + pieces.slope[piece]
        )
        point.weight[slot] = weight
        value += slope * weight + pieces.offset[piece]
    point.figures[VIOLATION], point.figures[VALUE] = broken, value + PENALTY * broken
    return point.figures[VALUE]


@inner
def _solve(
    loss: Loss, pieces: Pieces, walker: Walker, plan: Plan, point: Point, move: int, cutoff: float
) -> float:
    """Solve the weights of `point`: the walker's own (`move` is -1), or the one after a move."""
    periods, work, moves = walker.periods, walker.work, walker.moves
    if not plan.frozen:
        for t in range(len(periods.side)):
            residual = walker.screen.residual[t] + point.figures[SHIFT] if move >= 0 else 0.0
            periods.side[t] = 0.8 * residual / np.sqrt(residual**2 + plan.smoothing**2)
        return descend(
            loss,
            pieces,
            point,
            periods,
            walker.newton,
            work,
            plan.smoothing,
            plan.tolerance,
            12,
            cutoff,
        )
    # Until the solve begins, `work.state` says which row of the tableau serves each slot.
    for slot in range(point.count[0]):
        work.state[slot] = slot + 1
    newcomer = -1
    if move >= 0 and moves.piece[move] >= 0:
        newcomer = moves.slot[move] if moves.slot[move] >= 0 else point.count[0] - 1
    elif move >= 0:
        work.state[moves.slot[move]] = point.count[0] + 1
    return _solve_model(pieces, walker.tableau, point, work, newcomer)


@inner
def _find_gradient(loss: Loss, walker: Walker, frozen: bool) -> None:
    point, gradient, (assets, length) = walker.point, walker.moves.gradient, loss.singles.shape
    if frozen:
        weights = walker.screen.weights
        for slot in range(point.count[0]):
            weights[slot] = point.weight[slot]
        combine_rows(gradient, walker.tableau.rows[1:], weights, point.count[0], assets)
        for asset in range(assets):
            gradient[asset] += walker.tableau.linear[asset]
    else:
        slopes, outer = walker.screen.periods, outer_slope(loss, point.figures[INNER])
        for t in range(length):
            slopes[t] = point.slope[t]
        dot_rows(gradient, loss.singles, slopes, assets, length)
        for asset in range(assets):
            gradient[asset] += outer * loss.pull[asset]


@inner
def _choose(loss: Loss, pieces: Pieces, walker: Walker, plan: Plan, listed: int) -> int:
    """Leave the best of the listed moves solved in `walker.chosen`, and return it, or -1."""
    point, trial, tableau, moves = walker.point, walker.trial, walker.tableau, walker.moves
    screen, periods, key = walker.screen, walker.periods, key_of(pieces, point)
    value, best, chosen, base = point.figures[VALUE], np.inf, -1, 0.0
    prepare_rows(pieces, tableau, point, screen)
    if not plan.frozen:
        prepare_columns(loss, pieces, point, screen)
        base = smoothed_loss(loss, point.residual, point.figures[SHIFT], plan.smoothing, periods)
    # Each move is visited once to be screened; then the most promising again, to be solved.
    least = np.inf
    for turn in range(listed + plan.solved):
        move = turn
        if turn >= listed:
            move = 0
            for other in range(listed):
                if moves.estimate[other] < moves.estimate[move]:
                    move = other
            if not moves.estimate[move] < np.inf or walker.work.stop[0]:
                break
        moves.estimate[move] = np.inf
        after = key ^ (pieces.key[moves.piece[move]] if moves.piece[move] >= 0 else 0)
        after ^= pieces.key[point.piece[moves.slot[move]]] if moves.slot[move] >= 0 else 0
        if moves.visited[after % len(moves.visited)] == after:
            continue
        if plan.frozen and (moves.price[move] > least or value + moves.price[move] >= best):
            continue
        modelled = trace_move(pieces, tableau, point, moves, move)
        estimate = strained = strain(pieces, tableau, point, moves, screen, move)
        if not plan.frozen:
            estimate -= modelled - true_curvature(
                loss,
                pieces,
                tableau,
                point,
                moves,
                screen,
                periods,
                move,
                plan.smoothing,
                base,
                plan.back,
            )
        exact = plan.frozen and strained == 0 and pieces.curved < 0
        if turn < listed:
            moves.estimate[move] = moves.price[move] + estimate
            least = min(least, moves.price[move]) if exact else least
            continue
        make_move(point, moves, move, trial)
        if exact and _is_free(pieces, point, moves, move):
            trial.figures[VALUE] = outcome = value + moves.price[move]
        else:
            outcome = _solve(loss, pieces, walker, plan, trial, move, best)
        if outcome < np.inf and not walker.work.stop[0]:
            record(pieces, trial, walker.finds)
        if outcome < best:
            best, chosen = outcome, move
            copy_point(trial, walker.chosen, not plan.frozen)
    return chosen


@inner
def _is_free(pieces: Pieces, point: Point, moves: Moves, move: int) -> bool:
    """Whether no limit binds before the move or on its newcomer, so that its price is exact."""
    for row in range(1, len(point.dual)):
        if point.dual[row] != 0:
            return False
    piece, amount = moves.piece[move], moves.step[point.count[0] + 1]
    inside = piece < 0 or pieces.low[piece] < amount < pieces.high[piece]
    return inside and point.figures[VIOLATION] == 0 and point.count[0] > 1


@entry
def walk(loss: Loss, pieces: Pieces, walker: Walker, plan: Plan, random: State) -> int:
    """Walk from `walker.point`, leave the best portfolios in `walker.finds`, return the steps.

    A frozen walk fits its model around the residuals that the point arrives with.
    """
    point, tableau, moves, work = walker.point, walker.tableau, walker.moves, walker.work
    if plan.frozen:
        if not plan.keep_model or tableau.diagonal[0] == 0:
            _fit_model(loss, pieces, point, walker.periods, tableau, plan)
        fill_rows(loss, pieces, tableau, point, work, plan.keep_model)
    best, found = np.inf, 0
    for step in range(plan.steps):
        if step % plan.refresh == 0:
            if plan.frozen or step == 0:
                _solve(loss, pieces, walker, plan, point, step - step - 1, np.inf)
            if not plan.frozen:
                _fit_model(loss, pieces, point, walker.periods, tableau, plan)
                fill_rows(loss, pieces, tableau, point, work, plan.frozen)
            factorise(pieces, tableau, point, work)
        if work.stop[0]:
            return step
        for slot in range(point.count[0] - 1, -1, -1):
            idle = point.weight[slot] == 0 and not pieces.must_hold[pieces.asset[point.piece[slot]]]
            if idle and point.count[0] > max(pieces.min_count, 1):
                give_up(tableau, point.count[0], slot)
                remove_slot(point, slot)
        record(pieces, point, walker.finds)
        key, value, count = key_of(pieces, point), point.figures[VALUE], point.count[0]
        moves.visited[key % len(moves.visited)] = key
        if value < best - plan.tolerance or count > pieces.max_count:
            best, found = value if count <= pieces.max_count else np.inf, step
        if step - found >= plan.patience:
            return step
        _find_gradient(loss, walker, plan.frozen)
        aspiring = plan.frozen and point.figures[VIOLATION] == 0 and step > found
        aspiration = best - value - plan.tolerance if aspiring else -np.inf
        listed = price_moves(pieces, tableau, point, moves, plan.priced, step, aspiration)
        move = _choose(loss, pieces, walker, plan, listed)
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
            if plan.frozen or (step + 1) % plan.refresh:
                if entering >= 0:
                    take_up(loss, tableau, count, entering)
                if leaving >= 0:
                    give_up(tableau, count + (entering >= 0), slot)
        copy_point(walker.chosen, point, not plan.frozen)
    return plan.steps
