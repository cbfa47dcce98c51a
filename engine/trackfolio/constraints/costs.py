"""Today's holdings, and what it costs to move from them."""

from dataclasses import dataclass
from math import fsum
from typing import Annotated

import numpy as np
from pydantic import Field

from trackfolio.data.arrays import Floats
from trackfolio.data.errors import InputError
from trackfolio.data.fields import Name, NonNegative, Size, Spec
from trackfolio.data.market import Market
from trackfolio.data.names import per_asset
from trackfolio.model.region import TradeCharge

Rate = Annotated[float, Field(strict=True, ge=0, lt=1)]


@dataclass(frozen=True, eq=False)
class Holdings:
    """Weights held now: those of the data's assets, and those outside it, which get sold."""

    weights: Floats
    outside: dict[str, float]

    @classmethod
    def of(cls, market: Market, named: dict[str, float] | None) -> "Holdings":
        named = named or {}
        # A little over 1 is rounding in the caller's books; more is another unit.
        if (total := fsum(named.values())) > 1.01:
            raise InputError(
                f"holdings sum to {total:.6g}; give fractions of the portfolio's value, which "
                "sum to 1, or to less where there is cash",
                "holdings",
            )
        outside = {n: w for n, w in sorted(named.items()) if n not in market.position and w}
        return cls(per_asset(market, named, "holdings", also=named), outside)

    @property
    def turnover(self) -> TradeCharge:
        """Buys plus sells."""
        count, sold = len(self.weights), fsum(map(abs, self.outside.values()))
        return TradeCharge(np.ones(count), np.zeros(count), sold)


class Costs(Spec):
    """Trading costs as a share of the portfolio's value. Without `holdings`, all is bought."""

    proportional: Rate | dict[Name, Rate] = 0.0
    """Times |trade|: 0.001 is 10 basis points. One rate, or rates by name with the rest free."""
    quadratic: Size | dict[Name, Size] = 0.0
    """Times the trade squared, for market impact. One rate, or rates by name."""
    penalty: NonNegative | None = None
    """How many times the cost counts against the objective: 1, or 0 when `max_cost` is given."""
    max_cost: NonNegative | None = None
    """The most that all trades may cost together."""

    @property
    def objective_share(self) -> float:
        return float(self.max_cost is None) if self.penalty is None else self.penalty

    def of_trade(self, asset: str, trade: float) -> float:
        rates = (self.proportional, self.quadratic)
        linear, quadratic = (r.get(asset, 0.0) if isinstance(r, dict) else r for r in rates)
        return linear * abs(trade) + quadratic * trade**2

    def charge(self, market: Market, holdings: Holdings) -> TradeCharge:
        outside = holdings.outside
        return TradeCharge(
            per_asset(market, self.proportional, "costs.proportional", also=outside),
            per_asset(market, self.quadratic, "costs.quadratic", also=outside),
            fsum(self.of_trade(name, weight) for name, weight in outside.items()),
        )
