"""The `lots` of a request."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from trackfolio.data.arrays import Floats
from trackfolio.data.fields import Count, Name, Size, Spec
from trackfolio.model.orders import LotsResult

if TYPE_CHECKING:
    from trackfolio.constraints.rule import Rule
    from trackfolio.problem.problem import Problem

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

    def rules(self, problem: "Problem") -> "list[Rule]":
        """The rules that stand in for the budget's."""
        # Imported late, because rules are built on the records that describe lots.
        from trackfolio.solvers.lots.rules import funding_rules

        return funding_rules(problem, self)

    def describe(self, problem: "Problem", weights: Floats) -> LotsResult | None:
        """Quantities, orders and cash; None for weights that are not whole lots."""
        from trackfolio.solvers.lots.orders import describe

        return describe(problem, self, weights)
