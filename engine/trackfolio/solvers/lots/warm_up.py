"""Compiles the kernel for whole lots by using it."""

from trackfolio.problem.problem import Problem
from trackfolio.problem.terms import Terms
from trackfolio.solvers.lots.search import LotSearch
from trackfolio.solvers.run import Run
from trackfolio.synthetic import synthetic_market


def warm_up() -> None:
    market = synthetic_market(assets=2, periods=4)
    lots = {"budget": 10, "prices": dict.fromkeys(market.assets, 1)}
    problem = Problem(market, Terms.model_validate({"lots": lots}))
    # With no deadline for the compiler to use up.
    LotSearch(problem, Run.lasting(1e6)).find_feasible(Run.lasting(1e6))
