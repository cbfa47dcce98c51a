"""The model's pieces, laid out for the kernels.

The kernels choose a piece for each held asset alone, so every term is counted from that of
holding nothing.
"""

import numpy as np

from trackfolio.data.arrays import Flags, Floats, Ints
from trackfolio.model import pieces as shapes
from trackfolio.model.charge import Charge
from trackfolio.model.region import Region
from trackfolio.solvers.search.kernels.records import Pieces

# A piece's kind is the sum of those of these that apply.
LARGE, SHORT = 1, 2


def lay_out(region: Region, linear: Floats, penalty: Charge | None) -> Pieces:
    """The pieces of a region, for an objective with these linear and trading terms."""
    count = len(linear)
    whole = shapes.cut(region, penalty)
    kinds = LARGE * whole.large + SHORT * (whole.middle < 0)
    kept = _in_runs(whole, kinds)
    asset, low, high, kind = whole.asset[kept], whole.low[kept], whole.high[kept], kinds[kept]
    nothing = np.zeros(count)

    rows = [np.ones(len(asset))]
    shifts = [np.zeros(len(asset))]
    limits = [(region.budget, region.budget)]
    curve = nothing
    curved = -1
    for cap, row in zip(region.caps, whole.limits, strict=False):
        charge = cap.charge
        unit = max(charge.steepest.max(), 0.1 * charge.quadratic.max(), 10 * charge.per_trade.max())
        unit = unit or 1.0
        if charge.quadratic.any():
            curve = charge.quadratic / unit
            curved = len(rows)
        rows.append(row.terms.slope[kept] / unit)
        shifts.append((row.terms.offset[kept] - charge.each(nothing)[asset]) / unit)
        limits.append((-np.inf, (cap.limit - charge.total(nothing)) / unit))
    if region.threshold:
        rows.append(whole.limits[-1].terms.slope[kept])
        limits.append((-np.inf, region.threshold.limit))
    for band in region.rows:
        # Weights sum to the budget, so a common part of the coefficients can move into the limits.
        common = np.median(band.coefficients)
        unit = np.abs(band.coefficients - common).max() or max(abs(common), 1.0)
        moved = common * region.budget
        rows.append((band.coefficients[asset] - common) / unit)
        limits.append(((band.lower - moved) / unit, (band.upper - moved) / unit))

    cost = penalty or Charge.of(region.holdings)
    above, below, sibling = _links(asset, low, high, kind, whole.traded[kept])
    keys = np.random.default_rng(0).integers(1, 2**62, (count, 4))
    # Where trading is a choice, the pieces on each side of the holding do not join.
    discrete = region.discrete_trades | (cost.per_trade > 0)
    side = np.sign(whole.middle[kept] - region.holdings[asset]).astype(np.int64) * discrete[asset]
    starts = np.flatnonzero(np.diff(asset, prepend=-2) != 1)
    return Pieces(
        asset=asset,
        low=low,
        high=high,
        slope=whole.cost.slope[kept] + linear[asset],
        offset=whole.cost.offset[kept] - cost.each(nothing)[asset],
        coefficients=np.array(rows),
        shifts=np.array(shifts),
        lower=np.array([limit[0] for limit in limits], float),
        upper=np.array([limit[1] for limit in limits], float),
        above=above,
        below=below,
        sibling=sibling,
        key=keys[asset, kind] >> side % 3,
        impact=cost.quadratic,
        quadratic=curve,
        must_hold=region.must_hold,
        runs=np.column_stack([starts, asset[starts], np.diff(starts, append=len(asset))]),
        quadratic_row=curved,
        min_count=int(region.min_assets),
        max_count=int(region.max_assets),
    )


def _in_runs(whole: shapes.Pieces, kinds: Ints) -> Ints:
    """The held pieces, ordered so that long stretches have consecutive assets and vectorise."""
    held = np.flatnonzero(whole.held)
    held = held[np.lexsort((-held, whole.asset[held], kinds[held]))]
    span = kinds[held] * (whole.asset.max(initial=0) + 1) + whole.asset[held]
    from_top = np.arange(len(held)) - np.searchsorted(span, span)
    return held[np.lexsort((whole.asset[held], from_top, kinds[held]))]


def _links(
    asset: Ints, low: Floats, high: Floats, kind: Ints, traded: Flags
) -> tuple[Ints, Ints, Ints]:
    """For each piece: the one that it joins above, the one below, and its asset's next."""
    order = np.lexsort((high, low, asset))
    under, over = order[:-1], order[1:]
    same = asset[under] == asset[over]
    through_zero = (high[under] == 0) & (kind[under] == SHORT) & (kind[over] == 0)
    alike = ((kind[under] == kind[over]) | through_zero) & (traded[under] == traded[over])
    joined = same & (high[under] == low[over]) & alike
    above, below = np.full(len(asset), -1), np.full(len(asset), -1)
    above[under[joined]], below[over[joined]] = over[joined], under[joined]
    sibling = order[np.searchsorted(asset[order], asset)]
    sibling[under[same]] = over[same]
    return above, below, sibling
