"""The weights that whole lots can have."""

from dataclasses import dataclass

import numpy as np

from trackfolio.constraints.lots.spec import FundedLots
from trackfolio.data.arrays import Floats
from trackfolio.data.errors import InputError
from trackfolio.data.names import listing
from trackfolio.model.context import Context
from trackfolio.model.region import Region

# Below this, a float weight no longer says how many lots are held.
SMALLEST_STEP = 1e-12
# What a product and a quotient of floats can be off by, relative to their size.
ROUNDING = 1e-15


@dataclass(frozen=True, eq=False)
class Grid:
    """`steps` is the weight of one lot of each asset. Counts of lots are held as floats."""

    budget: float
    prices: Floats
    sizes: Floats
    steps: Floats
    threshold: float

    @classmethod
    def of(cls, context: Context, lots: FundedLots, region: Region) -> "Grid":
        market = context.market
        prices = context.per_asset(lots.prices, "lots.prices", lots.budget)
        sizes = context.per_asset(lots.lot_sizes, "lots.lot_sizes", 1.0)
        barred = np.flatnonzero((region.low == 0) & (region.high == 0))
        known = {*lots.prices, *(market.assets[i] for i in barred)}
        if missing := [name for name in market.assets if name not in known]:
            raise InputError(
                f"lots.prices has no price for {listing(missing)}; give one, or exclude the asset",
                "lots.prices",
            )
        steps = sizes * prices / lots.budget
        if not SMALLEST_STEP <= steps.min() <= steps.max() <= 1 / SMALLEST_STEP:
            odd = market.assets[steps.argmin() if steps.min() < SMALLEST_STEP else steps.argmax()]
            raise InputError(
                f"a lot of {odd!r} and lots.budget differ by a factor of more than "
                f"{1 / SMALLEST_STEP:g}; give both in one currency, or change the lot size",
                "lots",
            )
        threshold = region.threshold.level if region.threshold else np.inf
        return cls(lots.budget, prices, sizes, steps, threshold)

    def counts(self, weights: Floats) -> Floats:
        """The nearest whole numbers of lots."""
        return np.round(weights / self.steps) + 0.0

    def weights(self, counts: Floats, assets: np.ndarray | slice = slice(None)) -> Floats:
        """Lots that are worth the concentration threshold get exactly that weight."""
        weights = counts * self.sizes[assets] * self.prices[assets] / self.budget
        sizes = np.abs(weights)
        at_threshold = (sizes > self.threshold) & (sizes <= self.threshold * (1 + ROUNDING))
        return np.where(at_threshold, np.copysign(self.threshold, weights), weights) + 0.0

    def lots_within(self, weights: Floats | float) -> Floats:
        """The most lots whose weight is no more than this."""
        return np.floor((weights + 100 * ROUNDING) / self.steps)
