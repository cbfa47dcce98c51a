"""How many assets are held."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.rule import Limit, Rule, compare
from trackfolio.data.arrays import Floats
from trackfolio.data.fields import (
    Count,
)
from trackfolio.model.context import Context
from trackfolio.model.region import Region
from trackfolio.model.results import ConstraintCheck


class AssetCount(Constraint):
    max_assets: Count | None = None
    """Hold at most this many assets."""
    min_assets: Annotated[int, Field(strict=True, ge=0, le=10**9)] | None = None
    """Hold at least this many assets. Set `min_weight` too, or some may be held at 1e-6."""

    def rules(self, context: Context) -> Iterator[Rule]:
        if self.max_assets is not None:
            yield MostAssets("max_assets", self.max_assets)
        if self.min_assets:
            yield FewestAssets("min_assets", self.min_assets)


class MostAssets(Limit):
    whole = True

    def check(self, weights: Floats) -> ConstraintCheck:
        return compare(self.name, int(np.count_nonzero(weights)), upper=self.limit)

    def narrow(self, region: Region) -> None:
        region.max_assets = min(region.max_assets, int(self.limit))


class FewestAssets(Limit):
    whole = True

    def check(self, weights: Floats) -> ConstraintCheck:
        return compare(self.name, int(np.count_nonzero(weights)), lower=self.limit)

    def narrow(self, region: Region) -> None:
        region.min_assets = max(region.min_assets, int(self.limit))
