"""A cap on buys plus sells."""

from collections.abc import Iterator
from math import fsum

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.charges import ChargeLimit
from trackfolio.constraints.rule import Rule
from trackfolio.data.fields import (
    NonNegative,
)
from trackfolio.model.charge import Charge
from trackfolio.model.context import Context


class MaxTurnover(Constraint):
    limits_trading = True
    largest = 2.0

    max_turnover: NonNegative | None = None
    """The most that |weight - holding| may sum to over all assets: buys plus sells."""

    def rules(self, context: Context) -> Iterator[Rule]:
        if self.max_turnover is not None:
            holdings = context.holdings_for("constraints.max_turnover")
            sold = fsum(map(abs, holdings.outside.values()))
            turnover = Charge.of(holdings.weights, buy=1.0, sell=1.0, constant=sold)
            yield ChargeLimit("max_turnover", self.max_turnover, turnover)
