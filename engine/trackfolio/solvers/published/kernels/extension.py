"""Weights and judges every way of adding one asset to a set, by rank-one formulas.

The model is min w'Gw subject to Cw = b = (budget, 0): the budget, and perhaps a mean. For the set
S, with A = G_S^-1 G[S, :], U = G_S^-1 C_S' and M = C_S U, asset j has the Schur complement
d = G[j, j] - G[S, j]'A[:, j] and the reduced column c = C[:, j] - C_S A[:, j]. Then

    multipliers = (M + cc'/d)^-1 b,   w_j = c'multipliers / d,   w_S = U multipliers - A[:, j] w_j.
"""

from typing import NamedTuple

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.solvers.jit.compile import entry, inner
from trackfolio.solvers.published.kernels.feasibility import measure_violation
from trackfolio.solvers.published.kernels.records import CompiledProblem, Table, Work
from trackfolio.solvers.published.kernels.repair import repair
from trackfolio.solvers.published.kernels.scoring import score
from trackfolio.solvers.published.kernels.tuning import TUNING

# The rows of C.
BUDGET = 0
MEAN = 1
# M is singular if its determinant is below this share of the product of its diagonal.
SINGULAR = 1e-12


class Basis(NamedTuple):
    """A set of k assets, with what its extensions need."""

    held: Ints  # k
    regression: Floats  # A: k x N
    solved: Floats  # U: k x 2
    moments: Floats  # M: 2 x 2
    schur: Floats  # d: N
    reduced: Floats  # c: 2 x N


class Extensions(NamedTuple):
    """E sets, each of a basis and one more asset."""

    added: Ints  # E
    weights: Floats  # E x (k + 1), with the added asset's last
    fitness: Table  # E of FITNESS


@entry
def judge_extensions(
    problem: CompiledProblem, work: Work, basis: Basis, extensions: Extensions
) -> None:
    """Fill in each extension's repaired weights and its fitness."""
    region = problem.region
    count = len(basis.held) + 1
    for e in range(len(extensions.added)):
        fitness = extensions.fitness[e]
        _solve_model(basis, extensions.added[e], region.budget, work)
        unspent = region.budget
        for k in range(count):
            asset = region.assets[work.held[k]]
            unspent -= asset.long_high if asset.long_high > 0 else asset.short_high
        if unspent > TUNING.negligible:
            # So few cannot hold the budget, so the model's own weights say how promising they are.
            fitness.broken = np.inf
            fitness.excess = unspent
        else:
            repair(region, work, count)
            measure_violation(region, work, count, 0.0, fitness)
        fitness.score = score(problem.objective, work, count)
        for k in range(count):
            extensions.weights[e, k] = work.weights[k]


@inner
def _solve_model(basis: Basis, added: int, budget: float, work: Work) -> None:
    """Make the candidate the basis and `added`. The mean is left out while they cannot set it."""
    size = len(basis.held)
    schur = basis.schur[added]
    in_budget = basis.reduced[BUDGET, added]
    in_mean = basis.reduced[MEAN, added]
    # M + cc'/d.
    budget_moment = basis.moments[BUDGET, BUDGET] + in_budget * in_budget / schur
    cross_moment = basis.moments[BUDGET, MEAN] + in_budget * in_mean / schur
    mean_moment = basis.moments[MEAN, MEAN] + in_mean * in_mean / schur
    determinant = budget_moment * mean_moment - cross_moment * cross_moment
    if determinant > SINGULAR * budget_moment * mean_moment:
        budget_multiplier = budget * mean_moment / determinant
        mean_multiplier = -budget * cross_moment / determinant
    else:
        budget_multiplier = budget / budget_moment
        mean_multiplier = 0.0
    added_weight = (in_budget * budget_multiplier + in_mean * mean_multiplier) / schur
    for k in range(size):
        weight = basis.solved[k, BUDGET] * budget_multiplier
        weight += basis.solved[k, MEAN] * mean_multiplier
        work.held[k] = basis.held[k]
        work.weights[k] = weight - basis.regression[k, added] * added_weight
    work.held[size] = added
    work.weights[size] = added_weight
