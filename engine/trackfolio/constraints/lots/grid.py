"""The weights that whole lots can have."""

from dataclasses import dataclass

import numpy as np

from trackfolio.constraints.lots.spec import FundedLots
from trackfolio.data.arrays import Flags, Floats, Ints
from trackfolio.data.errors import InputError
from trackfolio.data.names import listing
from trackfolio.model.charge import EVERY_ASSET, NO_TRADE
from trackfolio.model.context import Context
from trackfolio.model.region import Region

# Below this, a float weight no longer says how many lots are held.
SMALLEST_STEP = 1e-12
# What a product and a quotient of floats can be off by, relative to their size.
ROUNDING = 1e-15


@dataclass(frozen=True, eq=False)
class Grid:
    """`steps` is the weight of one lot of each asset. Counts of lots are held as floats.

    A holding that may stay as it is has its count in `kept_counts`; the others have NaN. It may if
    it is whole lots. An account's may in any case, and an odd lot's count is then a fraction.
    """

    budget: float
    prices: Floats
    sizes: Floats
    steps: Floats
    threshold: float
    holdings: Floats
    kept_counts: Floats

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
        holdings = context.holdings.weights
        kept_counts = _kept_counts(holdings, steps, odd_lots_stay=context.account is not None)
        return cls(lots.budget, prices, sizes, steps, threshold, holdings, kept_counts)

    @property
    def odd(self) -> Flags:
        """The assets whose holding may stay although it is not whole lots."""
        return self.kept_counts % 1 > 0

    def untouched(self, weights: Floats) -> Flags:
        """The assets that are at a holding which may stay."""
        return np.isfinite(self.kept_counts) & _is_same(weights, self.holdings, self.steps)

    def counts(self, weights: Floats) -> Floats:
        """The nearest whole numbers of lots, but for odd lots that are untouched."""
        return (
            np.where(self.untouched(weights), self.kept_counts, np.round(weights / self.steps))
            + 0.0
        )

    def weights(self, counts: Floats, assets: Ints | slice = EVERY_ASSET) -> Floats:
        """Lots that are worth the holding or the concentration threshold get just that weight."""
        weights = counts * self.sizes[assets] * self.prices[assets] / self.budget
        weights = np.where(counts == self.kept_counts[assets], self.holdings[assets], weights)
        sizes = np.abs(weights)
        at_threshold = (sizes > self.threshold) & (sizes <= self.threshold * (1 + ROUNDING))
        return np.where(at_threshold, np.copysign(self.threshold, weights), weights) + 0.0

    def lots_within(self, weights: Floats | float, assets: Ints | slice = EVERY_ASSET) -> Floats:
        """The most lots whose weight is no more than this."""
        return np.floor((weights + 100 * ROUNDING) / self.steps[assets])


def _kept_counts(holdings: Floats, steps: Floats, odd_lots_stay: bool) -> Floats:
    counts = np.round(holdings / steps)
    is_whole = _is_same(counts * steps, holdings, steps) & (counts != 0)
    is_odd = odd_lots_stay & (holdings != 0)
    return np.select([is_whole, is_odd], [counts, holdings / steps], np.nan)


def _is_same(weights: Floats, others: Floats, steps: Floats) -> Flags:
    return np.abs(weights - others) <= np.minimum(NO_TRADE, steps / 100)
