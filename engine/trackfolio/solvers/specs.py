"""The specs of `auto` and `milp`."""

from typing import Literal

from trackfolio.problem.problem import Problem
from trackfolio.solvers.base import Solver, Stochastic
from trackfolio.solvers.run import Outcome, Run


class Auto(Stochastic):
    """An exact solve where the problem is convex, and otherwise the fast search."""

    type: Literal["auto"] = "auto"
    """Chooses this solver."""

    def solve(self, problem: Problem, run: Run) -> Outcome:
        from trackfolio.solvers.auto import solve_auto

        return solve_auto(problem, run)


class Milp(Solver):
    """Branch and bound in HiGHS, started from the search's portfolio. For linear objectives."""

    type: Literal["milp"] = "milp"
    """Chooses this solver."""

    def refusal(self, problem: Problem) -> str | None:
        return problem.nonlinear_part

    def solve(self, problem: Problem, run: Run) -> Outcome:
        from trackfolio.solvers.auto import solve_warm_milp

        return solve_warm_milp(problem, run)
