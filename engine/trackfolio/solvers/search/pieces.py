"""Cuts each asset's allowed weights into pieces, within which every constraint is linear.

The cuts are at zero (or the buy-in), at today's holding, and at the concentration threshold.
Choosing a portfolio is then choosing a piece for each held asset.
"""

import numpy as np

from trackfolio.data.arrays import Flags, Floats, Ints
from trackfolio.model.region import Region, TradeCharge
from trackfolio.solvers.search.kernels.records import Pieces


def cut(region: Region, linear: Floats, penalty: TradeCharge | None) -> Pieces:
    """The pieces of a region, for an objective with these linear and trading terms."""
    count, held = len(linear), region.holdings
    traded = penalty is not None or bool(region.trade_caps)
    asset, low, high, kind = _intervals(region, traded)
    buying = np.where(low + high >= 2 * held[asset], 1.0, -1.0)

    def expand(charge: TradeCharge) -> tuple[Floats, Floats]:
        """Slope and offset in each piece, counted from the charge for holding nothing."""
        rate, before = charge.linear[asset], held[asset]
        slope = rate * buying - 2 * charge.quadratic[asset] * before
        return slope, -rate * (buying * before + np.abs(before))

    rows, shifts, limits = [np.ones(len(asset))], [np.zeros(len(asset))], [(1.0, 1.0)]
    curve, curved = np.zeros(count), -1
    for cap in region.trade_caps:
        unit = max(cap.charge.linear.max(), 0.1 * cap.charge.quadratic.max()) or 1.0
        if cap.charge.quadratic.any():
            curve, curved = cap.charge.quadratic / unit, len(rows)
        slope, offset = expand(cap.charge)
        rows.append(slope / unit)
        shifts.append(offset / unit)
        limits.append((-np.inf, (cap.limit - cap.charge.total(-held)) / unit))
    if region.concentration:
        rows.append(np.where(kind % 2, np.sign(low + high), 0.0))
        limits.append((-np.inf, region.concentration[1]))
    for row in region.rows:
        # Weights sum to 1, so a common part of the coefficients can move into the limits.
        common = np.median(row.coefficients)
        unit = np.abs(row.coefficients - common).max() or max(abs(common), 1.0)
        rows.append((row.coefficients[asset] - common) / unit)
        limits.append(((row.lower - common) / unit, (row.upper - common) / unit))
    nothing = TradeCharge(np.zeros(count), np.zeros(count))
    slope, offset = expand(penalty or nothing)
    above, below, sibling = _links(asset, low, high, kind)
    keys = np.random.default_rng(0).integers(1, 2**62, (count, 4))
    starts = np.flatnonzero(np.diff(asset, prepend=-2) != 1)
    return Pieces(
        asset=asset,
        low=low,
        high=high,
        slope=slope + linear[asset],
        offset=offset,
        coefficients=np.array(rows),
        shifts=np.array(shifts),
        lower=np.array([limit[0] for limit in limits], float),
        upper=np.array([limit[1] for limit in limits], float),
        above=above,
        below=below,
        sibling=sibling,
        key=keys[asset, kind],
        impact=(penalty or nothing).quadratic,
        curve=curve,
        must_hold=region.must_hold,
        runs=np.column_stack([starts, asset[starts], np.diff(starts, append=len(asset))]),
        curved=curved,
        min_count=int(region.min_assets),
        max_count=int(region.max_assets),
    )


def _intervals(region: Region, traded: bool) -> tuple[Ints, Floats, Floats, Ints]:
    """Asset, ends and kind (2 if short, plus 1 if above the threshold) of every piece."""
    threshold = region.concentration[0] if region.concentration else np.inf
    (long_low, long_high), (short_low, short_high) = region.long_range, region.short_range
    spans: list[tuple[Floats, Floats, Flags | bool]] = [
        (long_low, np.minimum(long_high, threshold), True),
        (np.maximum(long_low, threshold), long_high, long_high > threshold),
        (np.maximum(short_low, -threshold), short_high, True),
        (short_low, np.minimum(short_high, -threshold), short_low < -threshold),
    ]
    held, layers = region.holdings, []
    for kind, (low, high, allowed) in enumerate(spans):
        split = traded & (low < held) & (held < high)
        for start, end, kept in (
            (np.where(split, held, low), high, low <= high),
            (low, held, split),
        ):
            assets = np.flatnonzero(kept & allowed)
            layers.append((assets, start[assets], end[assets], np.full(len(assets), kind)))
    asset, low, high, kinds = (np.concatenate(column) for column in zip(*layers, strict=True))
    return asset, low, high, kinds


def _links(asset: Ints, low: Floats, high: Floats, kind: Ints) -> tuple[Ints, Ints, Ints]:
    order = np.lexsort((high, low, asset))
    under, over = order[:-1], order[1:]
    same = asset[under] == asset[over]
    through_zero = (high[under] == 0) & (kind[under] == 2) & (kind[over] == 0)
    joined = same & (high[under] == low[over]) & ((kind[under] == kind[over]) | through_zero)
    above, below = np.full(len(asset), -1), np.full(len(asset), -1)
    above[under[joined]], below[over[joined]] = over[joined], under[joined]
    sibling = order[np.searchsorted(asset[order], asset)]
    sibling[under[same]] = over[same]
    return above, below, sibling
