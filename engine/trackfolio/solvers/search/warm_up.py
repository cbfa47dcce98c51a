"""Compiles the search's kernels, and loads the exact solvers, by using them."""

import numpy as np

from trackfolio.problem.problem import Problem
from trackfolio.solvers.auto import solve_auto, solve_warm_milp
from trackfolio.solvers.run import Run
from trackfolio.solvers.search.explorer import Explorer
from trackfolio.solvers.search.landscape import Landscape
from trackfolio.solvers.search.population import Population
from trackfolio.solving.request import Terms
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
    solve_warm_milp(sparse, Run.lasting(0.3))
    for objective in ("absolute", "rms", "enhanced"):
        terms = Terms.model_validate({"objective": {"type": objective}})
        solve_auto(Problem(market, terms), Run.lasting(10))
