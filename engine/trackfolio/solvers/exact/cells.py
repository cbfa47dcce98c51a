"""Convex sets cut from a region, or wrapped around it."""

from dataclasses import replace

import numpy as np

from trackfolio.data.arrays import Flags, Floats
from trackfolio.model.region import Region, Row


def hull(region: Region) -> Region:
    """The region with each asset's range filled in, and with no counts or concentration."""
    (long_low, long_high), (short_low, short_high) = region.long_range, region.short_range
    long, short = long_low <= long_high, short_low <= short_high
    zero = np.where(region.must_hold, np.inf, 0.0)
    lows = np.where(long, long_low, np.inf), np.where(short, short_low, np.inf), zero
    highs = np.where(long, long_high, -np.inf), np.where(short, short_high, -np.inf), -zero
    low, high = np.min(lows, axis=0), np.max(highs, axis=0)
    # A range that a rounding error has closed is a point.
    point = np.isinf(low) & (np.abs(long_low - long_high) < 1e-12)
    low[point] = high[point] = long_high[point]
    return _box(region, low, high, region.rows)


def cell(region: Region, signs: Floats, large: Flags) -> Region:
    """The part with these signs (0 for not held), where only `large` may pass the threshold."""
    (long_low, long_high), (short_low, short_high) = region.long_range, region.short_range
    low = np.where(signs > 0, long_low, np.where(signs < 0, short_low, 0.0))
    high = np.where(signs > 0, long_high, np.where(signs < 0, short_high, 0.0))
    low[(signs == 0) & region.must_hold] = np.inf
    rows = region.rows
    if region.concentration:
        threshold, limit = region.concentration
        low = np.where(large, low, np.maximum(low, -threshold))
        high = np.where(large, high, np.minimum(high, threshold))
        rows = [*rows, Row("concentration", signs * large, -np.inf, limit)]
    low = np.where((low > high) & (low < high + 1e-12), high, low)
    return _box(region, low, high, rows)


def cell_around(region: Region, weights: Floats) -> Region:
    threshold = region.concentration[0] if region.concentration else np.inf
    return cell(region, np.sign(weights), np.abs(weights) > threshold + 1e-12)


def is_empty(box: Region) -> bool:
    """Whether some asset has no weight left to take."""
    return bool((box.low > box.high).any())


def _box(region: Region, low: Floats, high: Floats, rows: list[Row]) -> Region:
    opened = Region.open(region.holdings, 0.0, 0.0)
    return replace(opened, low=low, high=high, rows=rows, trade_caps=region.trade_caps)
