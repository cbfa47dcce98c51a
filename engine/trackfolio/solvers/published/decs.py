"""DECS-IT, of Krink, Mittnik and Paterlini, and its three initialisations."""

from functools import partial

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

from trackfolio.data.arrays import Floats, Ints
from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.evolution import evolve
from trackfolio.solvers.published.kernels.layout import DECS, Method
from trackfolio.solvers.published.scope import index_weights, sized
from trackfolio.solvers.published.specs import Decs
from trackfolio.solvers.run import Outcome, Run

# The paper's section 5.
POPULATION, GENERATIONS = 100, 10_000


def solve_decs(spec: Decs, problem: Problem, run: Run) -> Outcome:
    method = Method(
        DECS,
        spec.crossover,
        differential_weight=spec.differential_weight,
        swap_probability=spec.swap_probability,
    )
    founder = partial(_founder, problem, first_positions(spec, problem))
    size = sized(spec, problem, POPULATION, GENERATIONS)
    return evolve(spec, problem, run, method, size, founder)


def first_positions(spec: Decs, problem: Problem) -> Ints | None:
    """The K assets that every member starts on; None where each draws its own."""
    weights, allowed = index_weights(spec, problem), np.flatnonzero(problem.region.holdable)
    count = _position_count(problem)
    if spec.initialization == "least_correlated" and count < len(allowed):
        sizes = None if weights is None else weights[allowed]
        return allowed[least_correlated(problem.market.returns[:, allowed], count, sizes)]
    if weights is None or spec.initialization == "random":
        return None
    return allowed[np.argsort(-weights[allowed], kind="stable")[:count]]


def least_correlated(returns: Floats, count: int, sizes: Floats | None) -> Ints:
    """One asset from each of Ward's clusters: its largest, or else its most central."""
    centred = returns - returns.mean(axis=0)
    scores = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
    correlation = scores.T @ scores
    distances = np.sqrt(np.maximum(2 - 2 * squareform(correlation, checks=False), 0))
    labels = fcluster(linkage(distances, "ward"), count, "maxclust")
    chosen = []
    for label in np.unique(labels):
        inside = np.flatnonzero(labels == label)
        merit = correlation[np.ix_(inside, inside)].sum(axis=0) if sizes is None else sizes[inside]
        chosen.append(inside[merit.argmax()])
    return np.array(chosen)


def _position_count(problem: Problem) -> int:
    """K, unless the buy-ins of so many would leave the weights no room to differ."""
    region = problem.region
    roomy = np.searchsorted(np.cumsum(np.sort(region.min_size[region.holdable])), 0.75, "right")
    return max(min(region.max_assets, max(int(roomy), region.min_assets)), 1)


def _founder(problem: Problem, positions: Ints | None, random: np.random.Generator) -> Floats:
    region, vector = problem.region, np.zeros(len(problem.market.assets))
    if positions is None:
        positions = random.permutation(np.flatnonzero(region.holdable))[: _position_count(problem)]
    vector[positions] = random.uniform(np.where(region.low[positions] < 0, -0.5, 0), 1)
    return vector
