"""The discrete part of a region, as binary columns."""

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.model.region import Region
from trackfolio.solvers.exact.cells import cell, hull
from trackfolio.solvers.exact.portfolio import Cash, Portfolio
from trackfolio.solvers.exact.programme import Term


class Choices:
    """Grishina, Lucas and Date's model: min * z <= w <= max * z, and sum z <= max_assets.

    Here an asset has a z for each side that it may be held on, and another that lets it pass the
    concentration threshold. Semi-continuous columns would be shorter, but HiGHS errs on them.
    """

    def __init__(
        self, region: Region, cash: Cash | None = None, cuts: list[Floats] | None = None
    ) -> None:
        self.region = region
        self.portfolio = Portfolio(hull(region), cash, cuts or [])
        self.programme = self.portfolio.programme
        # Each side's sign, its binaries, and the sizes held on it.
        self._sides: list[tuple[float, Ints, Ints]] = []
        self._large: Ints | None = None
        self._add_sides()
        self._add_counts()
        if region.concentration:
            self._add_concentration(*region.concentration)
        if region.trade_caps:
            self._add_forced_sales()

    def start(self, weights: Floats) -> tuple[Ints, Floats]:
        """The binaries' values for these weights."""
        kept = weights[self.portfolio.assets]
        pairs = [(held, sign * kept > 0) for sign, held, _ in self._sides]
        if self._large is not None and self.region.concentration:
            pairs.append((self._large, np.abs(kept) > self.region.concentration[0]))
        columns, values = map(np.concatenate, zip(*pairs, strict=True))
        return columns, values.astype(float)

    def cell_of(self, values: Floats) -> Region:
        """The convex piece of the region that a solution's binaries choose."""
        assets, size = self.portfolio.assets, len(self.region.low)
        signs, large = np.zeros(size), np.zeros(size, bool)
        signs[assets] = sum(sign * values[held].round() for sign, held, _ in self._sides)
        if self._large is not None:
            large[assets] = values[self._large] > 0.5
        return cell(self.region, signs, large)

    def _held(self, coefficient: Floats | float) -> list[Term]:
        return [(held, coefficient) for _, held, _ in self._sides]

    def _add_sides(self) -> None:
        region, portfolio, p = self.region, self.portfolio, self.programme
        count, assets, shorts = portfolio.count, portfolio.assets, portfolio.low.min() < 0
        short_low, short_high = region.short_range
        ranges = [(1.0, *region.long_range), *[(-1.0, -short_high, -short_low)] * int(shorts)]
        for sign, floors, caps in ranges:
            possible = floors[assets] <= caps[assets] + 1e-12
            floor, cap = (np.where(possible, side[assets], 0.0) for side in (floors, caps))
            held = p.columns(count, 0.0, possible, integer=True)
            sizes = p.columns(count, 0.0, cap) if shorts else portfolio.weights
            p.rows(count, -np.inf, 0.0, (sizes, 1.0), (held, -cap))
            if floor.any():
                p.rows(count, 0.0, np.inf, (sizes, 1.0), (held, -floor))
            self._sides.append((sign, held, sizes))
        if shorts:
            signed: list[Term] = [(sizes, -sign) for sign, _, sizes in self._sides]
            p.rows(count, 0.0, 0.0, (portfolio.weights, 1.0), *signed)

    def _add_counts(self) -> None:
        region, portfolio, p = self.region, self.portfolio, self.programme
        needed = region.must_hold[portfolio.assets]
        if needed.any() or len(self._sides) > 1:
            p.rows(portfolio.count, needed, 1.0, *self._held(1.0))
        # Two rows, since HiGHS refuses one whose sides cross.
        p.rows(1, -np.inf, region.max_assets, *self._held(1.0))
        if region.min_assets:
            p.rows(1, region.min_assets, np.inf, *self._held(1.0))

    def _add_concentration(self, threshold: float, limit: float) -> None:
        """A size is a part that fits under the threshold, or else a part that counts."""
        portfolio, p, count = self.portfolio, self.programme, self.portfolio.count
        caps = np.minimum(np.maximum(portfolio.high, -portfolio.low), limit)
        self._large = large = p.columns(count, 0.0, caps > threshold, integer=True)
        counted = p.columns(count, 0.0, caps)
        rest: list[Term] = [(counted, -1.0), *((sizes, 1.0) for _, _, sizes in self._sides)]
        p.rows(count, -np.inf, 0.0, *rest, (large, threshold), *self._held(-threshold))
        p.rows(count, 0.0, np.inf, *rest)
        p.rows(count, -np.inf, 0.0, (counted, 1.0), (large, -caps))
        p.rows(count, 0.0, np.inf, (counted, 1.0), (large, -threshold))
        p.rows(1, -np.inf, limit, (counted, 1.0))

    def _add_forced_sales(self) -> None:
        """A holding that is dropped is sold whole. The relaxation is far tighter for knowing it."""
        portfolio = self.portfolio
        long = portfolio.held[portfolio.two_way] > 0
        places = portfolio.two_way[long]
        held, kept = portfolio.held[places], self._sides[0][1][places]
        self.programme.rows(len(places), held, np.inf, (portfolio.sales[long], 1.0), (kept, held))
