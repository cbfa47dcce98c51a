"""Rules on the size of positions. A rule for each asset reports the one nearest its limit."""

from dataclasses import dataclass

import numpy as np

from trackfolio.constraints.rule import compare
from trackfolio.data.arrays import Floats
from trackfolio.model.region import Region
from trackfolio.model.results import ConstraintCheck


@dataclass(frozen=True, eq=False)
class LongOnly:
    assets: tuple[str, ...]
    name: str = "long_only"

    def check(self, weights: Floats) -> ConstraintCheck:
        least = int(weights.argmin())
        short = self.assets[least] if weights[least] < 0 else None
        return compare(self.name, weights[least], lower=0.0, asset=short)

    def narrow(self, region: Region) -> None:
        np.maximum(region.low, 0, out=region.low)


@dataclass(frozen=True, eq=False)
class MinWeight:
    assets: tuple[str, ...]
    limits: Floats
    name: str = "min_weight"

    def check(self, weights: Floats) -> ConstraintCheck:
        if not weights.any():
            return compare(self.name, 0.0)
        i = int(np.where(weights != 0, np.abs(weights) - self.limits, np.inf).argmin())
        return compare(self.name, abs(weights[i]), lower=self.limits[i], asset=self.assets[i])

    def narrow(self, region: Region) -> None:
        np.maximum(region.buy_in, self.limits, out=region.buy_in)


@dataclass(frozen=True, eq=False)
class MaxWeight:
    assets: tuple[str, ...]
    limits: Floats
    name: str = "max_weight"

    def check(self, weights: Floats) -> ConstraintCheck:
        i = int((self.limits - np.abs(weights)).argmin())
        return compare(self.name, abs(weights[i]), upper=self.limits[i], asset=self.assets[i])

    def narrow(self, region: Region) -> None:
        np.maximum(region.low, -self.limits, out=region.low)
        np.minimum(region.high, self.limits, out=region.high)


@dataclass(frozen=True)
class LargeWeights:
    threshold: float
    limit: float
    name: str = "concentration"

    def check(self, weights: Floats) -> ConstraintCheck:
        # No tolerance on the threshold: a compliance system would count 0.05 plus one ulp.
        sizes = np.abs(weights)
        return compare(self.name, sizes[sizes > self.threshold].sum(), upper=self.limit)

    def narrow(self, region: Region) -> None:
        region.concentration = (self.threshold, self.limit)
