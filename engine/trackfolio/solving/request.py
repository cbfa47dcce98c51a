"""Whole requests. The engine takes them without `data`, beside a `Market`."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from trackfolio.constraints.costs import Costs
from trackfolio.constraints.spec import Constraints
from trackfolio.data.fields import Count, Name, Spec, Weight
from trackfolio.data.source import Data
from trackfolio.objectives import AnyObjective
from trackfolio.objectives.tracking import Absolute
from trackfolio.solvers.base import Auto
from trackfolio.solvers.lots.spec import Lots
from trackfolio.solvers.published.specs import AnySolver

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


class Model(Terms):
    """A solve request without its data."""

    solver: AnySolver = Field(default_factory=Auto)
    """How to solve it: `auto` when left out."""
    holdout: Count | Annotated[float, Field(strict=True, gt=0, lt=1)] | None = None
    """Keep the last periods out of the fit and report on them too: a count, or a share below 1."""


class SolveRequest(Model):
    """Find a portfolio."""

    data: Data
    """The returns or prices, or an uploaded dataset."""


class EvaluateSpec(Terms):
    """An evaluation request without its data."""

    weights: dict[Name, Weight]
    """The portfolio to judge, by asset name."""


class EvaluateRequest(EvaluateSpec):
    """Judge given weights."""

    data: Data
    """The returns or prices, or an uploaded dataset."""
