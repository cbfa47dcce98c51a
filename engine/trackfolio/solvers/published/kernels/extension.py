"""Weights and ranks every way of adding one asset to a set, by rank-one formulas.

The model is min w'Gw subject to Cw = b = (1, 0): the budget, and perhaps a mean. For the set S,
with A = G_S^-1 G[S, :], U = G_S^-1 C_S' and M = C_S U, asset j has the Schur complement
d = G[j, j] - G[S, j]'A[:, j] and the reduced column c = C[:, j] - C_S A[:, j]. Then

    multipliers = (M + cc'/d)^-1 b,   w_j = c'multipliers / d,   w_S = U multipliers - A[:, j] w_j.
"""

from typing import NamedTuple

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.solvers.published.kernels.feasibility import violation
from trackfolio.solvers.published.kernels.jit import inner, lean
from trackfolio.solvers.published.kernels.layout import Goal, Limits, Work
from trackfolio.solvers.published.kernels.repair import repair
from trackfolio.solvers.published.kernels.scoring import score


class Basis(NamedTuple):
    """A set of k assets among n, with what its extensions need."""

    held: Ints
    # A: k x n
    regression: Floats
    # U: k x 2
    solved: Floats
    # M: 2 x 2
    moments: Floats
    # d: n
    schur: Floats
    # c: 2 x n
    reduced: Floats


@inner
def _weigh(basis: Basis, asset: int, work: Work) -> None:
    """The mean is left out while the set cannot choose it."""
    size, schur = len(basis.held), basis.schur[asset]
    unit, gain = basis.reduced[0, asset], basis.reduced[1, asset]
    first = basis.moments[0, 0] + unit * unit / schur
    mixed = basis.moments[0, 1] + unit * gain / schur
    second = basis.moments[1, 1] + gain * gain / schur
    determinant = first * second - mixed * mixed
    on_budget, on_mean = 1 / first, 0.0
    if determinant > 1e-12 * first * second:
        on_budget, on_mean = second / determinant, -mixed / determinant
    added = (unit * on_budget + gain * on_mean) / schur
    for k in range(size):
        work.held[k] = basis.held[k]
        work.weights[k] = basis.solved[k, 0] * on_budget + basis.solved[k, 1] * on_mean
        work.weights[k] -= basis.regression[k, asset] * added
    work.held[size], work.weights[size] = asset, added


@lean
def judge_extensions(
    goal: Goal,
    limits: Limits,
    work: Work,
    basis: Basis,
    assets: Ints,
    weights: Floats,
    fitness: Floats,
) -> None:
    """For each of `assets`, fill a row of `weights` (k + 1 long) and one of `fitness`."""
    count = len(basis.held) + 1
    for row in range(len(assets)):
        _weigh(basis, assets[row], work)
        lacking = 1.0
        for k in range(count):
            lacking -= limits.ranges[work.held[k], 1]
        if lacking > 1e-12:
            # No weights on so few keep the caps, so the model's own say how promising the set is.
            broken, amount = np.inf, lacking
        else:
            repair(limits, work, count)
            broken, amount = violation(limits, work, count, 0.0)
        fitness[row, 0], fitness[row, 1], fitness[row, 2] = broken, amount, score(goal, work, count)
        for k in range(count):
            weights[row, k] = work.weights[k]
