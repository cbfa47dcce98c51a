"""Compiles the search's kernels by using them."""

import numpy as np

from trackfolio.problem.problem import Problem
from trackfolio.problem.terms import Terms
from trackfolio.solvers.search.explorer import Explorer
from trackfolio.solvers.search.landscape import Landscape
from trackfolio.solvers.search.population import Population
from trackfolio.synthetic import synthetic_market


def warm_up() -> None:
    market = synthetic_market(assets=5, periods=12)
    sparse = Problem(market, Terms.model_validate({"constraints": {"max_assets": 2}}))
    # On this thread, and with no deadline for the compiler to use up.
    landscape = Landscape.of(sparse.form, sparse.region, None)
    never, random = np.zeros(1, np.int64), np.random.default_rng(0)
    explorer = Explorer(landscape, never, never)
    find = explorer.explore(Population(landscape, None, False).breed(random), random)
    assert find is not None
    explorer.weights.finish(find)
