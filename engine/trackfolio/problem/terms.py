"""What a request says of a portfolio, whoever finds it."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from trackfolio.constraints import Constraints
from trackfolio.constraints.lots.spec import Lots
from trackfolio.data.errors import InputError
from trackfolio.data.fields import Name, Spec, Weight
from trackfolio.data.market import Market
from trackfolio.model.account import Account
from trackfolio.model.costs import Costs
from trackfolio.model.risk.spec import RiskModel
from trackfolio.objectives import AnyObjective
from trackfolio.objectives.tracking import Absolute

DEFAULT_TYPES = {"objective": "absolute", "solver": "auto"}


class Terms(Spec):
    """What a portfolio is judged by."""

    objective: AnyObjective = Field(default_factory=Absolute)
    """What to optimise: `absolute` when left out, or `tracking_error` with a `risk_model`."""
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
    benchmark_weights: dict[Name, Weight] | None = None
    """The index's weights by asset name, summing to 1."""
    risk_model: RiskModel | None = None
    """A factor model of risk. With it, `data` may be left out."""
    issuers: dict[Name, Name] | None = None
    """The issuer of each asset, by asset name. An asset left out is its own issuer."""
    account: Account | None = None
    """Today's shares, prices and cash, in place of `holdings`. The answer then lists orders."""
    unknown_names: Literal["refuse", "ignore"] = "refuse"
    """With `ignore`, lists such as `exclude`, groups, coefficients and `issuers` may name assets
    outside the universe, as a firm's restricted list does."""

    @field_validator("objective", "solver", mode="before", check_fields=False)
    @classmethod
    def _default_type(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, dict):
            return {"type": DEFAULT_TYPES[str(info.field_name)], **value}
        return value

    @model_validator(mode="before")
    @classmethod
    def _track_with_a_risk_model(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and fields.get("risk_model") is not None:
            objective = fields.get("objective", {})
            if isinstance(objective, dict):
                return fields | {"objective": {"type": "tracking_error", **objective}}
        return fields

    def market_without_data(self) -> Market:
        """The risk model's assets, with no history."""
        if self.risk_model is None:
            raise InputError("give data, or a risk_model with benchmark_weights", "data")
        self.risk_model.arrays()
        assets = tuple(self.risk_model.assets)
        return Market(assets, np.empty((0, len(assets))))
