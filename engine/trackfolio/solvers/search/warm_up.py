"""Compiles the search's kernels by using them."""

import numpy as np

from trackfolio.problem.problem import Problem
from trackfolio.problem.terms import Terms
from trackfolio.solvers.search.breeding import Breeder
from trackfolio.solvers.search.local import LocalSearch
from trackfolio.solvers.search.scaled import ScaledProblem
from trackfolio.synthetic import synthetic_market


def warm_up() -> None:
    """On this thread, and with no deadline for the compiler to use up."""
    market = synthetic_market(assets=5, periods=12)
    problem = Problem(market, Terms.model_validate({"constraints": {"max_assets": 2}}))
    scaled = ScaledProblem.of(problem.form, problem.region, None)
    never = np.zeros(1, np.int64)
    random = np.random.default_rng(0)
    local = LocalSearch(scaled, never, never)
    solution = local.improve(Breeder(scaled).at_random(random), random)
    assert solution is not None
    local.weights.finish(solution)
