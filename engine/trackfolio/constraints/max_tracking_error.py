"""A cap on the forecast of the tracking error."""

from collections.abc import Iterator
from dataclasses import dataclass

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.rule import Limit, Rule, compare
from trackfolio.data.arrays import Floats
from trackfolio.data.fields import (
    NonNegative,
)
from trackfolio.model.context import Context
from trackfolio.model.region import Region, RiskCap
from trackfolio.model.results import ConstraintCheck
from trackfolio.model.risk.tracking import TrackingRisk


class MaxTrackingError(Constraint):
    depends_on_returns = True
    largest = 1.0

    max_tracking_error: NonNegative | None = None
    """The most that `risk.tracking_error` may be, with any objective: 0.005 is 0.5% a year."""

    def rules(self, context: Context) -> Iterator[Rule]:
        if self.max_tracking_error is not None:
            risk = context.risk_for("constraints.max_tracking_error")
            yield TrackingErrorCap("max_tracking_error", self.max_tracking_error, risk)


@dataclass(frozen=True, eq=False)
class TrackingErrorCap(Limit):
    risk: TrackingRisk

    def check(self, weights: Floats) -> ConstraintCheck:
        return compare(self.name, self.risk.tracking_error(weights), upper=self.limit)

    def narrow(self, region: Region) -> None:
        region.risk_caps.append(RiskCap(self.name, self.risk.shape, self.limit))
