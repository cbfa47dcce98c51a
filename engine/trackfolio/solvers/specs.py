"""The specs of `auto` and `milp`."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from trackfolio.problem.problem import Problem
from trackfolio.solvers.base import Solver, Stochastic
from trackfolio.solvers.run import Outcome, Run

Gap = Annotated[float, Field(strict=True, ge=0, le=1)]


class Auto(Stochastic):
    """An exact solve where the problem is convex, and otherwise the fast search and a bound."""

    type: Literal["auto"] = "auto"
    """Chooses this solver."""
    gap: Gap | None = None
    """Stop once the result's `gap` is this small, such as 0.01 for 1%, and until then use all the
    time to narrow it. If left out, a proof that is out of reach is given up early."""

    def solve(self, problem: Problem, run: Run) -> Outcome:
        from trackfolio.solvers.auto import solve_auto

        return solve_auto(problem, replace(run, gap=self.gap))


class Milp(Solver):
    """Branch and bound in HiGHS, started from the search's portfolio. For linear objectives."""

    type: Literal["milp"] = "milp"
    """Chooses this solver."""
    gap: Gap | None = None
    """Stop once the result's `gap` is this small, such as 0.01 for 1%."""

    def refusal(self, problem: Problem) -> str | None:
        return problem.nonlinear_part

    def solve(self, problem: Problem, run: Run) -> Outcome:
        from trackfolio.solvers.auto import solve_warm_milp

        return solve_warm_milp(problem, replace(run, gap=self.gap))
