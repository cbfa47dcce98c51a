"""What the specs of the population methods share."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from trackfolio.data.fields import Count, Switch
from trackfolio.problem.problem import Problem
from trackfolio.solvers.base import Stochastic
from trackfolio.solvers.published.evolutionary.plan import Initialiser, Plan, Size
from trackfolio.solvers.published.kernels.method import Method
from trackfolio.solvers.published.kernels.tuning import TUNING
from trackfolio.solvers.published.scope import Shapes, mean_return_rows, unserved_shape
from trackfolio.solvers.run import Outcome, Run

Factor = Annotated[float, Field(strict=True, ge=0, le=2)]

# Random variation never lands exactly on a holding, so no discrete trade is among these.
SERVED = Shapes.ROWS | Shapes.CONVEX_CAPS | Shapes.THRESHOLD


class Evolutionary(Stochastic):
    """A population method. An iteration is a generation."""

    population: Annotated[int, Field(strict=True, ge=4, le=10_000)] | None = None
    """How many portfolios evolve (P squared in Grishina et al.); the paper's number when left out.
    Population times assets may be 20 million at most."""
    generations: Count | None = None
    """How many generations to run; the paper's number when left out."""
    repair: Literal["bounds", "mandate"] | None = None
    """`bounds` repairs the budget, bounds and counts, and leaves other limits to selection, as the
    papers do. `mandate` also moves each candidate onto the limits it breaks. When left out:
    `bounds` if there is no other limit than `min_return`, else `mandate`."""
    polish: Switch = False
    """Finish with the exact polish of `auto`, on the assets that the method chose."""

    goes_short: ClassVar[bool] = False

    @abstractmethod
    def method(self, problem: Problem) -> Method:
        """The method's parameters, with its paper's where the spec leaves them out."""

    @abstractmethod
    def published_size(self, problem: Problem) -> Size:
        """How large its paper runs it on a universe like this one."""

    @abstractmethod
    def initialiser(self, problem: Problem) -> Initialiser:
        """How it draws the members of its first generation."""

    def in_lots(self, problem: Problem) -> Problem | None:
        """The problem in whole lots, if the method is to round every candidate itself."""
        return None

    def refusal(self, problem: Problem) -> str | None:
        assets = len(problem.market.assets)
        if (self.population or 0) * assets > TUNING.population_cells:
            return f"a population above {TUNING.population_cells // assets} on {assets} assets"
        if (problem.region.low < 0).any() and not self.goes_short:
            return "allow_short"
        if problem.drifts and problem.regularization:
            return "regularization with buy_and_hold"
        if problem.costs and problem.costs.per_trade.any():
            return "fixed costs"
        return unserved_shape(problem, SERVED)

    def solve(self, problem: Problem, run: Run) -> Outcome:
        from trackfolio.solvers.published.evolutionary.evolution import evolve

        plan = Plan(
            method=self.method(problem),
            size=self.size(problem),
            initialiser=self.initialiser(problem),
            projects=self._projects(problem),
            polish=self.polish,
            in_lots=self.in_lots(problem),
        )
        return evolve(plan, problem, run)

    def size(self, problem: Problem) -> Size:
        published = self.published_size(problem)
        fitting = max(TUNING.population_cells // len(problem.market.assets), 4)
        return Size(
            population=self.population or min(published.population, fitting),
            generations=self.generations or published.generations,
        )

    def _over(self, preset: dict[str, float]) -> dict[str, Any]:
        """The preset's parameters, but for those that the spec gives."""
        return preset | self.model_dump(include=set(preset), exclude_none=True)

    def _projects(self, problem: Problem) -> bool:
        if self.repair:
            return self.repair == "mandate"
        # The papers leave a floor on the mean return to selection, and know no other limit.
        floors = [row for row in mean_return_rows(problem) if row.upper == np.inf]
        if len(floors) < len(problem.region.rows) or problem.terms.constraints.ties_to_holdings:
            return True
        return Shapes.of(problem.region) not in Shapes.ROWS
