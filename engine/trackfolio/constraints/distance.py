"""A band around given weights, such as the holdings or the index's."""

from dataclasses import dataclass

import numpy as np

from trackfolio.constraints.rule import Limit, compare
from trackfolio.data.arrays import TOLERANCE, Floats
from trackfolio.data.names import listing
from trackfolio.model.region import Region
from trackfolio.model.results import ConstraintCheck


@dataclass(frozen=True, eq=False)
class Distance(Limit):
    """|w - centre| <= limit for each asset. Reports the one that is furthest from its centre."""

    assets: tuple[str, ...]
    centre: Floats
    # The centres of assets that cannot be held, whose weight is therefore 0.
    outside: dict[str, float]

    def check(self, weights: Floats) -> ConstraintCheck:
        distances = np.abs(np.append(weights - self.centre, list(self.outside.values())))
        i = int(distances.argmax())
        asset = (*self.assets, *self.outside)[i]
        return compare(self.name, distances[i], upper=self.limit, asset=asset)

    def narrow(self, region: Region) -> None:
        # A centre that passes the limit by a rounding error still allows a weight of 0.
        sizes = np.abs(self.centre)
        room = np.where(np.abs(sizes - self.limit) < 1e-12, sizes, self.limit)
        region.bound(self.centre - room, self.centre + room)
        if far := [name for name, at in self.outside.items() if abs(at) > self.limit + TOLERANCE]:
            region.rule_out(self.name, f"it needs some of {listing(far)}, which the data lacks")
