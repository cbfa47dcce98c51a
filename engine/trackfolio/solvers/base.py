"""What every solver's spec provides."""

from abc import abstractmethod
from typing import Annotated

from pydantic import Field

from trackfolio.data.fields import Count, Spec, Switch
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
    repeatable: Switch = False
    """Make a timed run one that `provenance.replay` reproduces exactly. It does about half as
    much work in the time."""

    def refusal(self, problem: Problem) -> str | None:
        """What in the problem this solver cannot serve, such as "the prospect objective"."""
        return None

    @abstractmethod
    def solve(self, problem: Problem, run: Run) -> Outcome: ...


class Stochastic(Solver):
    """A solver whose answer depends on its seed."""

    restarts: Annotated[int, Field(strict=True, ge=1, le=1000)] = 1
    """How many independent runs share the time limit. The best is returned, with the spread."""
