"""What the GA and the DE of Grishina et al. share, as the replication thesis completes them."""

from math import isqrt

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.evolutionary.plan import Initialiser, Size
from trackfolio.solvers.published.kernels.method import FEWEST_IN_GRISHINA


def interpolated_size(sizes: dict[int, Size], problem: Problem) -> Size:
    """P^2 members and G generations, with P and G on straight lines between these universes'."""
    assets = len(problem.market.assets)
    roots = [isqrt(size.population) for size in sizes.values()]
    generations = [size.generations for size in sizes.values()]
    return Size(
        population=round(float(np.interp(assets, list(sizes), roots))) ** 2,
        generations=round(float(np.interp(assets, list(sizes), generations))),
    )


def sparse_initialiser(problem: Problem) -> Initialiser:
    """The replication thesis's algorithm 1: 3 to K assets at random, with weights from 0.1 to 1."""
    allowed = np.flatnonzero(problem.region.holdable)
    most = min(problem.region.max_assets, len(allowed))

    def draw(random: np.random.Generator) -> Floats:
        count = random.integers(min(FEWEST_IN_GRISHINA, most), most + 1)
        vector = np.zeros(len(problem.market.assets))
        vector[random.permutation(allowed)[:count]] = random.uniform(0.1, 1, count)
        return vector

    return draw
