"""The buy-in: the least size of a held asset."""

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


class MinWeight(Constraint):
    min_weight: Size | dict[Name, Size] | None = None
    """The least size of an asset, if it is held: one number, or by name with 0 for the rest."""

    def rules(self, context: Context) -> Iterator[Rule]:
        if self.min_weight is not None:
            floors = context.per_asset(self.min_weight, "constraints.min_weight")
            yield BuyIn("min_weight", context.assets, floors)


@dataclass(frozen=True, eq=False)
class BuyIn(Rule):
    """Reports the held asset that is nearest to its floor."""

    assets: tuple[str, ...]
    floors: Floats

    def check(self, weights: Floats) -> ConstraintCheck:
        if not weights.any():
            return compare(self.name, 0.0)
        i = int(np.where(weights != 0, np.abs(weights) - self.floors, np.inf).argmin())
        return compare(self.name, abs(weights[i]), lower=self.floors[i], asset=self.assets[i])

    def narrow(self, region: Region) -> None:
        region.buy_in = np.maximum(region.buy_in, self.floors)

    def relaxation(self, witness: Floats) -> Relaxation:
        def needed(weights: Floats) -> float:
            sizes = np.abs(weights)
            return sizes[(sizes != 0) & (sizes < self.floors)].min(initial=np.inf)

        return Relaxation(
            label=f"the highest values of {self.name}" if np.ptp(self.floors) else self.name,
            limit=self.floors.max(),
            at=lambda limit: replace(self, floors=np.minimum(self.floors, limit)),
            needed=needed,
        )
