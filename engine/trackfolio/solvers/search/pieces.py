"""The model's pieces, laid out for the kernels.

The kernels choose a piece for each held asset alone, so every term is counted from that of
holding nothing. They see only the universe: the assets that can be held at all.
"""

from typing import NamedTuple

import numpy as np

from trackfolio.data.arrays import Flags, Floats, Ints, typical_size
from trackfolio.model import pieces as shapes
from trackfolio.model.charge import Charge
from trackfolio.model.region import Cap, Region, Row
from trackfolio.solvers.search.kernels.records import NONE, Pieces

# A piece's kind is the sum of those of these that apply.
LARGE = 1
SHORT = 2
# A cap's row is scaled so that a charge counts as it would for a trade of this size,
USUAL_TRADE = 0.1
# and a charge per trade as a trade of this size. One trade too many then costs 10 at the penalty:
# more than any objective, and little enough for float32 prices to keep the objective's digits.
FIXED_TRADE = 1e-3
# The same reasons scale the row of buy-ins.
KNAPSACK_SCALE = 0.01


class Layout(NamedTuple):
    pieces: Pieces
    # The region's number for each of the kernels' assets.
    universe: Ints
    # For each piece, how many limits it counts towards that a neighbouring one may not.
    burden: Ints


class _Row(NamedTuple):
    coefficients: Floats
    shifts: Floats | None
    lower: float
    upper: float


def lay_out(region: Region, cut: shapes.Pieces, linear: Floats, cost: Charge) -> Layout:
    """The held pieces of `cut`, for an objective with these linear and trading terms.

    `cut.cost` must be `cost` on each piece.
    """
    kinds = LARGE * cut.large + SHORT * (cut.middle < 0)
    kept = _in_runs(cut, kinds)
    original = cut.asset[kept]
    universe, asset = np.unique(original, return_inverse=True)
    nothing = np.zeros(len(region.low))

    rows = [_Row(np.ones(len(kept)), np.zeros(len(kept)), region.budget, region.budget)]
    quadratic = np.zeros(len(universe))
    quadratic_row = NONE
    for cap, limit in zip(region.caps, cut.limits, strict=False):
        unit = _cap_unit(cap, universe)
        if cap.charge.quadratic.any():
            quadratic = cap.charge.quadratic[universe] / unit
            quadratic_row = len(rows)
        shifts = limit.terms.offset[kept] - cap.charge.each(nothing)[original]
        room = cap.limit - cap.charge.total(nothing)
        rows.append(_Row(limit.terms.slope[kept] / unit, shifts / unit, -np.inf, room / unit))
    held = shapes.Intervals(
        asset, cut.low[kept], cut.high[kept], cut.held[kept], cut.traded[kept], cut.large[kept]
    )
    above, below = _joins(held, kinds[kept])
    lowest = _lowest_joined(below)
    max_count = _most_held(region, held)
    rows += _buy_in_rows(region, universe, asset, max_count)
    if region.threshold:
        rows.append(_Row(cut.limits[-1].terms.slope[kept], None, -np.inf, region.threshold.limit))
    rows += [_centred(row, region.budget, universe, asset) for row in region.rows]

    run_starts = np.flatnonzero(np.diff(asset, prepend=-2) != 1)
    run_lengths = np.diff(run_starts, append=len(asset))
    pieces = Pieces(
        asset=asset,
        low=held.low,
        high=held.high,
        slope=cut.cost.slope[kept] + linear[original],
        offset=cut.cost.offset[kept] - cost.each(nothing)[original],
        coefficients=np.array([row.coefficients for row in rows]),
        shifts=np.array([row.shifts for row in rows if row.shifts is not None]),
        lower=np.array([row.lower for row in rows], float),
        upper=np.array([row.upper for row in rows], float),
        above=above,
        below=below,
        sibling=_siblings(held),
        key=np.random.default_rng(0).integers(1, 2**62, len(asset))[lowest],
        impact=cost.quadratic[universe],
        quadratic=quadratic,
        must_hold=region.must_hold[universe],
        runs=np.column_stack([run_starts, asset[run_starts], run_lengths]),
        quadratic_row=quadratic_row,
        min_count=int(region.min_assets),
        max_count=max_count,
    )
    return Layout(pieces, universe, held.traded.astype(np.int64) + held.large)


def free_entries(pieces: Pieces) -> Flags:
    """The pieces that a weight can grow into from zero with no jump in the objective or a row."""
    jumps = np.abs(pieces.offset) + np.abs(pieces.shifts).sum(axis=0)
    return ((pieces.low == 0) | (pieces.high == 0)) & (jumps < 1e-12)


def _in_runs(cut: shapes.Pieces, kinds: Ints) -> Ints:
    """The held pieces, ordered so that long stretches have consecutive assets and vectorise."""
    held = np.flatnonzero(cut.held)
    held = held[np.lexsort((-held, cut.asset[held], kinds[held]))]
    span = kinds[held] * (cut.asset.max(initial=0) + 1) + cut.asset[held]
    from_top = np.arange(len(held)) - np.searchsorted(span, span)
    return held[np.lexsort((cut.asset[held], from_top, kinds[held]))]


def _cap_unit(cap: Cap, universe: Ints) -> float:
    charge = cap.charge
    linear = typical_size(charge.steepest[universe])
    quadratic = USUAL_TRADE * typical_size(charge.quadratic[universe])
    fixed = typical_size(charge.per_trade[universe]) / FIXED_TRADE
    return max(linear, quadratic) or fixed or 1.0


def _buy_in_rows(region: Region, universe: Ints, asset: Ints, max_count: int) -> list[_Row]:
    """The knapsack row, that the held assets' buy-ins fit in the budget, if it can bind.

    The bounds imply it, but screening takes them one at a time and would not see it.
    """
    floors = region.long_range[0][universe]
    heaviest = np.sort(floors)[-max_count:].sum()
    if region.low[universe].min() < 0 or heaviest <= region.budget + 1e-9:
        return []
    shifts = KNAPSACK_SCALE * floors[asset]
    return [_Row(np.zeros(len(asset)), shifts, -np.inf, KNAPSACK_SCALE * region.budget)]


def _centred(row: Row, budget: float, universe: Ints, asset: Ints) -> _Row:
    """The weights have a fixed sum, so a common part of the coefficients can go into the limits."""
    coefficients = row.coefficients[universe]
    common = float(np.median(coefficients))
    coefficients = coefficients - common
    # Differences that are only rounding error must not be blown up to a size of 1.
    unit = max(typical_size(coefficients), 1e-6 * abs(common)) or 1.0
    lower = (row.lower - common * budget) / unit
    upper = (row.upper - common * budget) / unit
    return _Row(coefficients[asset] / unit, None, lower, upper)


def _joins(held: shapes.Intervals, kinds: Ints) -> tuple[Ints, Ints]:
    """For each piece, the one that it joins above and the one below. Not trading joins nothing."""
    order = np.lexsort((held.high, held.low, held.asset))
    order = order[held.traded[order]]
    under = order[:-1]
    over = order[1:]
    touching = (held.asset[under] == held.asset[over]) & (held.high[under] == held.low[over])
    through_zero = (held.high[under] == 0) & (kinds[under] == SHORT) & (kinds[over] == 0)
    joined = touching & ((kinds[under] == kinds[over]) | through_zero)
    above = np.full(len(kinds), NONE)
    below = np.full(len(kinds), NONE)
    above[under[joined]] = over[joined]
    below[over[joined]] = under[joined]
    return above, below


def _siblings(held: shapes.Intervals) -> Ints:
    """For each piece, its asset's next one up; after the highest comes the lowest."""
    order = np.lexsort((held.high, held.low, held.asset))
    sibling = order[np.searchsorted(held.asset[order], held.asset)]
    same_asset = held.asset[order[:-1]] == held.asset[order[1:]]
    sibling[order[:-1][same_asset]] = order[1:][same_asset]
    return sibling


def _lowest_joined(below: Ints) -> Ints:
    """For each piece, the lowest one that its joins lead to."""
    lowest = np.arange(len(below))
    while (joined := below[lowest] != NONE).any():
        lowest[joined] = below[lowest[joined]]
    return lowest


def _most_held(region: Region, held: shapes.Intervals) -> int:
    """The limit on the count, or what the universe or the budget allows if that is less."""
    floors = np.full(held.asset.max() + 1, np.inf)
    np.minimum.at(floors, held.asset, held.low)
    most = min(region.max_assets, len(floors))
    if floors.min() >= 0:
        affordable = np.searchsorted(np.cumsum(np.sort(floors)), region.budget + 1e-9, "right")
        most = min(most, int(affordable))
    return max(most, 1)
