"""Kahneman and Tversky's prospect utility."""

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from trackfolio.data.arrays import Floats
from trackfolio.data.errors import InputError
from trackfolio.data.fields import Fraction, Spec, Weight
from trackfolio.model.context import Context
from trackfolio.model.form import Distortion, Form, Ranking, saturated
from trackfolio.objectives.base import Objective, benchmark_of

Exponent = Annotated[float, Field(strict=True, ge=0.1, le=1)]
# Below 0.28 Tversky and Kahneman's function stops rising, and decision weights turn negative.
Curvature = Annotated[float, Field(strict=True, ge=0.28, le=1)]
Elevation = Annotated[float, Field(strict=True, ge=0.1, le=10)]
Decay = Annotated[float, Field(strict=True, gt=0, le=1000)]

# Tversky and Kahneman's (1992) estimate, for gains and for losses.
USUAL_EXPONENT = 0.88


class ProbabilityWeighting(Spec):
    """Decision weights, which overweight unlikely outcomes."""

    type: Literal["cumulative", "separable"] = "cumulative"
    """`separable` weights each probability alone; `cumulative` weights them by rank."""
    function: Literal["tversky_kahneman", "prelec"] = "tversky_kahneman"
    """The first is p^c / (p^c + (1 - p)^c)^(1/c), and `prelec` is exp(-b * (-ln p)^c)."""
    gamma: Curvature = 0.61
    """The curvature c for gains."""
    delta: Curvature = 0.69
    """The curvature c for losses."""
    gain_elevation: Elevation = 1.0
    """Prelec's b for gains. Below 1 it raises the curve."""
    loss_elevation: Elevation = 1.0
    """Prelec's b for losses."""

    @model_validator(mode="after")
    def _elevation_is_prelecs(self) -> Self:
        if self.function != "prelec" and (self.gain_elevation != 1 or self.loss_elevation != 1):
            raise ValueError('gain_elevation and loss_elevation need "function": "prelec"')
        return self

    @property
    def on_gains(self) -> Distortion:
        return Distortion(self.gamma, self.function == "prelec", self.gain_elevation)

    @property
    def on_losses(self) -> Distortion:
        return Distortion(self.delta, self.function == "prelec", self.loss_elevation)


class ExponentialValue(Spec):
    """A gain x is worth (1 - exp(-a x)) / a, and a loss -loss_aversion * (1 - exp(b x)) / b."""

    gain_decay: Decay = 10.0
    """a: the slope falls by a factor e over a gain of 1 / a."""
    loss_decay: Decay = 10.0
    """b: the same for losses."""


class Prospect(Objective):
    """Maximise the sum of v(return - reference): x^alpha, or -loss_aversion * (-x)^beta."""

    maximised = True

    type: Literal["prospect"] = "prospect"
    """Chooses this objective."""
    alpha: Exponent = USUAL_EXPONENT
    """The exponent on gains."""
    beta: Exponent = USUAL_EXPONENT
    """The exponent on losses."""
    loss_aversion: Annotated[float, Field(strict=True, gt=0, le=1000)] = 2.25
    """How much more a loss hurts than a gain pleases."""
    reference: Literal["benchmark"] | Weight = "benchmark"
    """What gains are measured from: the benchmark's return, or a constant return a period."""
    probabilities: list[Fraction] | None = None
    """Each period's probability, summing to 1. Without them each period has weight 1."""
    probability_weighting: ProbabilityWeighting | None = None
    """Distorts `probabilities`, which are then 1/T each when left out."""
    exponential_value: ExponentialValue | None = None
    """The piecewise exponential value function, in place of the powers `alpha` and `beta`."""

    @model_validator(mode="after")
    def _one_value_function(self) -> Self:
        if self.exponential_value and not self.alpha == self.beta == USUAL_EXPONENT:
            raise ValueError("exponential_value takes the place of alpha and beta; leave them out")
        return self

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
        sizes = np.abs(gains)
        if exponential := self.exponential_value:
            pleasure = saturated(sizes, exponential.gain_decay)
            pain = saturated(sizes, exponential.loss_decay)
        else:
            pleasure = sizes**self.alpha
            pain = sizes**self.beta
        values = np.where(gains >= 0, pleasure, -self.loss_aversion * pain)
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
        form = Form.of(
            market.returns,
            benchmark_of(market) if tracked else np.full(market.periods, float(self.reference)),
            power=self.alpha,
            down_power=self.beta,
            up=-on_gains,
            down=self.loss_aversion * on_losses,
            ranking=ranking,
        )
        if exponential := self.exponential_value:
            form = replace(form, up_power=1.0, up_decay=exponential.gain_decay)
            form = replace(form, down_power=1.0, down_decay=exponential.loss_decay)
        return form

    def _period_weights(self, periods: int) -> tuple[Floats, Floats, Ranking | None]:
        """Each period's weight as a gain and as a loss, and the ranking that multiplies them."""
        ones = np.ones(periods)
        weighting = self.probability_weighting
        if self.probabilities is None and weighting is None:
            return ones, ones, None
        chances = ones if self.probabilities is None else np.array(self.probabilities)
        chances = chances / chances.sum()
        if weighting is None:
            return chances, chances, None
        if weighting.type == "cumulative":
            return ones, ones, Ranking(chances, weighting.on_gains, weighting.on_losses)
        return weighting.on_gains(chances), weighting.on_losses(chances), None
