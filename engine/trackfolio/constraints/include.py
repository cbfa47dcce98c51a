"""Assets that must be held."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.rule import Rule, compare
from trackfolio.data.arrays import Flags, Floats
from trackfolio.data.fields import (
    Name,
)
from trackfolio.data.names import listing, members
from trackfolio.model.context import Context
from trackfolio.model.region import Region
from trackfolio.model.results import ConstraintCheck


class Include(Constraint):
    always_binds = True

    include: list[Name] = Field(default_factory=list)
    """Assets that must be held."""

    def rules(self, context: Context) -> Iterator[Rule]:
        market = context.market
        # Not `context.members`, which would pass over a name that cannot be held.
        wanted = members(market, self.include, "constraints.include")
        if missing := [name for name in self.include if name in market.absent]:
            context.warn(f"In include, but not eligible in this window: {listing(missing)}.")
        if wanted.any():
            yield Required("include", market.assets, wanted)


@dataclass(frozen=True, eq=False)
class Required(Rule):
    """The value is the number of the members that are held."""

    assets: tuple[str, ...]
    members: Flags

    def check(self, weights: Floats) -> ConstraintCheck:
        missing = np.flatnonzero(self.members & (weights == 0))
        wanted = int(self.members.sum())
        first = self.assets[missing[0]] if missing.size else None
        return compare(self.name, wanted - missing.size, lower=wanted, asset=first)

    def narrow(self, region: Region) -> None:
        region.required = region.required | self.members
