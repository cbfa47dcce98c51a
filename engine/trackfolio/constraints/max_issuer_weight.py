"""A cap on each issuer's total."""

from collections.abc import Iterator
from dataclasses import dataclass

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.rule import Limit, Rule, compare
from trackfolio.data.arrays import Floats
from trackfolio.data.fields import (
    Size,
)
from trackfolio.model.context import Context
from trackfolio.model.issuers import Issuers
from trackfolio.model.region import Region
from trackfolio.model.results import ConstraintCheck


class MaxIssuerWeight(Constraint):
    largest = 1.0

    max_issuer_weight: Size | None = None
    """The most that the sizes of one issuer's assets may sum to. See `issuers`."""

    def rules(self, context: Context) -> Iterator[Rule]:
        if self.max_issuer_weight is not None:
            yield IssuerCap("max_issuer_weight", self.max_issuer_weight, context.issuers)


@dataclass(frozen=True, eq=False)
class IssuerCap(Limit):
    """Reports the largest issuer, in place of an asset."""

    issuers: Issuers

    def check(self, weights: Floats) -> ConstraintCheck:
        totals = self.issuers.totals(weights)
        i = int(totals.argmax())
        return compare(self.name, totals[i], upper=self.limit, asset=self.issuers.names[i])

    def narrow(self, region: Region) -> None:
        region.bound(-self.limit, self.limit)
        for members in self.issuers.sets:
            region.cap_sizes(self.name, members, self.limit)
