"""A cap on the number of trades."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.charges import ChargeLimit
from trackfolio.constraints.rule import Rule
from trackfolio.model.charge import Charge
from trackfolio.model.context import Context


class MaxTrades(Constraint):
    limits_trading = True

    max_trades: Annotated[int, Field(strict=True, ge=0, le=10**9)] | None = None
    """The most assets that may be bought or sold. The others keep exactly their holdings."""

    def rules(self, context: Context) -> Iterator[Rule]:
        if self.max_trades is not None:
            holdings = context.holdings_for("constraints.max_trades")
            count = Charge.of(holdings.weights, per_trade=1.0, constant=len(holdings.outside))
            yield TradeCount("max_trades", self.max_trades, count)


class TradeCount(ChargeLimit):
    whole = True
