"""What objectives and constraints know of a request, besides their own fields."""

from collections.abc import Collection, Container, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from trackfolio.data.arrays import Flags, Floats
from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.data.names import listing, members, per_asset
from trackfolio.model.account import Account
from trackfolio.model.holdings import Holdings
from trackfolio.model.index import Index
from trackfolio.model.issuers import Issuers
from trackfolio.model.risk.covariance import factored
from trackfolio.model.risk.estimate import estimated_risk
from trackfolio.model.risk.factor import FactorRisk
from trackfolio.model.risk.shape import Risk
from trackfolio.model.risk.spec import RiskModel
from trackfolio.model.risk.tracking import CovarianceRisk, TrackingRisk


@dataclass(frozen=True, eq=False)
class Context:
    """Turns what a request says by name into arrays in the order of the market's assets.

    Names that are known but cannot be bought are passed over, such as an asset that has not yet
    listed in a backtest. Whatever reads names through here therefore follows a changing universe.
    The methods that end in `_for` refuse a request that lacks what a field needs.
    """

    market: Market
    holdings: Holdings
    issuers: Issuers
    index: Index | None = None
    risk_model: RiskModel | None = None
    # A covariance of one period's returns that the objective was given.
    covariance: list[list[float]] | None = None
    periods_per_year: float | None = None
    account: Account | None = None
    allows_shorts: bool = False
    whole_lots: bool = False
    # Names that a list may have although they are neither in the market nor absent from it.
    elsewhere: Container[str] = ()
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, market: Market) -> "Context":
        """For a request that gives a market and nothing else."""
        return cls(market, Holdings.of(market, None), Issuers.of(market.assets, {}))

    @property
    def assets(self) -> tuple[str, ...]:
        return self.market.assets

    def on(self, market: Market) -> "Context":
        """The same request on other returns of the same assets."""
        return self if market is self.market else replace(self, market=market)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def members(self, names: Collection[str], field: str) -> Flags:
        """True for each named asset."""
        return members(self.market, names, field, self.elsewhere)

    def per_asset(
        self, value: float | Mapping[str, float], field: str, default: float = 0.0
    ) -> Floats:
        """One number for each asset, from one for all or from some by name."""
        return per_asset(self.market, value, field, default, self.elsewhere)

    def coefficients(self, named: Mapping[str, float], field: str) -> Floats:
        """As `per_asset`, with a warning for assets left out, which a solver would take as 0."""
        if missing := [name for name in self.assets if name not in named]:
            self.warn(f"{field} has no coefficient for {listing(missing, 20)}, taken as 0.")
        return self.per_asset(named, field)

    def holdings_for(self, field: str) -> Holdings:
        if not self.holdings.given:
            message = f"{field} needs holdings or an account to trade from; give {{}} for all cash"
            raise InputError(message, "holdings")
        return self.holdings

    def history_for(self, field: str) -> Market:
        if not self.market.periods:
            raise InputError(f"{field} needs a history of returns; give data", "data")
        return self.market

    def index_for(self, field: str) -> Index:
        if self.index is None:
            message = f"{field} needs the index's weights; give benchmark_weights"
            raise InputError(message, "benchmark_weights")
        return self.index

    def factors_for(self, field: str) -> FactorRisk:
        if self.risk_model is None:
            raise InputError(f"{field} needs factors; give a risk_model", "risk_model")
        risk = self.risk_for(field)
        assert isinstance(risk, FactorRisk)
        return risk

    def risk_for(self, field: str) -> TrackingRisk:
        if refusal := self._why_no_risk(field):
            raise refusal
        return self._risk

    @property
    def reported_risk(self) -> TrackingRisk | None:
        """The risk, if something has asked for it or the index's weights are known."""
        asked = "_risk" in vars(self)
        available = self.index is not None and not self._why_no_risk("risk")
        return self._risk if asked or available else None

    def _why_no_risk(self, field: str) -> InputError | None:
        if self.index is None and (self.risk_model or self.market.benchmark is None):
            series = "" if self.risk_model else ", or its returns as data.benchmark"
            message = f"{field} needs the index's weights; give benchmark_weights{series}"
            return InputError(message, "benchmark_weights")
        if self.risk_model:
            return None
        if self.market.periods < 2 and not self._has_covariance:
            return InputError(
                f"{field} needs a risk_model, or at least two periods of data", "data"
            )
        if self.periods_per_year is None:
            message = f"{field} is annual, and the data has no dates; give periods_per_year"
            return InputError(message, "periods_per_year")
        return None

    @property
    def _has_covariance(self) -> bool:
        return self.covariance is not None and self.index is not None

    @cached_property
    def _risk(self) -> TrackingRisk:
        if self.risk_model and self.index:
            return FactorRisk(self.risk_model, self.assets, self.index, self.warn)
        assert self.periods_per_year is not None
        if self.covariance is None or self.index is None:
            return estimated_risk(self.market, self.index, self.periods_per_year)
        rows = factored(self.covariance, self.market).rows * np.sqrt(self.periods_per_year)
        centre = self.index.weights
        return CovarianceRisk(
            Risk(rows, rows @ centre, 0 * centre, centre), self.assets, self.index
        )
