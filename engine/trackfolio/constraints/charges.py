"""A cap on a charge, which turnover, costs and the number of trades compile to."""

from dataclasses import dataclass

from trackfolio.constraints.rule import Limit, compare
from trackfolio.data.arrays import Floats
from trackfolio.model.charge import Charge
from trackfolio.model.region import Cap, Region
from trackfolio.model.results import ConstraintCheck


@dataclass(frozen=True, eq=False)
class ChargeLimit(Limit):
    charge: Charge

    def check(self, weights: Floats) -> ConstraintCheck:
        return compare(self.name, self.charge.total(weights), upper=self.limit)

    def narrow(self, region: Region) -> None:
        region.caps.append(Cap(self.name, self.charge, self.limit))
