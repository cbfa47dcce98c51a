"""What it costs to move from today's holdings."""

from math import fsum
from typing import Annotated, Self

from pydantic import Field

from trackfolio.data.fields import Name, NonNegative, Size, Spec, changed
from trackfolio.model.charge import Charge
from trackfolio.model.context import Context

Rate = Annotated[float, Field(strict=True, ge=0, lt=1)]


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

    def uncapped(self) -> Self:
        """Without `max_cost`, and counting in the objective as before."""
        return changed(self, max_cost=None, penalty=self.objective_share)

    def of_trade(self, asset: str, trade: float) -> float:
        rates = (self.proportional, self.quadratic)
        linear, quadratic = (r.get(asset, 0.0) if isinstance(r, dict) else r for r in rates)
        return linear * abs(trade) + quadratic * trade**2

    def charge(self, context: Context) -> Charge:
        holdings = context.holdings
        rates = context.per_asset(self.proportional, "costs.proportional")
        return Charge.of(
            holdings.weights,
            buy=rates,
            sell=rates,
            quadratic=context.per_asset(self.quadratic, "costs.quadratic"),
            constant=fsum(self.of_trade(name, -held) for name, held in holdings.outside.items()),
        )
