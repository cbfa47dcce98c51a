"""The risk against the index, from a factor model."""

from collections.abc import Callable

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.holdings import Holdings
from trackfolio.model.index import Index
from trackfolio.model.risk.covariance import square_root
from trackfolio.model.risk.result import RiskResult
from trackfolio.model.risk.shape import Risk
from trackfolio.model.risk.spec import RiskModel
from trackfolio.model.risk.tracking import TrackingRisk, active_share, contributions

# Annual volatilities beyond which a model is more likely to be in another unit than true.
USUAL_ASSET = (0.025, 0.7)
WILDEST_INDEX = 0.35


class FactorRisk(TrackingRisk):
    """Its arrays are annual, and run over all of the model's assets, which cover the market's."""

    def __init__(
        self, model: RiskModel, assets: tuple[str, ...], index: Index, warn: Callable[[str], None]
    ) -> None:
        self.names = model.assets
        self.factors = model.factors
        self.exposures, covariance, specific = model.arrays()
        self._position = {name: row for row, name in enumerate(model.assets)}
        # The row of each of the market's assets.
        self.rows = np.array([self._position[name] for name in assets])
        self.index = np.array([index.named.get(name, 0.0) for name in model.assets])
        root = square_root(covariance, "risk_model.factor_covariance", warn)
        self._root = root * np.sqrt(model.periods_per_year)
        self.covariance = self._root.T @ self._root
        self.specific = specific * model.periods_per_year
        self.shape = self._shape()
        if doubt := self._doubt():
            warn(doubt)

    def tracking_error(self, weights: Floats) -> float:
        return float(np.sqrt(sum(self._variances(self._active(weights)))))

    def describe(self, weights: Floats, holdings: Holdings) -> RiskResult:
        active = self._active(weights)
        factor, specific = self._variances(active)
        total = np.sqrt(factor + specific)
        bets = active @ self.exposures
        covariances = self.exposures @ (self.covariance @ bets) + self.specific * active
        return RiskResult(
            tracking_error=total,
            factor=np.sqrt(factor),
            specific=np.sqrt(specific),
            active_share=active_share(active),
            exposures=dict(zip(self.factors, bets.tolist(), strict=True)),
            contributions=contributions(self.names, active, covariances / (total or np.inf)),
            before=self._before(holdings),
        )

    def _active(self, weights: Floats) -> Floats:
        active = -self.index
        active[self.rows] += weights
        return active

    def _variances(self, active: Floats) -> tuple[float, float]:
        """The factors' part and the specific part."""
        bets = active @ self.exposures
        return max(float(bets @ self.covariance @ bets), 0.0), float(self.specific @ active**2)

    def _before(self, holdings: Holdings) -> float | None:
        """None unless the model covers all that is held."""
        if not holdings.given or not self._position.keys() >= holdings.outside.keys():
            return None
        active = self._active(holdings.weights)
        for name, weight in holdings.outside.items():
            active[self._position[name]] += weight
        return float(np.sqrt(sum(self._variances(active))))

    def _shape(self) -> Risk:
        matrix = self._root @ self.exposures[self.rows].T
        target = self._root @ (self.index @ self.exposures)
        # The specific risk of members that cannot be bought is a row that no weight changes.
        if unavoidable := np.delete(self.specific * self.index**2, self.rows).sum():
            matrix = np.vstack([matrix, np.zeros(len(self.rows))])
            target = np.append(target, np.sqrt(unavoidable))
        return Risk(matrix, target, self.specific[self.rows], self.index[self.rows])

    def _doubt(self) -> str | None:
        common = np.sum((self.exposures @ self._root.T) ** 2, axis=1)
        usual = np.sqrt(np.median(common + self.specific))
        index = np.sqrt(sum(self._variances(self.index)))
        if USUAL_ASSET[0] <= usual <= USUAL_ASSET[1] and index <= WILDEST_INDEX:
            return None
        return (
            f"The risk model gives the median asset a volatility of {usual:,.1%} a year, and the "
            f"index {index:,.1%}. Check that it holds variances and not volatilities, fractions "
            "and not per cent, and that periods_per_year is that of its figures."
        )
