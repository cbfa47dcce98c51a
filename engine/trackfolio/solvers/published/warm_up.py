"""Compiles or loads the kernels of the published methods, by running each on a tiny market."""

from trackfolio.problem.problem import Problem
from trackfolio.problem.terms import Terms
from trackfolio.solvers.published.specs import Decs, HillClimbing, RiskParity
from trackfolio.solvers.run import Run
from trackfolio.synthetic import synthetic_market


def warm_up() -> None:
    problem = Problem(synthetic_market(4, 20), Terms())
    for spec in (Decs(population=4, generations=1), HillClimbing(), RiskParity()):
        spec.solve(problem, Run.lasting(1e6))
