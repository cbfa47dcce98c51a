"""Compiles or loads every solver's kernels, and loads the exact solvers, by using them."""

from trackfolio.problem.problem import Problem
from trackfolio.problem.terms import Terms
from trackfolio.solvers.auto import solve_auto, solve_warm_milp
from trackfolio.solvers.bounds import warm_up as bounds
from trackfolio.solvers.jit.compile import INTERPRETED
from trackfolio.solvers.lots import warm_up as lots
from trackfolio.solvers.published import warm_up as published
from trackfolio.solvers.run import Run
from trackfolio.solvers.search import warm_up as search
from trackfolio.synthetic import synthetic_market


def warm_up() -> None:
    if INTERPRETED:
        return  # nothing to compile
    search.warm_up()
    bounds.warm_up()
    lots.warm_up()
    published.warm_up()
    market = synthetic_market(assets=5, periods=12)
    sparse = Problem(market, Terms.model_validate({"constraints": {"max_assets": 2}}))
    solve_warm_milp(sparse, Run.lasting(0.3))
    for objective in ("absolute", "rms", "enhanced"):
        terms = Terms.model_validate({"objective": {"type": objective}})
        solve_auto(Problem(market, terms), Run.lasting(10))
