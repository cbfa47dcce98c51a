"""Objectives on a variance: of the tracking error, or Markowitz's."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Self

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.errors import InputError
from trackfolio.data.fields import Name, NonNegative, Weight
from trackfolio.data.market import Market
from trackfolio.data.names import per_asset, rescaled
from trackfolio.model.context import Context
from trackfolio.model.form import Form
from trackfolio.model.index import Index
from trackfolio.model.risk.covariance import Covariance, factored
from trackfolio.objectives.base import Objective, Regularized, benchmark_of


class _OnCovariance(Objective):
    covariance: Covariance = "sample"
    """`sample` (divisor T - 1), `ledoit_wolf`, or a matrix in the order of the data's assets."""

    @property
    def needs_benchmark(self) -> bool:
        return False

    @property
    def uses_series(self) -> bool:
        return self.covariance == "sample"

    def check(self, context: Context) -> None:
        market = context.market
        super().check(context)
        if not isinstance(self.covariance, str):
            factored(self.covariance, market, context.warn)
        elif market.periods < 2:
            raise InputError("a variance needs at least two periods of data", "data")

    @property
    def given_covariance(self) -> list[list[float]] | None:
        return None if isinstance(self.covariance, str) else self.covariance

    def among(self, whole: Market, eligible: Sequence[str]) -> Self:
        if isinstance(self.covariance, str):
            return self
        kept = [whole.position[name] for name in eligible]
        matrix = np.array(self.covariance)[np.ix_(kept, kept)]
        return self.model_copy(update={"covariance": matrix.tolist()})

    def _form_around(self, market: Market, centre: Floats) -> Form:
        covariance = factored(self.covariance, market)
        ridge = np.full(len(centre), covariance.diagonal)
        rows = covariance.rows
        return Form.of(rows, rows @ centre, power=2, ridge=ridge, centre=centre)

    def _variance(self, market: Market, weights: Floats, portfolio: Floats) -> float:
        if self.uses_series:
            return float(np.var(portfolio, ddof=1))
        return factored(self.covariance, market).variance(weights)


class Variance(_OnCovariance, Regularized):
    """Minimise the variance of e (divisor T - 1), or ex ante (w - b)' C (w - b)."""

    type: Literal["variance"] = "variance"
    """Chooses this objective."""
    benchmark_weights: dict[Name, Weight] | None = None
    """The benchmark's weights b by asset, summing to 1. They make the variance ex ante, as
    the request's own `benchmark_weights` do."""

    @property
    def needs_benchmark(self) -> bool:
        return self.benchmark_weights is None

    @property
    def uses_series(self) -> bool:
        return self.benchmark_weights is None

    def check(self, context: Context) -> None:
        super().check(context)
        field = "objective.benchmark_weights"
        if self.benchmark_weights is None:
            if self.covariance != "sample":
                raise InputError(f"a shrunk or given covariance needs {field}", field)
        elif abs((total := self._centre(context.market).sum()) - 1) > 1e-3:
            raise InputError(f"{field} sum to {total:.6g}; they must sum to 1", field)

    def value(self, context: Context, weights: Floats, portfolio: Floats) -> float:
        market = context.market
        if self.benchmark_weights is None:
            return float(np.var(portfolio - benchmark_of(market), ddof=1))
        return self._variance(market, weights - self._centre(market), portfolio)

    def form(self, context: Context) -> Form:
        market = context.market
        form = self._form_around(market, self._centre(market))
        if self.benchmark_weights is not None:
            return form
        benchmark = benchmark_of(market)
        return replace(form, target=(benchmark - benchmark.mean()) / np.sqrt(market.periods - 1))

    @property
    def own_index(self) -> dict[str, float] | None:
        return self.benchmark_weights

    def against(self, index: Index) -> Self:
        if self.benchmark_weights is not None or index.outside:
            return self
        members = {name: weight for name, weight in index.named.items() if weight}
        return self.model_copy(update={"benchmark_weights": members})

    def among(self, whole: Market, eligible: Sequence[str]) -> Self:
        restricted = super().among(whole, eligible)
        if self.benchmark_weights is None:
            return restricted
        index = rescaled(self.benchmark_weights, eligible, "objective.benchmark_weights")
        return restricted.model_copy(update={"benchmark_weights": index})

    def _centre(self, market: Market) -> Floats:
        return per_asset(market, self.benchmark_weights or {}, "objective.benchmark_weights")


class MinVariance(_OnCovariance):
    """Minimise the variance of the portfolio's return, w' C w."""

    type: Literal["min_variance"] = "min_variance"
    """Chooses this objective."""

    def value(self, context: Context, weights: Floats, portfolio: Floats) -> float:
        return self._variance(context.market, weights, portfolio)

    def form(self, context: Context) -> Form:
        market = context.market
        return self._form_around(market, np.zeros(len(market.assets)))


class MeanVariance(_OnCovariance):
    """Minimise w' C w - risk_tolerance * mean return."""

    type: Literal["mean_variance"] = "mean_variance"
    """Chooses this objective."""
    risk_tolerance: NonNegative = 1.0
    """The variance accepted for one unit of mean return a period. 0 is minimum variance."""

    def value(self, context: Context, weights: Floats, portfolio: Floats) -> float:
        reward = self.risk_tolerance * float(portfolio.mean())
        return self._variance(context.market, weights, portfolio) - reward

    def form(self, context: Context) -> Form:
        market = context.market
        form = self._form_around(market, np.zeros(len(market.assets)))
        return replace(form, linear=-self.risk_tolerance * market.returns.mean(axis=0))
