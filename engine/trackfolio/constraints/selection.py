"""Rules on which assets are held, and how many."""

from dataclasses import dataclass

import numpy as np

from trackfolio.constraints.rule import compare
from trackfolio.data.arrays import Flags, Floats
from trackfolio.model.region import Region
from trackfolio.model.results import ConstraintCheck


@dataclass(frozen=True)
class MaxAssets:
    limit: int
    name: str = "max_assets"

    def check(self, weights: Floats) -> ConstraintCheck:
        return compare(self.name, int(np.count_nonzero(weights)), upper=self.limit)

    def narrow(self, region: Region) -> None:
        region.max_assets = min(region.max_assets, self.limit)


@dataclass(frozen=True)
class MinAssets:
    limit: int
    name: str = "min_assets"

    def check(self, weights: Floats) -> ConstraintCheck:
        return compare(self.name, int(np.count_nonzero(weights)), lower=self.limit)

    def narrow(self, region: Region) -> None:
        region.min_assets = max(region.min_assets, self.limit)


@dataclass(frozen=True, eq=False)
class Include:
    assets: tuple[str, ...]
    members: Flags
    name: str = "include"

    def check(self, weights: Floats) -> ConstraintCheck:
        missing = np.flatnonzero(self.members & (weights == 0))
        wanted, first = int(self.members.sum()), self.assets[missing[0]] if missing.size else None
        return compare(self.name, wanted - missing.size, lower=wanted, asset=first)

    def narrow(self, region: Region) -> None:
        region.required |= self.members


@dataclass(frozen=True, eq=False)
class Exclude:
    assets: tuple[str, ...]
    members: Flags
    name: str = "exclude"

    def check(self, weights: Floats) -> ConstraintCheck:
        held = np.flatnonzero(self.members & (weights != 0))
        first = self.assets[held[0]] if held.size else None
        return compare(self.name, held.size, upper=0, asset=first)

    def narrow(self, region: Region) -> None:
        region.low[self.members] = np.maximum(region.low[self.members], 0)
        region.high[self.members] = np.minimum(region.high[self.members], 0)
