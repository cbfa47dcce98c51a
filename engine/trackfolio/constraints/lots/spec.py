"""The `lots` of a request."""

from trackfolio.data.errors import InputError
from trackfolio.data.fields import Count, Name, Size, Spec
from trackfolio.model.account import Account, Money


class Lots(Spec):
    """Whole lots bought with a budget. A weight is then quantity times price over the budget."""

    budget: Money | None = None
    """The portfolio's value before trading, cash included. An `account` gives it."""
    prices: dict[Name, Money] | None = None
    """Each asset's price. An excluded asset needs none. An `account` gives them."""
    lot_sizes: Count | dict[Name, Count] = 1
    """Shares in a lot: one number, or by name with 1 for the rest. Positions are whole lots."""
    max_cash: Size | None = None
    """The most cash that may be left, as a share of the budget. When left out, about what
    rounding can leave: the result's constraints show the figure."""

    def funded_by(self, account: Account | None) -> "FundedLots":
        for field in ("budget", "prices"):
            given = getattr(self, field) is not None
            if given and account:
                message = f"the account stands in for lots.{field}; give one or the other"
                raise InputError(message, f"lots.{field}")
            if not given and not account:
                raise InputError(f"lots needs lots.{field}, or an account", f"lots.{field}")
        fields = dict(self)
        if account:
            fields |= {"budget": account.value, "prices": account.prices}
        return FundedLots.model_construct(**fields)


class FundedLots(Lots):
    """Lots whose budget and prices are known."""

    budget: Money
    prices: dict[Name, Money]
