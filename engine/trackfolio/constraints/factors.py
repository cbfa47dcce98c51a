"""Limits on active exposures to a risk model's factors."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.exposure import Band, Exposure
from trackfolio.constraints.rule import Rule
from trackfolio.data.errors import InputError
from trackfolio.data.fields import (
    Name,
)
from trackfolio.data.names import listing
from trackfolio.model.context import Context


class FactorLimit(Band):
    """A limit on the portfolio's exposure to a factor, less the index's."""

    name: Name
    """One of `risk_model.factors`. Results and conflicts call the limit `factors.NAME`."""


class FactorLimits(Constraint):
    depends_on_returns = True

    factors: Annotated[list[FactorLimit], Field(max_length=1000)] = Field(default_factory=list)
    """Limits on the active exposures to the risk model's factors."""

    def rules(self, context: Context) -> Iterator[Rule]:
        field = "constraints.factors"
        for band in sorted(self.factors, key=lambda band: band.name):
            risk = context.factors_for(field)
            if band.name not in risk.factors:
                known = listing(risk.factors, 20)
                raise InputError(f"{field} names {band.name!r}; the factors are {known}", field)
            column = risk.exposures[:, risk.factors.index(band.name)]
            origin = float(column @ risk.index)
            yield Exposure(f"factors.{band.name}", column[risk.rows], band.min, band.max, origin)
