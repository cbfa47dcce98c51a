"""What an answer says of shares and money. Money is in the unit of the prices."""

from typing import Literal

from trackfolio.data.fields import Record


class Order(Record):
    """One asset's trade."""

    asset: str
    """The asset's name."""
    side: Literal["buy", "sell"]
    """The direction."""
    quantity: float | None
    """Shares to trade: whole with `lots`, unless the holding is not. Null without a price."""
    price: float | None
    """The price of a share. Null for an asset that was given none."""
    value: float
    """Quantity times price."""
    cost: float
    """What the trade costs, on top of its value."""


class LotsResult(Record):
    """The portfolio in whole shares. `invested`, `cost` and `cash` sum to the budget."""

    quantities: dict[str, int | float]
    """Shares of each held asset after the orders; negative for a short position. They are whole
    lots, but for an account's positions that are not traded."""
    orders: list[Order]
    """The trades from the holdings: sales first, since they pay for the purchases."""
    invested: float
    """The value of the positions, with short ones negative."""
    cost: float
    """What the orders cost together."""
    cash: float
    """Money left after the orders and their costs."""


class AccountResult(Record):
    """The account after the orders. `invested`, `cost` and `cash` sum to `value`."""

    value: float
    """Its value before trading, with the cash flow."""
    quantities: dict[str, float]
    """Shares of each held asset that has a price; negative for a short position."""
    invested: float
    """The value of the positions, with short ones negative."""
    cost: float
    """What the orders cost together."""
    cash: float
    """Money left after the orders and their costs."""
