"""Each asset's allowed weights, cut into pieces on which every rule and cost is smooth.

The cuts are at zero or the buy-in, at today's holding or a least trade from it, and at the
concentration threshold. Choosing a portfolio is then choosing one piece for each asset, and a
weight within it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trackfolio.data.arrays import TOLERANCE, Flags, Floats, Ints
from trackfolio.model.charge import NO_TRADE, Charge
from trackfolio.model.region import Region

# An interval whose ends cross by no more than this is a point.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class PieceSum:
    """`constant` plus, for each asset's chosen piece, offset + slope * w + curvature * w^2."""

    offset: Floats
    slope: Floats
    curvature: Floats
    constant: float = 0.0


@dataclass(frozen=True, eq=False)
class PieceRow:
    """lower <= terms <= upper. A row with curvature has no lower limit."""

    name: str
    terms: PieceSum
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Intervals:
    """Closed intervals of weights, sorted by asset and then upwards.

    The point 0 is an interval of its own wherever it is allowed, and the only one not `held`. So
    is today's holding wherever not trading is a choice. The intervals beside such a point may
    include it, and then overstate what it counts for, so a minimiser prefers the point.
    """

    asset: Ints
    low: Floats
    high: Floats
    held: Flags
    traded: Flags
    # Whether it counts towards the concentration limit.
    large: Flags

    @property
    def middle(self) -> Floats:
        return (self.low + self.high) / 2

    def terms(self, charge: Charge) -> PieceSum:
        """A charge on each interval. They must have been cut for it."""
        asset = self.asset
        before = charge.holdings[asset]
        rate = np.where(self.middle >= before, charge.buy[asset], -charge.sell[asset])
        curvature = charge.quadratic[asset]
        offset = (curvature * before - rate) * before + charge.per_trade[asset] * self.traded
        slope = rate - 2 * curvature * before + charge.size[asset] * np.sign(self.middle)
        return PieceSum(offset, slope, curvature, charge.constant)

    def nearest(self, weights: Floats) -> Ints:
        """For each asset, the interval that its weight is in or nearest to; -1 if it has none."""
        wanted = weights[self.asset]
        distance = np.maximum(np.maximum(self.low - wanted, wanted - self.high), ROUNDING)
        # Among equals, the one that counts for least.
        order = np.lexsort((self.large, self.traded, self.held, distance))
        assets, first = np.unique(self.asset[order], return_index=True)
        chosen = np.full(len(weights), -1)
        chosen[assets] = order[first]
        return chosen


@dataclass(frozen=True, eq=False)
class Pieces(Intervals):
    """With the region's budget, `rows`, `risk_caps` and threshold sets, these are the mandate."""

    # The penalty in the objective.
    cost: PieceSum
    # The number of assets held.
    count: PieceRow
    # The region's caps in their order, and then the concentration limit if there is one.
    limits: tuple[PieceRow, ...]

    @property
    def rows(self) -> tuple[PieceRow, ...]:
        return (self.count, *self.limits)


def cut(region: Region, penalty: Charge | None = None, also: Sequence[Charge] = ()) -> Pieces:
    """The pieces of a region, for an objective with this penalty and for any further charges."""
    charges = [*(cap.charge for cap in region.caps), *also]
    if penalty:
        charges.append(penalty)
    kinked = any(charge.buy.any() or charge.sell.any() for charge in charges)
    parts = intervals(region, charges, at_holdings=kinked)
    zeros = np.zeros(len(parts.asset))
    limits = [PieceRow(c.name, parts.terms(c.charge), -np.inf, c.limit) for c in region.caps]
    if threshold := region.threshold:
        sizes = PieceSum(zeros, np.where(parts.large, np.sign(parts.middle), 0.0), zeros)
        limits.append(PieceRow(threshold.name, sizes, -np.inf, threshold.limit))
    count = PieceSum(parts.held.astype(float), zeros, zeros)
    return Pieces(
        **vars(parts),
        cost=parts.terms(penalty or Charge.of(region.holdings)),
        count=PieceRow("count", count, region.min_assets, region.max_assets),
        limits=tuple(limits),
    )


class _Layer(NamedTuple):
    """One interval for each asset, of which only the `kept` exist."""

    low: Floats
    high: Floats
    kept: Flags
    large: Flags | bool = False
    held: bool = True
    traded: Flags | bool = True


def intervals(region: Region, charges: Sequence[Charge], at_holdings: bool) -> Intervals:
    """Cut wherever a choice is discrete; with `at_holdings`, also between buying and selling."""
    discrete = np.any([region.discrete_trades, *(c.per_trade > 0 for c in charges)], axis=0)
    layers = list(_points(region, discrete))
    for span in _spans(region):
        layers += _around_holdings(span, region, discrete, discrete | at_holdings)
    kept = np.array([layer.kept for layer in layers])
    asset = np.nonzero(kept)[1]

    def gathered(field: str) -> np.ndarray:
        table = [np.broadcast_to(getattr(layer, field), len(discrete)) for layer in layers]
        return np.array(table)[kept]

    high = gathered("high")
    low = np.minimum(gathered("low"), high)
    order = np.lexsort((high, low, asset))
    held, traded, large = (gathered(field)[order] for field in ("held", "traded", "large"))
    return Intervals(asset[order], low[order], high[order], held, traded, large)


def _levels(region: Region) -> Floats:
    return region.threshold.levels if region.threshold else np.full(len(region.low), np.inf)


def _points(region: Region, discrete: Flags) -> Iterator[_Layer]:
    """Holding nothing, and keeping today's holding."""
    holdings = region.holdings
    zeros = np.zeros(len(holdings))
    yield _Layer(zeros, zeros, ~region.must_hold, held=False, traded=np.abs(holdings) > NO_TRADE)
    # The verifier lets a holding stay although it is past a bound by its tolerance.
    allowed = np.zeros(len(holdings), bool)
    for low, high in (region.long_range, region.short_range):
        allowed |= (low - TOLERANCE <= holdings) & (holdings <= high + TOLERANCE)
    kept = discrete & allowed & (holdings != 0)
    yield _Layer(holdings, holdings, kept, np.abs(holdings) > _levels(region), traded=False)


def _spans(region: Region) -> Iterator[_Layer]:
    """Long and short, each under and over the concentration threshold."""
    levels = _levels(region)
    low, high = region.long_range
    yield _Layer(low, np.minimum(high, levels), levels > 0)
    yield _Layer(np.maximum(low, levels), high, high > levels, large=True)
    low, high = region.short_range
    yield _Layer(np.maximum(low, -levels), high, levels > 0)
    yield _Layer(low, np.minimum(high, -levels), low < -levels, large=True)


def _around_holdings(span: _Layer, region: Region, discrete: Flags, split: Flags) -> list[_Layer]:
    """The part of a span that purchases reach, and the part that sales reach."""
    holdings = region.holdings
    exists = span.kept & (span.low <= span.high + ROUNDING)
    bought_from = np.where(split, np.maximum(span.low, holdings + region.min_trade), span.low)
    sold_to = np.minimum(span.high, holdings - region.min_trade)
    selling = exists & split & (span.low < holdings) & (span.low <= sold_to + ROUNDING)
    # A span that is just the holding needs an interval, unless it has its point.
    rising = (span.high > holdings) | ~(selling | discrete)
    buying = exists & rising & (bought_from <= span.high + ROUNDING)
    return [
        span._replace(low=bought_from, kept=buying),
        span._replace(high=sold_to, kept=selling),
    ]
