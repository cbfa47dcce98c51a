"""The weights that a baseline may choose among."""

from dataclasses import dataclass

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.region import Region


@dataclass(frozen=True, eq=False)
class Box:
    """low <= w <= high and sum(w) = budget, over the assets that can be held."""

    low: Floats
    high: Floats
    budget: float

    @classmethod
    def long(cls, region: Region) -> "Box":
        """With every asset held long."""
        low, high = region.long_range
        return cls(low[region.holdable], high[region.holdable], region.budget)

    @classmethod
    def signed(cls, region: Region) -> "Box":
        """With shorts where they are allowed. The region must be convex."""
        long_low, long_high = region.long_range
        short_low, short_high = region.short_range
        low = np.where(short_low <= short_high, short_low, long_low)
        high = np.where(long_low <= long_high, long_high, short_high)
        return cls(low[region.holdable], high[region.holdable], region.budget)

    def most_even(self) -> Floats:
        return self.nearest(np.zeros(len(self.low)))

    def nearest(self, point: Floats) -> Floats:
        """The projection: the point, shifted by one number and clipped."""
        # The sum of the weights is piecewise linear in the shift, with a knot at each bound.
        knots = np.concatenate([self.low - point, self.high - point])
        order = np.argsort(knots, kind="stable")
        slopes = np.cumsum(np.where(order < len(point), 1.0, -1.0))[:-1]
        totals = self.low.sum() + np.append(0, np.cumsum(slopes * np.diff(knots[order])))
        weights = np.clip(point + np.interp(self.budget, totals, knots[order]), self.low, self.high)
        # A distant point loses digits in the shift, which the weights inside their bounds make up.
        inside = (self.low < weights) & (weights < self.high)
        weights += inside * (self.budget - weights.sum()) / max(inside.sum(), 1)
        weights = np.clip(weights, self.low, self.high)
        return np.where(np.abs(weights) < 1e-14, 0.0, weights)
