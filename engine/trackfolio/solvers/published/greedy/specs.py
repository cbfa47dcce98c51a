"""The specs of the greedy methods."""

from typing import Annotated, Literal

from pydantic import Field

from trackfolio.data.fields import Switch
from trackfolio.objectives.tracking_error import OnTrackingRisk
from trackfolio.objectives.variance import Variance
from trackfolio.problem.problem import Problem
from trackfolio.solvers.base import Solver
from trackfolio.solvers.published.greedy.plan import (
    Diversity,
    Plan,
    most_held,
    target_row,
    tracked_returns,
)
from trackfolio.solvers.published.kernels.tuning import TUNING
from trackfolio.solvers.published.scope import Shapes, unserved_shape
from trackfolio.solvers.run import Outcome, Run

Width = Annotated[int, Field(strict=True, ge=1, le=100)]

# Gavriushina validates on 60 periods of 500.
PUBLISHED_VALIDATION = 60 / 500


class Greedy(Solver):
    """Adds one asset an iteration, while the objective improves on the validation periods."""

    weighting: Literal["gmvp", "mv", "tev", "temv", "mse"] | None = None
    """What weights a set of assets: the least variance (`gmvp`), tracking-error variance (`tev`)
    or mean squared error (`mse`). `mv` and `temv` are the first two at a mean return of
    `target_return`, or else the benchmark's. When left out, the nearest to the objective."""
    validation: Annotated[float, Field(strict=True, ge=0, le=0.9)] | None = None
    """The last share of the periods, which ranks the sets while the rest fits their weights. 0 uses
    all periods for both. When left out: Gavriushina's 0.12, or 0 if the data cannot be split."""
    polish: Switch = False
    """Finish with the exact polish of `auto`, on the assets that the method chose."""

    @property
    def paths(self) -> int:
        """How many portfolios the search keeps."""
        return 1

    @property
    def diversity(self) -> Diversity | None:
        """How the extensions of a portfolio are chosen, if not as the best."""
        return None

    def refusal(self, problem: Problem) -> str | None:
        if unserved := unserved_shape(problem, Shapes.ROWS):
            return unserved
        if not problem.market.periods:
            return "a request without a history of returns"
        if problem.drifts:
            return "buy_and_hold"
        if problem.costs and problem.costs.per_trade.any():
            return "fixed costs"
        if self.validation and not self._validation_periods(problem):
            return (
                "a validation split of scenarios with probabilities, or into fewer than 2 periods"
            )
        return self._lacking_benchmark(problem) or self._too_wide(problem)

    def solve(self, problem: Problem, run: Run) -> Outcome:
        from trackfolio.solvers.published.greedy.search import select_forwards

        plan = Plan(
            weighting=self._weighting(problem),
            validation_periods=self._validation_periods(problem),
            width=self.paths,
            diversity=self.diversity,
            polish=self.polish,
        )
        return select_forwards(plan, problem, run)

    def _weighting(self, problem: Problem) -> str:
        """The model asked for, or else the nearest to the objective."""
        if self.weighting:
            return self.weighting
        targeted = target_row(problem) is not None
        if isinstance(problem.objective, Variance | OnTrackingRisk):
            return "temv" if targeted else "tev"
        if problem.objective.needs_benchmark:
            return "temv" if targeted else "mse"
        return "mv" if targeted else "gmvp"

    def _validation_periods(self, problem: Problem) -> int:
        """How many periods rank the sets; 0 if the data cannot be split as asked."""
        if getattr(problem.objective, "probabilities", None):
            return 0
        share = PUBLISHED_VALIDATION if self.validation is None else self.validation
        count = round(share * problem.market.periods)
        return count if 2 <= count <= problem.market.periods - 2 else 0

    def _lacking_benchmark(self, problem: Problem) -> str | None:
        weighting = self._weighting(problem)
        if weighting == "gmvp" or (weighting == "mv" and target_row(problem)):
            return None
        if tracked_returns(problem) is None:
            return f"the {weighting} weighting without a benchmark"
        return None

    def _too_wide(self, problem: Problem) -> str | None:
        assets = len(problem.market.assets)
        most = TUNING.beam_cells // (self.paths * assets)
        if most_held(problem) > most:
            return f"a width of {self.paths} on {assets} assets unless max_assets is {most} or less"
        return None


class HillClimbing(Greedy):
    """Gavriushina's hill-climbing: add the best asset until none helps."""

    type: Literal["hill_climbing"] = "hill_climbing"
    """Chooses this solver."""


class _Wide(Greedy):
    width: Width = 5
    """How many portfolios are kept. Width times assets times the most that can be held may be 30
    million at most."""

    @property
    def paths(self) -> int:
        return self.width


class Beam(_Wide):
    """Gavriushina's beam search: keep and extend the best few portfolios."""

    type: Literal["beam"] = "beam"
    """Chooses this solver."""


class Widened(_Wide):
    """Gavriushina's widening: a beam fed with a diverse choice of each portfolio's extensions."""

    type: Literal["widened"] = "widened"
    """Chooses this solver."""
    dispersion: Literal["sum", "min_sum"] = "sum"
    """What the choice maximises: the sum of all distances, or of each one's least."""
    distance: Literal["squared_weights", "pearson"] = "squared_weights"
    """Between two portfolios: the difference of their sums of squared weights, or 1 minus the
    correlation of their returns."""

    @property
    def diversity(self) -> Diversity:
        return Diversity(self.dispersion, self.distance)
