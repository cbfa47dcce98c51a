"""A fund's books: shares, prices and cash."""

from math import fsum
from typing import Annotated

from pydantic import Field

from trackfolio.data.errors import InputError
from trackfolio.data.fields import Name, Spec
from trackfolio.data.names import listing

Money = Annotated[float, Field(strict=True, gt=0, le=1e15)]
Amount = Annotated[float, Field(strict=True, ge=-1e15, le=1e15)]


class Account(Spec):
    """Today's shares and cash, in place of `holdings`, `lots.budget` and `lots.prices`.

    Weights are shares of its value after the cash flow.
    """

    quantities: dict[Name, Amount] = Field(default_factory=dict)
    """Shares held, by asset name; negative for a short position."""
    prices: dict[Name, Money]
    """The price of a share of each asset that is held or may be bought."""
    cash: Amount = 0.0
    """Cash held, in the prices' currency."""
    cash_flow: Amount = 0.0
    """Money that comes in today; negative for a withdrawal."""

    @property
    def value(self) -> float:
        """Positions and cash, after the cash flow."""
        before = fsum([*self._positions().values(), self.cash])
        if before + self.cash_flow > 0:
            return before + self.cash_flow
        if self.cash_flow < 0:
            raise InputError(
                f"account.cash_flow withdraws {-self.cash_flow:,.10g} from an account worth "
                f"{before:,.10g}; something must be left to invest",
                "account.cash_flow",
            )
        raise InputError(
            f"the account is worth {before:,.10g}; there is nothing to invest", "account"
        )

    @property
    def weights(self) -> dict[str, float]:
        """They sum to more than 1 where a withdrawal has still to be paid for."""
        value = self.value
        return {name: position / value for name, position in self._positions().items()}

    def _positions(self) -> dict[str, float]:
        held = {name: shares for name, shares in self.quantities.items() if shares}
        if unpriced := [name for name in held if name not in self.prices]:
            message = (
                f"account.prices has no price for {listing(unpriced)}, which the account holds"
            )
            raise InputError(message, "account.prices")
        return {name: shares * self.prices[name] for name, shares in held.items()}
