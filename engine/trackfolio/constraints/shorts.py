"""Whether weights may be negative."""

from collections.abc import Iterator
from dataclasses import dataclass

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.rule import Rule, compare
from trackfolio.data.arrays import Floats
from trackfolio.data.fields import (
    Switch,
)
from trackfolio.model.context import Context
from trackfolio.model.region import Region
from trackfolio.model.results import ConstraintCheck


class Shorts(Constraint):
    allow_short: Switch = False
    """Allow negative weights. Bounds, counts and `concentration` then apply to sizes."""

    def rules(self, context: Context) -> Iterator[Rule]:
        if not self.allow_short:
            yield LongOnly("long_only", context.assets)


@dataclass(frozen=True, eq=False)
class LongOnly(Rule):
    negotiable = False

    assets: tuple[str, ...]

    def check(self, weights: Floats) -> ConstraintCheck:
        least = int(weights.argmin())
        short = self.assets[least] if weights[least] < 0 else None
        return compare(self.name, weights[least], lower=0.0, asset=short)

    def narrow(self, region: Region) -> None:
        region.bound(0.0, 1.0)
