"""The least size of a trade."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.rule import Limit, Rule, compare
from trackfolio.data.arrays import Floats
from trackfolio.data.fields import (
    Size,
)
from trackfolio.model.charge import NO_TRADE
from trackfolio.model.context import Context
from trackfolio.model.region import Region
from trackfolio.model.results import ConstraintCheck


class MinTrade(Constraint):
    limits_trading = True

    min_trade: Size | None = None
    """The least that |weight - holding| may be, unless it is 0 or the whole position is sold."""

    def rules(self, context: Context) -> Iterator[Rule]:
        if self.min_trade is not None:
            holdings = context.holdings_for("constraints.min_trade")
            yield LeastTrade("min_trade", self.min_trade, context.assets, holdings.weights)


@dataclass(frozen=True, eq=False)
class LeastTrade(Limit):
    """Reports the smallest trade that leaves a position."""

    assets: tuple[str, ...]
    holdings: Floats

    def check(self, weights: Floats) -> ConstraintCheck:
        sizes = np.abs(weights - self.holdings)
        counted = (sizes > NO_TRADE) & (weights != 0)
        if not counted.any():
            return compare(self.name, 0.0)
        i = int(np.where(counted, sizes, np.inf).argmin())
        return compare(self.name, sizes[i], lower=self.limit, asset=self.assets[i])

    def narrow(self, region: Region) -> None:
        region.min_trade = np.maximum(region.min_trade, self.limit)
