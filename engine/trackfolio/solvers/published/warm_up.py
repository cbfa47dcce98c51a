"""Compiles or loads the kernels of the published methods, by running each on a tiny market."""

from trackfolio.problem.problem import Problem
from trackfolio.problem.terms import Terms
from trackfolio.solvers.base import Solver
from trackfolio.solvers.published.specs import Decs, HillClimbing, RiskParity
from trackfolio.solvers.run import Run
from trackfolio.synthetic import synthetic_market


def warm_up_evolution() -> None:
    _run(Decs(population=4, generations=1))


def warm_up_greedy() -> None:
    _run(HillClimbing())


def warm_up_parity() -> None:
    _run(RiskParity())


def _run(solver: Solver) -> None:
    """With no deadline for the compiler to use up."""
    solver.solve(Problem(synthetic_market(4, 20), Terms()), Run.lasting(1e6))
