"""Assets that may not be held."""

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
from trackfolio.model.context import Context
from trackfolio.model.region import Region
from trackfolio.model.results import ConstraintCheck


class Exclude(Constraint):
    always_binds = True

    exclude: list[Name] = Field(default_factory=list)
    """Assets that may not be held."""

    def rules(self, context: Context) -> Iterator[Rule]:
        barred = context.members(self.exclude, "constraints.exclude")
        if barred.any():
            yield Barred("exclude", context.assets, barred)


@dataclass(frozen=True, eq=False)
class Barred(Rule):
    """The value is the number of the members that are held."""

    assets: tuple[str, ...]
    members: Flags

    def check(self, weights: Floats) -> ConstraintCheck:
        held = np.flatnonzero(self.members & (weights != 0))
        first = self.assets[held[0]] if held.size else None
        return compare(self.name, held.size, upper=0, asset=first)

    def narrow(self, region: Region) -> None:
        reach = np.where(self.members, 0.0, np.inf)
        region.bound(0.0 - reach, reach)
