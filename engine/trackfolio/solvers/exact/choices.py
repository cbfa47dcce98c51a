"""A region's pieces, as binary columns."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from trackfolio.data.arrays import Floats, Ints
from trackfolio.model.cells import cell_around, hull
from trackfolio.model.charge import Charge
from trackfolio.model.pieces import cut
from trackfolio.model.region import Region, Threshold
from trackfolio.solvers.exact.portfolio import Cash, Portfolio
from trackfolio.solvers.exact.programme import Term


class Choices(Portfolio):
    """Each held piece has a binary z and an amount x, with low * z <= x <= high * z.

    An asset's weight is the sum of its amounts, and at most one of its binaries is 1. With one
    piece an asset, this is Grishina, Lucas and Date's model. Semi-continuous columns would be
    shorter, but HiGHS errs on them.
    """

    def __init__(
        self,
        region: Region,
        penalty: Charge | None = None,
        cash: Cash | None = None,
        cuts: list[Floats] | None = None,
    ) -> None:
        self.region = region
        self.penalty = penalty
        self.pieces = cut(region, penalty, [cash.costs] if cash and cash.costs else [])
        super().__init__(hull(region), cash, cuts or [])

    def start(self, weights: Floats) -> tuple[Ints, Floats]:
        """The binaries, and their values for these weights."""
        chosen = np.isin(self._kept, self.pieces.nearest(weights))
        threshold = self.region.threshold
        large = threshold.large_sets(weights) if threshold else []
        return np.append(self._chosen, self._large_sets), np.append(chosen, large).astype(float)

    def cell_of(self, values: Floats) -> Region:
        """The convex part of the region that a solution's binaries choose."""
        chosen = self._kept[values[self._chosen] > 0.5]
        inside = np.zeros(len(self.region.low))
        inside[self.pieces.asset[chosen]] = self.pieces.middle[chosen]
        return cell_around(self.region, inside, self.penalty, list(values[self._large_sets] > 0.5))

    def linear_charge(self, charge: Charge, unit: float = 1.0) -> tuple[list[Term], float]:
        """Exact on each piece, so that nothing is bought and sold at once."""
        linear = replace(charge, quadratic=0 * charge.quadratic)
        on_pieces = self.pieces.terms(linear)
        unheld = linear.each(0 * charge.holdings)
        offsets = (on_pieces.offset - unheld[self.pieces.asset])[self._kept]
        slopes = on_pieces.slope[self._kept]
        constant = self._charge_elsewhere(charge) + unheld[self.assets].sum()
        return [(self._chosen, offsets / unit), (self._amounts, slopes / unit)], constant / unit

    def _add_choices(self) -> None:
        pieces = self.pieces
        p = self.programme
        self._kept = np.flatnonzero(pieces.held & np.isin(pieces.asset, self.assets))
        # Each piece's place among the assets that have a column.
        self._owner = np.searchsorted(self.assets, pieces.asset[self._kept])
        self._chosen = p.columns(len(self._kept), 0.0, 1.0, integer=True)
        self._large_sets: Ints = np.empty(0, np.int64)
        self._add_amounts(pieces.low[self._kept], pieces.high[self._kept])
        # Two rows, since HiGHS refuses one whose sides cross.
        p.rows(1, -np.inf, self.region.max_assets, (self._chosen, 1.0))
        if self.region.min_assets:
            p.rows(1, self.region.min_assets, np.inf, (self._chosen, 1.0))
        if self.region.threshold:
            self._add_threshold(self.region.threshold)

    def _add_amounts(self, low: Floats, high: Floats) -> None:
        p = self.programme
        count = len(low)
        one_each = np.array_equal(self._owner, np.arange(self.count))
        if one_each:
            self._amounts = self.weights
        else:
            self._amounts = p.columns(count, np.minimum(low, 0), np.maximum(high, 0))
            sums = self._by_asset(0.0, 0.0, self._amounts)
            p.entries.put(sums, self.weights, -1.0)
        p.rows(count, -np.inf, 0.0, (self._amounts, 1.0), (self._chosen, -high))
        if low.any():
            p.rows(count, 0.0, np.inf, (self._amounts, 1.0), (self._chosen, -low))
        needed = self.region.must_hold[self.assets]
        if needed.any() or not one_each:
            self._by_asset(needed, 1.0, self._chosen)

    def _by_asset(self, floor: ArrayLike, ceiling: ArrayLike, columns: Ints) -> Ints:
        """A row for each asset, on the sum of its pieces' columns."""
        rows = self.programme.rows(self.count, floor, ceiling)
        self.programme.entries.put(rows[self._owner], columns, 1.0)
        return rows

    def _add_threshold(self, threshold: Threshold) -> None:
        """A single asset counts on its large pieces. A set has a binary that lets it count."""
        p = self.programme
        asset = self.pieces.asset[self._kept]
        signs = np.sign(self.pieces.middle[self._kept])
        alone = self.pieces.large[self._kept]
        level = threshold.level
        self._large_sets = p.columns(len(threshold.sets), 0.0, 1.0, integer=True)
        counted = p.columns(len(threshold.sets), 0.0, threshold.limit)
        for i, members in enumerate(threshold.sets):
            inside = np.isin(asset, members)
            alone = alone & ~inside
            total = (self._amounts[inside], signs[inside])
            large, part = self._large_sets[i : i + 1], counted[i : i + 1]
            p.rows(1, -np.inf, level, total, (part, -1.0), (large, level))
            p.rows(1, -np.inf, 0.0, (part, 1.0), (large, -threshold.limit))
        p.rows(1, -np.inf, threshold.limit, (self._amounts, signs * alone), (counted, 1.0))
