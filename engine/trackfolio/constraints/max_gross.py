"""A cap on gross exposure."""

from collections.abc import Iterator

import numpy as np

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.rule import Limit, Rule, compare
from trackfolio.data.arrays import Floats
from trackfolio.data.fields import (
    NonNegative,
)
from trackfolio.model.context import Context
from trackfolio.model.region import Region
from trackfolio.model.results import ConstraintCheck


class MaxGross(Constraint):
    max_gross: NonNegative | None = None
    """The most that |weight| may sum to, with `allow_short`: 1.6 is a 130/30 portfolio."""

    def rules(self, context: Context) -> Iterator[Rule]:
        if self.max_gross is not None:
            yield GrossCap("max_gross", self.max_gross)


class GrossCap(Limit):
    def check(self, weights: Floats) -> ConstraintCheck:
        return compare(self.name, np.abs(weights).sum(), upper=self.limit)

    def narrow(self, region: Region) -> None:
        region.cap_sizes(self.name, slice(None), self.limit)
