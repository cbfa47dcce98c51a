"""Simulated markets (Grishina, Lucas and Date, 5.1).

Each takes history as periods x series, and draws paths x periods x series. The benchmark is one
of the series, so it keeps its dependence on the assets.
"""

from dataclasses import dataclass

import numpy as np

from trackfolio.data.arrays import Floats


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Whole periods, drawn uniformly with replacement."""

    history: Floats

    def draw(self, random: np.random.Generator, paths: int, periods: int) -> Floats:
        return self.history[random.integers(len(self.history), size=(paths, periods))]


@dataclass(frozen=True, eq=False)
class StudentT:
    """mean + z @ root * sqrt((v - 2) / chi2(v)), whose covariance is root' @ root."""

    mean: Floats
    root: Floats
    freedom: float

    @classmethod
    def fitted(cls, history: Floats, freedom: float) -> "StudentT":
        mean = history.mean(axis=0)
        # Unlike a Cholesky factor, this exists with more series than periods.
        root = np.linalg.qr(history - mean, mode="r") / np.sqrt(len(history) - 1)
        return cls(mean, root, freedom)

    def draw(self, random: np.random.Generator, paths: int, periods: int) -> Floats:
        count = paths * periods
        # One divisor for all series in a period: that is what makes their extremes coincide.
        spread = np.sqrt((self.freedom - 2) / random.chisquare(self.freedom, (count, 1)))
        shocks = random.standard_normal((count, len(self.root))) @ self.root
        return (self.mean + spread * shocks).reshape(paths, periods, -1)
