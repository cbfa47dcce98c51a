"""Objectives on the size of e, the portfolio's return minus the benchmark's."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from trackfolio.data.arrays import Floats
from trackfolio.data.fields import Fraction, Switch
from trackfolio.model.context import Context
from trackfolio.model.form import Form
from trackfolio.objectives.base import Regularized, benchmark_of


class Absolute(Regularized):
    """Minimise the sum over periods of |e|, where e is portfolio minus benchmark return."""

    type: Literal["absolute"] = "absolute"
    """Chooses this objective."""

    def value(self, context: Context, weights: Floats, portfolio: Floats) -> float:
        return float(np.abs(portfolio - benchmark_of(context.market)).sum())

    def form(self, context: Context) -> Form:
        market = context.market
        return Form.of(market.returns, benchmark_of(market), power=1)


class Rms(Regularized):
    """Minimise the root of the mean of e squared."""

    type: Literal["rms"] = "rms"
    """Chooses this objective."""
    loss_aversion: Annotated[float, Field(strict=True, gt=0, le=1000)] = 1.0
    """Multiplies negative e before it is squared (Maringer)."""

    def value(self, context: Context, weights: Floats, portfolio: Floats) -> float:
        error = portfolio - benchmark_of(context.market)
        return float(np.sqrt(np.mean(np.where(error < 0, self.loss_aversion * error, error) ** 2)))

    def form(self, context: Context) -> Form:
        market = context.market
        share = 1 / market.periods
        down = share * self.loss_aversion**2
        return Form.of(market.returns, benchmark_of(market), power=2, up=share, down=down, root=2)


class Enhanced(Regularized):
    """Minimise tradeoff * error - (1 - tradeoff) * mean(e); error = mean(|e|^power)^(1/power)."""

    type: Literal["enhanced"] = "enhanced"
    """Chooses this objective."""
    tradeoff: Fraction = 0.5
    """1 tracks alone; 0 seeks excess return alone."""
    power: Annotated[float, Field(strict=True, ge=1, le=8)] = 2.0
    """1 makes the error a mean absolute error, 2 a root mean square."""
    downside_only: Switch = False
    """Count only negative e as error."""

    def value(self, context: Context, weights: Floats, portfolio: Floats) -> float:
        excess = portfolio - benchmark_of(context.market)
        sizes = np.maximum(-excess, 0) if self.downside_only else np.abs(excess)
        error = np.mean(sizes**self.power) ** (1 / self.power)
        return float(self.tradeoff * error - (1 - self.tradeoff) * excess.mean())

    def form(self, context: Context) -> Form:
        market = context.market
        benchmark = benchmark_of(market)
        share = 1 / market.periods
        reward = 1 - self.tradeoff
        power = self.power if self.tradeoff else 1.0
        return Form.of(
            market.returns,
            benchmark,
            power=power,
            up=0.0 if self.downside_only else share,
            down=share,
            root=power,
            scale=self.tradeoff,
            linear=-reward * market.returns.mean(axis=0),
            constant=reward * float(benchmark.mean()),
        )
