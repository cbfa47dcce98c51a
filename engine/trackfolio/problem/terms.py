"""What a request says of a portfolio, whoever finds it."""

from math import fsum
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from trackfolio.constraints import Constraints
from trackfolio.constraints.lots.spec import Lots
from trackfolio.data.errors import InputError
from trackfolio.data.fields import Name, Spec, Weight
from trackfolio.data.market import Market
from trackfolio.model.context import Context
from trackfolio.model.costs import Costs
from trackfolio.model.holdings import Holdings
from trackfolio.model.issuers import Issuers
from trackfolio.objectives import AnyObjective
from trackfolio.objectives.tracking import Absolute

DEFAULT_TYPES = {"objective": "absolute", "solver": "auto"}


class Terms(Spec):
    """What a portfolio is judged by."""

    objective: AnyObjective = Field(default_factory=Absolute)
    """What to optimise: `absolute` when left out."""
    constraints: Constraints = Field(default_factory=Constraints)
    """The mandate."""
    holdings: dict[Name, Weight] | None = None
    """Today's weights. What they leave of 1 is cash; a name that is not in the data is sold."""
    costs: Costs | None = None
    """Trading costs: in the objective, as a cap, or both."""
    lots: Lots | None = None
    """Buy whole lots with a budget."""
    return_model: Literal["constant_weights", "buy_and_hold"] = "constant_weights"
    """Whether the weights are restored each period, or the quantities kept and weights drift."""
    priced_at: Literal["start", "end"] = "start"
    """With `buy_and_hold`: whether the weights are those at the data's start or at its end."""
    periods_per_year: Annotated[float, Field(strict=True, gt=0, le=1e8)] | None = None
    """For annualised figures. Inferred from the dates when left out."""

    @field_validator("objective", "solver", mode="before", check_fields=False)
    @classmethod
    def _default_type(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, dict):
            return {"type": DEFAULT_TYPES[str(info.field_name)], **value}
        return value

    def context(self, market: Market) -> Context:
        # A little over 1 is rounding in the caller's books; more is another unit.
        if (total := fsum((self.holdings or {}).values())) > 1.01:
            raise InputError(
                f"holdings sum to {total:.6g}; give fractions of the portfolio's value, which "
                "sum to 1, or to less where there is cash",
                "holdings",
            )
        return Context(
            market,
            Holdings.of(market, self.holdings),
            Issuers.of(market.assets, {}),
            allows_shorts=self.constraints.allow_short,
        )
