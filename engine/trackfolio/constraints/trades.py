"""Rules on the move from today's holdings."""

from dataclasses import dataclass

import numpy as np

from trackfolio.constraints.costs import Holdings
from trackfolio.constraints.rule import compare
from trackfolio.data.arrays import TOLERANCE, Floats
from trackfolio.model.region import Region, Row, TradeCap, TradeCharge
from trackfolio.model.results import ConstraintCheck


@dataclass(frozen=True, eq=False)
class TradeTotal:
    """A cap on turnover or on cost."""

    name: str
    holdings: Holdings
    charge: TradeCharge
    limit: float

    def check(self, weights: Floats) -> ConstraintCheck:
        total = self.charge.total(weights - self.holdings.weights)
        return compare(self.name, total, upper=self.limit)

    def narrow(self, region: Region) -> None:
        region.trade_caps.append(TradeCap(self.name, self.charge, self.limit))


@dataclass(frozen=True, eq=False)
class MaxTrade:
    assets: tuple[str, ...]
    holdings: Holdings
    limit: float
    name: str = "max_trade"

    def check(self, weights: Floats) -> ConstraintCheck:
        outside = self.holdings.outside
        sizes = np.abs(np.append(weights - self.holdings.weights, list(outside.values())))
        i = int(sizes.argmax())
        return compare(self.name, sizes[i], upper=self.limit, asset=(*self.assets, *outside)[i])

    def narrow(self, region: Region) -> None:
        # A holding that passes the limit by a rounding error can still be sold whole.
        held = self.holdings.weights
        room = np.where(np.abs(np.abs(held) - self.limit) < 1e-12, np.abs(held), self.limit)
        np.maximum(region.low, held - room, out=region.low)
        np.minimum(region.high, held + room, out=region.high)
        forced = max(map(abs, self.holdings.outside.values()), default=0.0)
        if forced > self.limit + TOLERANCE:
            region.rows.append(Row(self.name, np.ones(len(held)), -np.inf, 0.0))
