"""Active return less a price for tracking risk."""

from typing import Literal

from pydantic import Field

from trackfolio.data.arrays import Floats
from trackfolio.data.fields import Name, NonNegative, Weight
from trackfolio.model.context import Context
from trackfolio.model.form import Form
from trackfolio.objectives.tracking_error import OnTrackingRisk

FIELD = "objective.expected_returns"


class Utility(OnTrackingRisk):
    """Maximise expected_returns . (w - b) - risk_aversion * tracking error^2, less any costs."""

    maximised = True
    in_money = True

    type: Literal["utility"] = "utility"
    """Chooses this objective."""
    expected_returns: dict[Name, Weight] = Field(default_factory=dict)
    """Annual, by asset name; 0 for the assets left out."""
    risk_aversion: NonNegative = 1.0
    """The annual return that one unit of annual tracking variance is worth."""

    def check(self, context: Context) -> None:
        super().check(context)
        self._returns(context)

    def value(self, context: Context, weights: Floats, portfolio: Floats) -> float:
        assets, index = self._returns(context)
        variance = self._risk(context).tracking_error(weights) ** 2
        return float(assets @ weights) - index - self.risk_aversion * variance

    def realised(self, context: Context, weights: Floats, portfolio: Floats) -> None:
        """Expected returns are beliefs, which later periods do not replace."""

    def form(self, context: Context) -> Form:
        assets, index = self._returns(context)
        shape = self._risk(context).shape
        return shape.form(scale=self.risk_aversion, linear=-assets, constant=index)

    def _returns(self, context: Context) -> tuple[Floats, float]:
        """The expected return of each asset, and of the index."""
        assets = context.per_asset(self.expected_returns, FIELD)
        if not self.expected_returns:
            return assets, 0.0
        return assets, context.index_for(FIELD).exposure(self.expected_returns)
