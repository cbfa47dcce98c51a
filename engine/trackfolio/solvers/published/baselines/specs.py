"""The specs of the baselines."""

from typing import Literal

import numpy as np

from trackfolio.data.arrays import TOLERANCE
from trackfolio.data.fields import Weight
from trackfolio.model.region import Region
from trackfolio.problem.problem import Problem
from trackfolio.solvers.base import Solver
from trackfolio.solvers.published.baselines import allocation
from trackfolio.solvers.published.scope import Shapes, constraint_that, unserved_shape
from trackfolio.solvers.run import Outcome, Run


class Baseline(Solver):
    """A fixed allocation rule. It does not look at the objective, which is only reported."""


class EqualWeight(Baseline):
    """The same weight on every allowed asset, as nearly as their bounds permit."""

    type: Literal["equal_weight"] = "equal_weight"
    """Chooses this solver."""

    def refusal(self, problem: Problem) -> str | None:
        return _against_holding_all(problem)

    def solve(self, problem: Problem, run: Run) -> Outcome:
        return allocation.equal_weight(problem, run)


class RiskBased(Baseline):
    """An allocation rule that needs a covariance."""

    covariance: Literal["sample", "ledoit_wolf"] = "sample"
    """The estimate of the assets' covariance."""

    def refusal(self, problem: Problem) -> str | None:
        if not problem.market.periods:
            return "a request without a history of returns"
        if problem.market.periods < 2:
            return "a single period, which has no covariance"
        return self._against_mandate(problem)

    def _against_mandate(self, problem: Problem) -> str | None:
        if unserved := unserved_shape(problem, Shapes.NONE):
            return unserved
        return None if problem.region.is_convex else "max_assets, min_assets or min_weight"


class MostDiversified(RiskBased):
    """The highest ratio of the assets' weighted volatilities to the portfolio's volatility."""

    type: Literal["most_diversified"] = "most_diversified"
    """Chooses this solver."""

    def solve(self, problem: Problem, run: Run) -> Outcome:
        return allocation.most_diversified(problem, run, self.covariance)


class MaxSharpe(RiskBased):
    """The highest ratio of mean return above the risk-free rate to volatility."""

    type: Literal["max_sharpe"] = "max_sharpe"
    """Chooses this solver."""
    risk_free_rate: Weight = 0.0
    """The riskless return a period."""

    def solve(self, problem: Problem, run: Run) -> Outcome:
        return allocation.max_sharpe(problem, run, self.covariance, self.risk_free_rate)


class RiskParity(RiskBased):
    """Every allowed asset that is not at a bound adds the same to the portfolio's variance."""

    type: Literal["risk_parity"] = "risk_parity"
    """Chooses this solver."""

    def solve(self, problem: Problem, run: Run) -> Outcome:
        from trackfolio.solvers.published.baselines.parity import risk_parity

        return risk_parity(problem, run, self.covariance)

    def _against_mandate(self, problem: Problem) -> str | None:
        if refusal := _against_holding_all(problem):
            return refusal
        riskless = problem.region.holdable & (np.ptp(problem.market.returns, axis=0) < 1e-12)
        if riskless.any():
            return f"{problem.market.assets[riskless.argmax()]!r}, whose return never varies"
        return None


def _against_holding_all(problem: Problem) -> str | None:
    """What keeps a rule from holding every allowed asset long."""
    region = problem.region
    if region.max_assets < region.holdable.sum():
        return "max_assets, as it holds every asset that is not excluded"
    if region.min_size[region.holdable].sum() > region.budget + TOLERANCE:
        return "a min_weight too large for every asset to be held"
    return unserved_shape(problem, Shapes.NONE) or constraint_that(problem, _has_short_only)


def _has_short_only(region: Region) -> bool:
    """Whether some asset can be held short, and not long."""
    return bool((region.holdable & np.greater(*region.long_range)).any())
