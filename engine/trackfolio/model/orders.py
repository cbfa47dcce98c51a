"""What an answer says of whole lots. Money is in the unit of the budget and the prices."""

from typing import Literal

from trackfolio.data.fields import Record


class Order(Record):
    """One asset's trade."""

    asset: str
    """The asset's name."""
    side: Literal["buy", "sell"]
    """The direction."""
    quantity: float | None
    """Shares to trade: a whole number unless the holding is not one. Null without a price."""
    price: float | None
    """The price of a share. Null for a holding outside the data that was given none."""
    value: float
    """Quantity times price."""
    cost: float
    """What the trade costs, on top of its value."""


class LotsResult(Record):
    """The portfolio in whole shares. `invested`, `cost` and `cash` sum to the budget."""

    quantities: dict[str, int]
    """Shares of each held asset after the orders; negative for a short position."""
    orders: list[Order]
    """The trades from the holdings: sales first, since they pay for the purchases."""
    invested: float
    """The value of the positions, with short ones negative."""
    cost: float
    """What the orders cost together."""
    cash: float
    """Money left after the orders and their costs."""
