"""What it costs to move from today's holdings."""

from math import fsum
from typing import Annotated, Self

from pydantic import Field

from trackfolio.data.arrays import Floats
from trackfolio.data.fields import Name, NonNegative, Size, Spec, changed
from trackfolio.model.charge import NO_TRADE, Charge
from trackfolio.model.context import Context

Rate = Annotated[float, Field(strict=True, ge=0, lt=1)]


class Costs(Spec):
    """Trading costs as a share of the portfolio's value. Without `holdings`, all is bought."""

    proportional: Rate | dict[Name, Rate] = 0.0
    """Times |trade|: 0.001 is 10 basis points. One rate, or rates by name with the rest free."""
    quadratic: Size | dict[Name, Size] = 0.0
    """Times the trade squared, for market impact. One rate, or rates by name."""
    buy: Rate | dict[Name, Rate] = 0.0
    """Times each purchase, on top of `proportional`, as for stamp duty."""
    sell: Rate | dict[Name, Rate] = 0.0
    """Times each sale, on top of `proportional`."""
    fixed: Rate | dict[Name, Rate] = 0.0
    """For each trade, whatever its size: a ticket of 30 in a fund of 10 million is 0.000003."""
    penalty: NonNegative | None = None
    """How many times the cost counts against the objective: 1, or 0 when `max_cost` is given."""
    max_cost: NonNegative | None = None
    """The most that all trades may cost together."""

    @property
    def objective_share(self) -> float:
        return float(self.max_cost is None) if self.penalty is None else self.penalty

    def uncapped(self) -> Self:
        """Without `max_cost`, and counting in the objective as before."""
        return changed(self, max_cost=None, penalty=self.objective_share)

    def of_trade(self, asset: str, trade: float) -> float:
        """The cost of changing an asset's weight by `trade`, which is negative for a sale."""

        def rate(given: float | dict[str, float]) -> float:
            return given.get(asset, 0.0) if isinstance(given, dict) else given

        linear = rate(self.proportional) + rate(self.buy if trade > 0 else self.sell)
        fixed = rate(self.fixed) * (abs(trade) > NO_TRADE)
        return linear * abs(trade) + rate(self.quadratic) * trade**2 + fixed

    def charge(self, context: Context) -> Charge:
        def rates(field: str) -> Floats:
            return context.per_asset(getattr(self, field), f"costs.{field}")

        holdings = context.holdings
        return Charge.of(
            holdings.weights,
            buy=rates("proportional") + rates("buy"),
            sell=rates("proportional") + rates("sell"),
            quadratic=rates("quadratic"),
            per_trade=rates("fixed"),
            constant=fsum(self.of_trade(name, -held) for name, held in holdings.outside.items()),
        )
