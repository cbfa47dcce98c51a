"""What objectives and constraints know of a request, besides their own fields."""

from collections.abc import Collection, Container, Mapping
from dataclasses import dataclass, field, replace

from trackfolio.data.arrays import Flags, Floats
from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.data.names import members, per_asset
from trackfolio.model.holdings import Holdings
from trackfolio.model.issuers import Issuers


@dataclass(frozen=True, eq=False)
class Context:
    """Turns what a request says by name into arrays in the order of the market's assets.

    Names that are known but cannot be bought are passed over, such as an asset that has not yet
    listed in a backtest. Whatever reads names through here therefore follows a changing universe.
    """

    market: Market
    holdings: Holdings
    issuers: Issuers
    allows_shorts: bool = False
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
        return replace(self, market=market)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def members(self, names: Collection[str], field: str) -> Flags:
        """True for each named asset."""
        return members(self.market, names, field, self._elsewhere)

    def per_asset(
        self, value: float | Mapping[str, float], field: str, default: float = 0.0
    ) -> Floats:
        """One number for each asset, from one for all or from some by name."""
        return per_asset(self.market, value, field, default, self._elsewhere)

    def holdings_for(self, field: str) -> Holdings:
        if not self.holdings.given:
            message = f"{field} needs holdings to trade from; give {{}} for all cash"
            raise InputError(message, "holdings")
        return self.holdings

    def history_for(self, field: str) -> Market:
        if not self.market.periods:
            raise InputError(f"{field} needs a history of returns; give data", "data")
        return self.market

    @property
    def _elsewhere(self) -> Container[str]:
        return self.holdings.outside
