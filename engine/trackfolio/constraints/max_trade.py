"""The largest trade in any one asset."""

from collections.abc import Iterator

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.distance import Distance
from trackfolio.constraints.rule import Rule
from trackfolio.data.fields import (
    NonNegative,
)
from trackfolio.model.context import Context


class MaxTrade(Constraint):
    limits_trading = True
    largest = 1.0

    max_trade: NonNegative | None = None
    """The most that |weight - holding| may be for any one asset."""

    def rules(self, context: Context) -> Iterator[Rule]:
        if self.max_trade is not None:
            holdings = context.holdings_for("constraints.max_trade")
            yield Distance(
                "max_trade", self.max_trade, context.assets, holdings.weights, holdings.outside
            )
