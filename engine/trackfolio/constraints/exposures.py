"""Rules that are linear in the weights."""

from dataclasses import dataclass

import numpy as np

from trackfolio.constraints.rule import compare
from trackfolio.data.arrays import Floats
from trackfolio.model.region import Region, Row
from trackfolio.model.results import ConstraintCheck


@dataclass(frozen=True)
class Budget:
    name: str = "budget"

    def check(self, weights: Floats) -> ConstraintCheck:
        return compare(self.name, weights.sum(), 1.0, 1.0)

    def narrow(self, region: Region) -> None:
        """Every region is fully invested already."""


@dataclass(frozen=True, eq=False)
class Exposure:
    """A group, a linear limit, or a limit on the mean return."""

    name: str
    coefficients: Floats
    lower: float | None
    upper: float | None

    def check(self, weights: Floats) -> ConstraintCheck:
        value = float(self.coefficients @ weights)
        # Coefficients such as market values are so large that 1e-9 is below their rounding error.
        unit = max(1.0, float(np.abs(self.coefficients).max()) / 1e3)
        lower, upper = (None if x is None else x / unit for x in (self.lower, self.upper))
        verdict = compare(self.name, value / unit, lower, upper)
        return verdict.model_copy(update={"value": value, "min": self.lower, "max": self.upper})

    def narrow(self, region: Region) -> None:
        lower = -np.inf if self.lower is None else self.lower
        upper = np.inf if self.upper is None else self.upper
        region.rows.append(Row(self.name, self.coefficients, lower, upper))
