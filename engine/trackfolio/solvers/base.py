"""What every solver's spec provides, and the specs of `auto` and `milp`."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from trackfolio.data.fields import Count, Spec

if TYPE_CHECKING:
    from trackfolio.problem.problem import Problem
    from trackfolio.solvers.run import Outcome, Run


class Solver(Spec):
    """A solver's options. `solve` imports its code, so that the API never loads a compiler."""

    time_limit: Annotated[float, Field(strict=True, gt=0, le=1e6)] = 10.0
    """Seconds for the whole solve."""
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63)] = 0
    """Seeds every random choice."""
    max_iterations: Count | None = None
    """Stop after this many iterations. With it, one seed always gives the same weights."""

    def refusal(self, problem: "Problem") -> str | None:
        """What in the problem this solver cannot serve, such as "the prospect objective"."""
        return None

    @abstractmethod
    def solve(self, problem: "Problem", run: "Run") -> "Outcome": ...


class Stochastic(Solver):
    """A solver whose answer depends on its seed."""

    restarts: Annotated[int, Field(strict=True, ge=1, le=1000)] = 1
    """How many independent runs share the time limit. The best is returned, with the spread."""


class Auto(Stochastic):
    """An exact solve where the problem is convex, and otherwise the fast search."""

    type: Literal["auto"] = "auto"
    """Chooses this solver."""

    def solve(self, problem: "Problem", run: "Run") -> "Outcome":
        from trackfolio.solvers.auto import solve_auto

        return solve_auto(problem, run)


class Milp(Solver):
    """Branch and bound in HiGHS, started from the search's portfolio. For linear objectives."""

    type: Literal["milp"] = "milp"
    """Chooses this solver."""

    def refusal(self, problem: "Problem") -> str | None:
        return problem.nonlinear_part

    def solve(self, problem: "Problem", run: "Run") -> "Outcome":
        from trackfolio.solvers.auto import solve_warm_milp

        return solve_warm_milp(problem, run)
