"""Metropolis steps on the score plus penalties for the limits that are broken."""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.solvers.jit.compile import entry, inner
from trackfolio.solvers.jit.random import uniform
from trackfolio.solvers.lots.kernels.moves import draw, place_all
from trackfolio.solvers.lots.kernels.records import (
    Adaptation,
    Chain,
    Lattice,
    Mix,
    Move,
    Point,
    Sums,
)
from trackfolio.solvers.lots.kernels.totals import (
    complete,
    copy,
    list_if_active,
    penalty_of,
    score_of,
    take,
    total_up,
)


@entry
def anneal(
    lattice: Lattice,
    sums: Sums,
    point: Point,
    move: Move,
    chain: Chain,
    mix: Mix,
    adaptation: Adaptation,
    stages: int,
    moves: int,
    cooling: float,
    changes: Floats,
) -> None:
    """Try `moves` moves in each of `stages` stages, and multiply the temperature after each.

    The point needs only its counts. If `changes` is not empty no move is made: it is filled with
    what that many moves would add to the score, from which a temperature can be chosen.
    """
    place_all(lattice, point)
    for asset in lattice.movable:
        list_if_active(lattice, point, asset)
    total_up(lattice, sums, point)
    move.legs[0] = 0
    copy(point.totals, move.totals)
    copy(point.residuals, move.residuals)
    score = score_of(sums, move)
    least_score = score
    every = len(point.totals)
    cheap = every - len(sums.risk_diagonal)
    if penalty_of(sums, point.totals, chain.penalties, every) == 0:
        _note(point, chain, score)
    for _ in range(stages):
        temperature = chain.temperature[0]
        penalty = penalty_of(sums, point.totals, chain.penalties, every)
        strides = 0
        strides_taken = 0
        for trial in range(moves):
            is_stride = draw(lattice, sums, point, move, chain, mix)
            if move.legs[0] == 0:
                continue
            strides += is_stride
            allowance = penalty - temperature * np.log(1 - uniform(chain.random))
            # Most moves break a limit by more than the score could plausibly make up for.
            hope = score - least_score + adaptation.hope * temperature
            hopeless = penalty_of(sums, move.totals, chain.penalties, cheap) > allowance + hope
            if hopeless and not len(changes):
                continue
            complete(lattice, sums, point, move)
            new_score = score_of(sums, move)
            if len(changes):
                changes[trial] = new_score - score
                continue
            new_penalty = penalty_of(sums, move.totals, chain.penalties, every)
            is_record = new_penalty == 0 and new_score < chain.best_score[0]
            if is_record or new_score + new_penalty < score + allowance:
                take(lattice, sums, point, move)
                score = new_score
                penalty = new_penalty
                least_score = min(least_score, score)
                strides_taken += is_stride
                if is_record:
                    _note(point, chain, score)
        chain.temperature[0] *= cooling
        _adapt(sums, point, chain, adaptation, strides_taken / (strides + 1))


@inner
def _note(point: Point, chain: Chain, score: float) -> None:
    if score < chain.best_score[0]:
        chain.best_score[0] = score
        copy(point.counts, chain.best_counts)


@inner
def _adapt(
    sums: Sums, point: Point, chain: Chain, adaptation: Adaptation, acceptance: float
) -> None:
    """Raise the penalties of broken limits and lower the others; aim strides at an acceptance."""
    rise = chain.rise[0]
    fall = rise**-adaptation.relief
    for k in range(len(point.totals)):
        kept = sums.floor[k] <= point.totals[k] <= sums.ceiling[k]
        penalty = chain.penalties[k] * (fall if kept else rise)
        least = chain.temperature[0] / chain.units[k]
        chain.penalties[k] = min(max(penalty, least), adaptation.penalty_range * least)
    stride = chain.stride[0] * (1 + acceptance - adaptation.stride_acceptance)
    chain.stride[0] = min(max(stride, 1e-12), 1.0)
