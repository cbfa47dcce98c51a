"""Compiles or loads the kernels of the published methods, by running each on a tiny market."""

from engine.problem import Problem
from engine.run import Run
from engine.spec.methods import Decs, HillClimbing, RiskParity
from engine.spec.model import Terms
from engine.synthetic import synthetic_market


def warm_up() -> None:
    problem = Problem(synthetic_market(4, 20), Terms())
    for spec in (Decs(population=4, generations=1), HillClimbing(), RiskParity()):
        spec.solve(problem, Run.lasting(1e6))
