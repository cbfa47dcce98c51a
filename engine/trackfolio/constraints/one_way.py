"""Bans on buying or on selling."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.rule import Rule, compare
from trackfolio.data.arrays import TOLERANCE, Flags, Floats
from trackfolio.data.fields import (
    Name,
    Switch,
)
from trackfolio.data.names import listing
from trackfolio.model.context import Context
from trackfolio.model.region import Region
from trackfolio.model.results import ConstraintCheck


class OneWay(Constraint):
    limits_trading = True
    always_binds = True

    no_buy: Switch | list[Name] = False
    """Assets whose weight may not rise above their holding: a list, or `true` for all."""
    no_sell: Switch | list[Name] = False
    """Assets whose weight may not fall below their holding: a list, or `true` for all."""

    def rules(self, context: Context) -> Iterator[Rule]:
        if self.no_buy:
            yield _ban("no_buy", self.no_buy, 1.0, context)
        if self.no_sell:
            yield _ban("no_sell", self.no_sell, -1.0, context)


def _ban(name: str, asked: bool | list[str], direction: float, context: Context) -> Rule:
    holdings = context.holdings_for(f"constraints.{name}")
    names = [*context.assets, *holdings.outside] if isinstance(asked, bool) else asked
    members = context.members(names, f"constraints.{name}")
    # What is held outside the data is closed, whatever the portfolio.
    closed = {n: -direction * w for n, w in holdings.outside.items() if n in names}
    return Ban(name, direction, context.assets, members, holdings.weights, closed)


@dataclass(frozen=True, eq=False)
class Ban(Rule):
    """The value is the largest trade of a member in the banned direction."""

    # 1 bans purchases, and -1 sales.
    direction: float
    assets: tuple[str, ...]
    members: Flags
    holdings: Floats
    # Trades in that direction of members outside the data.
    forced: dict[str, float]

    def check(self, weights: Floats) -> ConstraintCheck:
        trades = self.direction * (weights - self.holdings) * self.members
        trades = np.append(trades, list(self.forced.values()))
        i = int(trades.argmax())
        asset = (*self.assets, *self.forced)[i] if trades[i] > 0 else None
        return compare(self.name, max(trades[i], 0.0), upper=0.0, asset=asset)

    def narrow(self, region: Region) -> None:
        if self.direction > 0:
            region.bound(high=np.where(self.members, self.holdings, np.inf))
        else:
            region.bound(low=np.where(self.members, self.holdings, -np.inf))
        if closed := [name for name, trade in self.forced.items() if trade > TOLERANCE]:
            region.rule_out(self.name, f"the data lacks {listing(closed)}, which must be closed")
