"""Kahneman and Tversky's prospect utility."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from trackfolio.data.arrays import Floats
from trackfolio.data.errors import InputError
from trackfolio.data.fields import Fraction, Spec, Weight
from trackfolio.model.context import Context
from trackfolio.model.form import Form, Ranking, distorted
from trackfolio.objectives.base import Objective, benchmark_of

Exponent = Annotated[float, Field(strict=True, ge=0.1, le=1)]
# Below 0.28 the weighting function stops rising, and decision weights turn negative.
Curvature = Annotated[float, Field(strict=True, ge=0.28, le=1)]


class ProbabilityWeighting(Spec):
    """Tversky and Kahneman's (1992) decision weights, p^c / (p^c + (1 - p)^c)^(1/c)."""

    type: Literal["cumulative", "separable"] = "cumulative"
    """`separable` weights each probability alone; `cumulative` weights them by rank."""
    gamma: Curvature = 0.61
    """The curvature c for gains."""
    delta: Curvature = 0.69
    """The curvature c for losses."""


class Prospect(Objective):
    """Maximise the sum of v(return - reference): x^alpha, or -loss_aversion * (-x)^beta."""

    maximised = True

    type: Literal["prospect"] = "prospect"
    """Chooses this objective."""
    alpha: Exponent = 0.88
    """The exponent on gains."""
    beta: Exponent = 0.88
    """The exponent on losses."""
    loss_aversion: Annotated[float, Field(strict=True, gt=0, le=1000)] = 2.25
    """How much more a loss hurts than a gain pleases."""
    reference: Literal["benchmark"] | Weight = "benchmark"
    """What gains are measured from: the benchmark's return, or a constant return a period."""
    probabilities: list[Fraction] | None = None
    """Each period's probability, summing to 1. Without them each period has weight 1."""
    probability_weighting: ProbabilityWeighting | None = None
    """Distorts `probabilities`, which are then 1/T each when left out."""

    @property
    def needs_benchmark(self) -> bool:
        return self.reference == "benchmark"

    def check(self, context: Context) -> None:
        market = context.market
        super().check(context)
        if self.probabilities is None:
            return
        field, count = "objective.probabilities", len(self.probabilities)
        if count != market.periods:
            raise InputError(f"{field} has {count} values for {market.periods} periods", field)
        if abs((total := sum(self.probabilities)) - 1) > 1e-6:
            raise InputError(f"{field} sum to {total:.8g}; they must sum to 1", field)

    def utility(self, portfolio: Floats, benchmark: Floats | None) -> float | None:
        """The utility of a series of returns; None if it needs a benchmark and has none."""
        reference = benchmark if self.reference == "benchmark" else self.reference
        if reference is None:
            return None
        gains = portfolio - reference
        size = np.abs(gains)
        values = np.where(gains >= 0, size**self.alpha, -self.loss_aversion * size**self.beta)
        on_gains, on_losses, ranking = self._period_weights(len(gains))
        weights = ranking.weights(gains) if ranking else np.where(gains >= 0, on_gains, on_losses)
        return float(values @ weights)

    def value(self, context: Context, weights: Floats, portfolio: Floats) -> float:
        utility = self.utility(portfolio, context.market.benchmark)
        assert utility is not None
        return utility

    def form(self, context: Context) -> Form:
        market = context.market
        on_gains, on_losses, ranking = self._period_weights(market.periods)
        tracked = self.reference == "benchmark"
        return Form.of(
            market.returns,
            benchmark_of(market) if tracked else np.full(market.periods, float(self.reference)),
            power=self.alpha,
            down_power=self.beta,
            up=-on_gains,
            down=self.loss_aversion * on_losses,
            ranking=ranking,
        )

    def _period_weights(self, periods: int) -> tuple[Floats, Floats, Ranking | None]:
        ones, weighting = np.ones(periods), self.probability_weighting
        if self.probabilities is None and weighting is None:
            return ones, ones, None
        chances = ones if self.probabilities is None else np.array(self.probabilities)
        chances = chances / chances.sum()
        if weighting is None:
            return chances, chances, None
        if weighting.type == "cumulative":
            return ones, ones, Ranking(chances, weighting.gamma, weighting.delta)
        return distorted(chances, weighting.gamma), distorted(chances, weighting.delta), None
