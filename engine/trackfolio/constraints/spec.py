"""The `constraints` of a request."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from trackfolio.data.fields import (
    Count,
    Fraction,
    Name,
    NonNegative,
    Number,
    Size,
    Spec,
    Switch,
    Weight,
)


class _Band(Spec):
    name: Name
    """What results and conflicts call this limit."""
    min: Number | None = None
    """The least allowed."""
    max: Number | None = None
    """The most allowed."""

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError(f"{self.name!r} needs min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"{self.name!r} has min {self.min:g} above max {self.max:g}")
        return self


class Group(_Band):
    """A limit on the total weight of some assets, such as a sector. Groups may overlap."""

    assets: list[Name]
    """The group's members."""


class Linear(_Band):
    """A limit on the sum of coefficient times weight, such as a beta or an ESG score."""

    coefficients: dict[Name, Number]
    """By asset name; 0 for the assets left out."""


class Concentration(Spec):
    """Weights strictly above the threshold sum to at most the limit.

    UCITS 5/10/40 is the defaults with `max_weight` 0.1.
    """

    threshold: Fraction = 0.05
    """A weight at or below this does not count."""
    limit: Size = 0.4
    """The most that the weights above the threshold may sum to."""


class Constraints(Spec):
    """The mandate. Weights also sum to 1, and are not negative unless `allow_short` is set."""

    max_assets: Count | None = None
    """Hold at most this many assets."""
    min_assets: Annotated[int, Field(strict=True, ge=0, le=10**9)] | None = None
    """Hold at least this many assets. Set `min_weight` too, or some may be held at 1e-6."""
    min_weight: Size | dict[Name, Size] | None = None
    """The least size of an asset, if it is held: one number, or by name with 0 for the rest."""
    max_weight: Size | dict[Name, Size] | None = None
    """The greatest size of an asset: one number, or by name. 1 wherever it is not given."""
    include: list[Name] = Field(default_factory=list)
    """Assets that must be held."""
    exclude: list[Name] = Field(default_factory=list)
    """Assets that may not be held."""
    min_return: Weight | Literal["benchmark"] | None = None
    """The least mean return a period (weights times the assets' means), or the benchmark's."""
    target_return: Weight | Literal["benchmark"] | None = None
    """The exact mean return a period (weights times the assets' means), or the benchmark's."""
    groups: Annotated[list[Group], Field(max_length=1000)] = Field(default_factory=list)
    """Limits on the total weight of sectors, countries or other sets of assets."""
    linear: Annotated[list[Linear], Field(max_length=1000)] = Field(default_factory=list)
    """Limits on beta, scores, factor exposures or anything else linear in the weights."""
    concentration: Concentration | None = None
    """A limit on the sum of the large weights, as in UCITS."""
    max_turnover: NonNegative | None = None
    """The most that |weight - holding| may sum to over all assets: buys plus sells."""
    max_trade: NonNegative | None = None
    """The most that |weight - holding| may be for any one asset."""
    allow_short: Switch = False
    """Allow negative weights. Bounds, counts and `concentration` then apply to sizes."""
