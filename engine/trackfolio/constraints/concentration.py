"""A limit on the sum of the large positions, as in UCITS."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.rule import Limit, Relaxation, Rule, compare
from trackfolio.data.arrays import Floats
from trackfolio.data.fields import (
    Fraction,
    Size,
    Spec,
)
from trackfolio.model.context import Context
from trackfolio.model.issuers import Issuers
from trackfolio.model.region import SUM_ROUNDING, Region, Threshold
from trackfolio.model.results import ConstraintCheck


class Concentration(Spec):
    """Weights strictly above the threshold sum to at most the limit.

    UCITS 5/10/40 is the defaults with `max_weight` 0.1, or with `issuers`, `max_issuer_weight` 0.1.
    """

    threshold: Fraction = 0.05
    """A weight at or below this does not count."""
    limit: Size = 0.4
    """The most that the weights above the threshold may sum to."""


class MaxConcentration(Constraint):
    largest = 1.0

    concentration: Concentration | None = None
    """A limit on the sum of the large weights, as in UCITS. With `issuers`, on their totals."""

    def rules(self, context: Context) -> Iterator[Rule]:
        if asked := self.concentration:
            yield LargeIssuers("concentration", asked.limit, asked.threshold, context.issuers)

    def caps(self) -> Iterator[tuple[str, float]]:
        if self.concentration:
            yield "concentration.limit", self.concentration.limit


@dataclass(frozen=True, eq=False)
class LargeIssuers(Limit):
    level: float
    issuers: Issuers

    def check(self, weights: Floats) -> ConstraintCheck:
        totals = self.issuers.totals(weights)
        # One asset gets no tolerance: a compliance system would count 0.05 plus one ulp.
        levels = self.level + SUM_ROUNDING * (self.issuers.sizes > 1)
        return compare(self.name, totals[totals > levels].sum(), upper=self.limit)

    def narrow(self, region: Region) -> None:
        counted = np.zeros(len(region.low), bool)
        region.threshold = Threshold(self.name, self.level, self.limit, counted, self.issuers.sets)

    def relaxation(self, witness: Floats) -> Relaxation | None:
        plain = super().relaxation(witness)
        return plain and replace(plain, label=f"{self.name}.limit")
