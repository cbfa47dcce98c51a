"""Objectives on the shortfall: the benchmark's return minus the portfolio's."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from trackfolio.data.arrays import Floats
from trackfolio.model.context import Context
from trackfolio.model.form import Form
from trackfolio.objectives.base import Objective, Regularized, benchmark_of


def tail_mean(losses: Floats, level: float) -> float:
    """CVaR: the mean of the worst 1 - level of the losses, the last of them counted in part."""
    count = (1 - level) * len(losses)
    shares = np.clip(count - np.arange(len(losses)), 0, 1)
    return float(np.sort(losses)[::-1] @ shares / count)


class Downside(Regularized):
    """Minimise the mean over all periods of max(-e, 0)."""

    type: Literal["downside"] = "downside"
    """Chooses this objective."""

    def value(self, context: Context, weights: Floats, portfolio: Floats) -> float:
        return float(np.maximum(benchmark_of(context.market) - portfolio, 0).mean())

    def form(self, context: Context) -> Form:
        market = context.market
        share = 1 / market.periods
        return Form.of(market.returns, benchmark_of(market), power=1, up=0.0, down=share)


class WorstCase(Objective):
    """Minimise the largest -e. It is negative for a portfolio that wins in every period."""

    type: Literal["worst_case"] = "worst_case"
    """Chooses this objective."""

    def value(self, context: Context, weights: Floats, portfolio: Floats) -> float:
        return float((benchmark_of(context.market) - portfolio).max())

    def form(self, context: Context) -> Form:
        market = context.market
        return Form.of(market.returns, benchmark_of(market), power=1, up=0.0, tail=True)


class Cvar(Objective):
    """Minimise the mean of -e over the worst 1 - level of the periods."""

    type: Literal["cvar"] = "cvar"
    """Chooses this objective."""
    level: Annotated[float, Field(strict=True, gt=0, lt=1)] = 0.95
    """The confidence level: 0.95 averages the worst 5% of periods."""

    def value(self, context: Context, weights: Floats, portfolio: Floats) -> float:
        return tail_mean(benchmark_of(context.market) - portfolio, self.level)

    def form(self, context: Context) -> Form:
        market = context.market
        share = 1 / max((1 - self.level) * market.periods, 1)
        return Form.of(market.returns, benchmark_of(market), power=1, up=0.0, down=share, tail=True)
