"""The forecast of the annual tracking error."""

from typing import Literal

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.context import Context
from trackfolio.model.form import Form
from trackfolio.model.risk.tracking import TrackingRisk
from trackfolio.objectives.base import Objective


class OnTrackingRisk(Objective):
    """An objective on the risk against the index, from a risk model or estimated from history."""

    @property
    def uses_series(self) -> bool:
        return False

    def check(self, context: Context) -> None:
        self._risk(context)

    def _risk(self, context: Context) -> TrackingRisk:
        return context.risk_for(f"the {dict(self)['type']} objective")


class TrackingError(OnTrackingRisk):
    """Minimise the annual tracking error, as forecast by the risk model or from the data."""

    scales_with_year = True

    type: Literal["tracking_error"] = "tracking_error"
    """Chooses this objective."""

    def value(self, context: Context, weights: Floats, portfolio: Floats) -> float:
        return self._risk(context).tracking_error(weights)

    def realised(self, context: Context, weights: Floats, portfolio: Floats) -> float | None:
        benchmark = context.market.benchmark
        if benchmark is None or context.periods_per_year is None:
            return None
        return float(np.sqrt(np.var(portfolio - benchmark, ddof=1) * context.periods_per_year))

    def form(self, context: Context) -> Form:
        return self._risk(context).shape.form(root=2)
