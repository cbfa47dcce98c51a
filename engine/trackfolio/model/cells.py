"""Convex sets cut from a region, or wrapped around it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.charge import Charge
from trackfolio.model.pieces import intervals
from trackfolio.model.region import Region, Row


def hull(region: Region) -> Region:
    """The region with each asset's range filled in, and with no counts or concentration.

    Its caps may still charge by the trade. A convex solver leaves that out, which relaxes them.
    """
    (long_low, long_high), (short_low, short_high) = region.long_range, region.short_range
    long, short = long_low <= long_high, short_low <= short_high
    zero = np.where(region.must_hold, np.inf, 0.0)
    lows = np.where(long, long_low, np.inf), np.where(short, short_low, np.inf), zero
    highs = np.where(long, long_high, -np.inf), np.where(short, short_high, -np.inf), -zero
    low, high = np.min(lows, axis=0), np.max(highs, axis=0)
    # A range that a rounding error has closed is a point.
    point = np.isinf(low) & (np.abs(long_low - long_high) < 1e-12)
    low[point] = high[point] = long_high[point]
    return _box(region, low, high)


def cell_around(
    region: Region,
    weights: Floats,
    penalty: Charge | None = None,
    large_sets: Sequence[bool] | None = None,
) -> Region:
    """The convex part of the region that makes the same discrete choices as these weights.

    The choices are the assets held and their signs, those above the threshold, and, where a rule
    or the penalty counts them, those traded and in which direction.
    """
    if threshold := region.threshold:
        region = region.deciding(
            threshold.large_sets(weights) if large_sets is None else large_sets
        )
    parts = intervals(region, [penalty] if penalty else [], at_holdings=False)
    chosen = parts.nearest(weights)
    if (chosen < 0).any():
        return _box(region, np.full(len(weights), np.inf), np.zeros(len(weights)))
    box = _box(region, parts.low[chosen], parts.high[chosen])
    box.caps = [replace(cap, charge=cap.charge.given(parts.traded[chosen])) for cap in box.caps]
    if threshold:
        sizes = np.sign(parts.middle[chosen]) * parts.large[chosen]
        box.rows = [*box.rows, Row(threshold.name, sizes, -np.inf, threshold.limit)]
    return box


def is_empty(box: Region) -> bool:
    """Whether some asset has no weight left to take."""
    return bool((box.low > box.high).any())


def _box(region: Region, low: Floats, high: Floats) -> Region:
    return replace(
        Region.open(region.holdings),
        low=low,
        high=high,
        budget=region.budget,
        rows=region.rows,
        caps=region.caps,
        risk_caps=region.risk_caps,
    )
