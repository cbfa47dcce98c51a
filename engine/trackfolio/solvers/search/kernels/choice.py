"""Chooses a walk's next move among those that were priced."""

import numpy as np

from trackfolio.solvers.search.kernels.loss import smoothed_loss
from trackfolio.solvers.search.kernels.model import solve_model
from trackfolio.solvers.search.kernels.native import inner, whole
from trackfolio.solvers.search.kernels.newton import descend, merit_of
from trackfolio.solvers.search.kernels.points import copy_point, key_of, make_move, record
from trackfolio.solvers.search.kernels.pricing import trace_move
from trackfolio.solvers.search.kernels.records import (
    SHIFT,
    VALUE,
    VIOLATION,
    Loss,
    Moves,
    Pieces,
    Plan,
    Point,
    Walker,
)
from trackfolio.solvers.search.kernels.screening import (
    prepare_columns,
    prepare_rows,
    strain,
    true_curvature,
)


@inner
def solve_point(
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
    gone = new = whole(-1)
    warm = move >= 0
    if move >= 0:
        gone, piece = moves.slot[move], moves.piece[move]
        new = pieces.asset[piece] if piece >= 0 else -1
        if gone >= 0 and new == pieces.asset[walker.point.piece[gone]]:
            gone = new = -1
    return solve_model(pieces, walker.tableau, point, work, gone, new, warm)


@inner
def _is_free(pieces: Pieces, point: Point, moves: Moves, move: int) -> bool:
    """Whether no limit binds before the move or on its newcomer, so that its price is exact."""
    for row in range(1, len(point.dual)):
        if point.dual[row] != 0:
            return False
    piece, amount = moves.piece[move], moves.step[point.count[0] + 1]
    inside = piece < 0 or pieces.low[piece] < amount < pieces.high[piece]
    return inside and point.figures[VIOLATION] == 0 and point.count[0] > 1


@inner
def choose(loss: Loss, pieces: Pieces, walker: Walker, plan: Plan, listed: int) -> int:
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
            outcome = solve_point(loss, pieces, walker, plan, trial, move, best)
        if outcome < np.inf and not plan.frozen and not walker.work.stop[0]:
            record(pieces, trial, merit_of(loss, pieces, trial, periods, plan.focus), walker.finds)
        if outcome < best:
            best, chosen = outcome, move
            copy_point(trial, walker.chosen, not plan.frozen)
    return chosen
