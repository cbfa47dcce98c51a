"""Limits on any sum of coefficient times weight."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.exposure import RelativeBand
from trackfolio.constraints.rule import Rule
from trackfolio.data.fields import (
    Name,
    Number,
)
from trackfolio.model.context import Context


class Linear(RelativeBand):
    """A limit on the sum of coefficient times weight, such as a beta or an ESG score."""

    coefficients: dict[Name, Number]
    """By asset name; 0, with a warning, for the assets left out."""


class LinearLimits(Constraint):
    linear: Annotated[list[Linear], Field(max_length=1000)] = Field(default_factory=list)
    """Limits on beta, scores, factor exposures or anything else linear in the weights."""

    def rules(self, context: Context) -> Iterator[Rule]:
        # In name order, so that the order in the request cannot change the answer.
        for row in sorted(self.linear, key=lambda row: row.name):
            field = f"constraints.linear.{row.name}"
            coefficients = context.coefficients(row.coefficients, field)
            yield row.rule(coefficients, row.coefficients, context, field)
