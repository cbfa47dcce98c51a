"""A limit that is linear in the weights, which several constraints compile to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from trackfolio.constraints.rule import Relaxation, Rule, compare
from trackfolio.data.arrays import Floats
from trackfolio.data.errors import InputError
from trackfolio.data.fields import (
    Name,
    Number,
    Spec,
)
from trackfolio.model.context import Context
from trackfolio.model.region import Region, Row
from trackfolio.model.results import ConstraintCheck

# Terms such as market values are so large that the tolerance is below their rounding error.
# Past this size it grows with them.
LARGE_TERMS = 1e3


class Band(Spec):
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


class RelativeBand(Band):
    relative: Literal["difference", "ratio"] | None = None
    """With `difference`, `min` and `max` bound the portfolio's figure less the index's. With
    `ratio`, they bound it over the index's: a `max` of 0.5 halves carbon."""

    def rule(
        self, coefficients: Floats, named: Mapping[str, float], context: Context, field: str
    ) -> "Exposure":
        """`named` has the coefficients of index members that cannot be bought, too."""
        if self.relative is None:
            return Exposure(self.name, coefficients, self.min, self.max)
        level = context.index_for(f"{field}.relative").exposure(named)
        if self.relative == "difference":
            return Exposure(self.name, coefficients, self.min, self.max, origin=level)
        if level <= 0:
            raise InputError(
                f"{field} is a ratio to the index's figure, which is {level:g}; a ratio needs a "
                'positive one, so use "difference"',
                f"{field}.relative",
            )
        return Exposure(self.name, coefficients, self.min, self.max, unit=level)


@dataclass(frozen=True, eq=False)
class Exposure(Rule):
    """lower <= (coefficients . w - origin) / unit <= upper, with a positive unit."""

    coefficients: Floats
    lower: float | None
    upper: float | None
    origin: float = 0.0
    unit: float = 1.0

    def check(self, weights: Floats) -> ConstraintCheck:
        value = (float(self.coefficients @ weights) - self.origin) / self.unit
        # Only the portfolio's own terms set the tolerance, so no asset that it lacks can widen it.
        precision = max(1.0, np.abs(self.coefficients[weights != 0]).max(initial=0) / LARGE_TERMS)
        return compare(self.name, value, self.lower, self.upper, unit=precision / self.unit)

    def narrow(self, region: Region) -> None:
        lower = -np.inf if self.lower is None else self.origin + self.unit * self.lower
        upper = np.inf if self.upper is None else self.origin + self.unit * self.upper
        region.rows.append(Row(self.name, self.coefficients, lower, upper))

    def relaxation(self, witness: Floats) -> Relaxation | None:
        def value(weights: Floats) -> float:
            return self.check(weights).value

        if self.lower is not None and value(witness) < self.lower:
            label = f"the min of {self.name}"
            return Relaxation(label, self.lower, lambda x: replace(self, lower=x), value)
        if self.upper is not None:
            label = f"the max of {self.name}"
            return Relaxation(label, self.upper, lambda x: replace(self, upper=x), value)
        return None
