"""Being fully invested."""

from dataclasses import dataclass

from trackfolio.constraints.rule import Rule, compare
from trackfolio.data.arrays import Floats
from trackfolio.model.region import Region
from trackfolio.model.results import ConstraintCheck


@dataclass(frozen=True, eq=False)
class Budget(Rule):
    negotiable = False

    total: float

    def check(self, weights: Floats) -> ConstraintCheck:
        return compare(self.name, weights.sum(), self.total, self.total)

    def narrow(self, region: Region) -> None:
        """Every region's weights sum to its budget already."""
