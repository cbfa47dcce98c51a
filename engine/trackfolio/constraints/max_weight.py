"""The greatest size of an asset."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.rule import Relaxation, Rule, compare
from trackfolio.data.arrays import Floats
from trackfolio.data.fields import (
    Name,
    Size,
)
from trackfolio.model.context import Context
from trackfolio.model.region import Region
from trackfolio.model.results import ConstraintCheck


class MaxWeight(Constraint):
    largest = 1.0

    max_weight: Size | dict[Name, Size] | None = None
    """The greatest size of an asset: one number, or by name. 1 wherever it is not given."""

    def rules(self, context: Context) -> Iterator[Rule]:
        # Without shorts, the budget already keeps each weight within 1.
        if self.max_weight is not None or context.allows_shorts:
            asked = 1.0 if self.max_weight is None else self.max_weight
            caps = context.per_asset(asked, "constraints.max_weight", default=1.0)
            yield SizeCap("max_weight", context.assets, caps)

    def caps(self) -> Iterator[tuple[str, float]]:
        if isinstance(self.max_weight, dict):
            yield from ((f"max_weight of {name!r}", cap) for name, cap in self.max_weight.items())


@dataclass(frozen=True, eq=False)
class SizeCap(Rule):
    """Reports the asset that is nearest to its cap."""

    assets: tuple[str, ...]
    caps: Floats

    def check(self, weights: Floats) -> ConstraintCheck:
        i = int((self.caps - np.abs(weights)).argmin())
        return compare(self.name, abs(weights[i]), upper=self.caps[i], asset=self.assets[i])

    def narrow(self, region: Region) -> None:
        region.bound(-self.caps, self.caps)

    def relaxation(self, witness: Floats) -> Relaxation:
        def needed(weights: Floats) -> float:
            sizes = np.abs(weights)
            return sizes[sizes > self.caps].max(initial=self.caps.min())

        return Relaxation(
            label=f"the lowest values of {self.name}" if np.ptp(self.caps) else self.name,
            limit=self.caps.min(),
            at=lambda limit: replace(self, caps=np.maximum(self.caps, limit)),
            needed=needed,
        )
