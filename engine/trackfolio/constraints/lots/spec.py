"""The `lots` of a request."""

from typing import Annotated

from pydantic import Field

from trackfolio.data.fields import Count, Name, Size, Spec

Money = Annotated[float, Field(strict=True, gt=0, le=1e15)]


class Lots(Spec):
    """Whole lots bought with a budget. A weight is then quantity times price over the budget."""

    budget: Money
    """The portfolio's value before trading, cash included."""
    prices: dict[Name, Money]
    """Each asset's price. An excluded asset needs none."""
    lot_sizes: Count | dict[Name, Count] = 1
    """Shares in a lot: one number, or by name with 1 for the rest. Positions are whole lots."""
    max_cash: Size | None = None
    """The most cash that may be left, as a share of the budget. When left out, about what
    rounding can leave: the result's constraints show the figure."""
