"""The risk of a portfolio against its index, whatever its source."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.holdings import Holdings
from trackfolio.model.index import Index
from trackfolio.model.risk.result import RiskResult
from trackfolio.model.risk.shape import Risk


class TrackingRisk(ABC):
    """`tracking_error` is the definition and `shape` restates its square for solvers."""

    shape: Risk

    @abstractmethod
    def tracking_error(self, weights: Floats) -> float:
        """Annual."""

    @abstractmethod
    def describe(self, weights: Floats, holdings: Holdings) -> RiskResult: ...


@dataclass(frozen=True, eq=False)
class CovarianceRisk(TrackingRisk):
    """Risk from an estimated or given covariance, which its shape defines."""

    shape: Risk
    assets: tuple[str, ...]
    # None where the index is known only by its returns.
    index: Index | None

    def tracking_error(self, weights: Floats) -> float:
        return self.shape.volatility(weights)

    def describe(self, weights: Floats, holdings: Holdings) -> RiskResult:
        result = RiskResult(tracking_error=self.tracking_error(weights))
        if holdings.weights.any() and not holdings.outside:
            result.before = self.tracking_error(holdings.weights)
        if self.index is not None:
            active = weights - self.index.weights
            result.active_share = active_share(active)
            result.contributions = contributions(self.assets, active, self.shape.slopes(weights))
        return result


def active_share(active: Floats) -> float:
    return float(np.abs(active).sum() / 2)


def contributions(assets: Sequence[str], active: Floats, slopes: Floats) -> dict[str, float]:
    """Euler's split of a volatility: each active weight times the volatility's slope in it."""
    return {assets[i]: float(active[i] * slopes[i]) for i in np.flatnonzero(active).tolist()}
