"""Every constraint on whole lots, as a sum over assets, so that a move is checked in two terms."""

import numpy as np

from trackfolio.constraints.lots.grid import Grid
from trackfolio.constraints.lots.rules import OVERDRAFT
from trackfolio.data.arrays import Floats, Ints
from trackfolio.model.charge import Charge
from trackfolio.model.region import Region

# One asset too many or too few is as bad as this much weight in the wrong place.
COUNT_UNIT = 0.1
SLACK = 1e-10


class Ledger:
    """A line's total is the sum of the assets' entries, and belongs between floor and ceiling.

    The first lines are the money spent, the assets held and the weight above the threshold.
    """

    def __init__(self, region: Region, grid: Grid, costs: Charge | None, max_cash: float) -> None:
        self.region, self.grid = region, grid
        free = Charge.of(region.holdings)
        self._charges = [costs or free, *(cap.charge for cap in region.caps)]
        self._rows = np.array([row.coefficients for row in region.rows]).reshape(
            -1, len(grid.steps)
        )
        budget = region.budget - self._charges[0].constant
        limit = region.threshold.limit if region.threshold else np.inf
        lines = [
            (budget - max_cash - SLACK, budget + OVERDRAFT / 2, 1.0),
            (region.min_assets, region.max_assets, 1 / COUNT_UNIT),
            (-np.inf, limit + SLACK, 1.0),
        ]
        for cap in region.caps:
            unit = max(
                cap.charge.steepest.max(),
                cap.charge.quadratic.max() * COUNT_UNIT,
                cap.charge.per_trade.max() / COUNT_UNIT,
            )
            lines.append((-np.inf, cap.limit - cap.charge.constant + SLACK, unit or 1.0))
        for row in region.rows:
            unit = max(np.abs(row.coefficients).max(), 1e-9)
            slack = SLACK * max(1.0, unit / 1e3)
            lines.append((row.lower - slack, row.upper + slack, unit))
        self.floor, self.ceiling, self._units = np.array(lines).T
        (long_low, long_high), (short_low, short_high) = region.long_range, region.short_range
        within = grid.lots_within
        self.long = np.maximum(-within(-long_low), 1.0), within(np.maximum(long_high, 0.0))
        self.short = -within(np.maximum(-short_low, 0.0)), np.minimum(within(short_high), -1.0)
        self.holdable = np.less_equal(*self.long) | np.less_equal(*self.short)
        self._must_hold = region.must_hold

    @property
    def is_stuck(self) -> bool:
        """Whether an asset must be held, and no whole number of its lots may be."""
        return bool((self._must_hold & ~self.holdable).any())

    def allowed(self, assets: Ints, counts: Floats) -> Floats:
        """The nearest counts that each asset's own bounds allow."""
        nearest, distance = 0 * counts, np.where(self._must_hold[assets], np.inf, np.abs(counts))
        for least, most in (self.long, self.short):
            low, high = least[assets], most[assets]
            inside = np.minimum(np.maximum(counts, low), high)
            nearer = (low <= high) & (np.abs(inside - counts) <= distance)
            nearest = np.where(nearer, inside, nearest)
            distance = np.where(nearer, np.abs(inside - counts), distance)
        return nearest

    def entries(self, assets: Ints, counts: Floats) -> Floats:
        """Lines x assets."""
        weights = self.grid.weights(counts, assets)
        sizes = np.abs(weights)
        paid, *capped = (charge.each(weights, assets) for charge in self._charges)
        own = [weights + paid, counts != 0, sizes * (sizes > self.grid.threshold), *capped]
        return np.vstack([own, self._rows[:, assets] * weights])

    def breach(self, totals: Floats) -> Floats:
        """How far each column of totals is from keeping to every line, as a weight."""
        beyond = np.maximum(self.floor[:, None] - totals, totals - self.ceiling[:, None])
        return (1 / self._units) @ np.maximum(beyond, 0.0)
