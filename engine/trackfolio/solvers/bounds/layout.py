"""Lays a form and a region out as the columns, pieces and rows that the kernels read.

The assets are the first columns. After them comes one for each squared row that is steeper on one
side, and one for each set of assets that may pass the concentration threshold together.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from trackfolio.data.arrays import TOLERANCE, Flags, Floats, Ints
from trackfolio.model.form import Form
from trackfolio.model.pieces import Pieces, PieceSum
from trackfolio.model.region import Region, RiskCap, Threshold
from trackfolio.solvers.bounds.kernels.records import Separable
from trackfolio.solvers.bounds.squares import Squares

# The share of a squared row's entries by which rounding may move it.
ROW_ROUNDING = 1e-14


class _Row(NamedTuple):
    """Coefficients by asset, or by the assets' pieces and power of the weight."""

    coefficients: Floats
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class _Extra:
    """A column that is no asset. It has the coefficient -1 in one row."""

    # ("squared", "linear" or "sum", the place among those rows)
    row: tuple[str, int]
    intervals: list[tuple[float, float]]
    curvature: float = 0.0
    # Its second interval counts towards the concentration limit.
    counts: bool = False


@dataclass(eq=False)
class Layout:
    """Collects the rows and the further columns. `finish` puts them together."""

    region: Region
    pieces: Pieces
    squares: Squares
    size: float
    linear: list[_Row] = field(default_factory=list)
    sums: list[_Row] = field(default_factory=list)
    extras: list[_Extra] = field(default_factory=list)
    # For each cap on risk, its rows, their targets, and its place in `sums`.
    caps: list[tuple[Floats, Floats, int]] = field(default_factory=list)
    concentration: int = -1

    def __post_init__(self) -> None:
        region = self.region
        pieces = self.pieces
        ends = np.maximum(np.abs(pieces.low), np.abs(pieces.high))
        self.sizes = np.zeros(len(region.low))
        np.maximum.at(self.sizes, pieces.asset, ends)
        self.holdable = self.sizes > 0
        self.linear.append(_Row(self.holdable.astype(float), region.budget, region.budget))
        self.linear += [_Row(r.coefficients * self.holdable, r.lower, r.upper) for r in region.rows]
        for row in pieces.rows:
            constant = row.terms.constant
            self.sums.append(_Row(stacked(row.terms), row.lower - constant, row.upper - constant))
        if region.threshold:
            self._add_sets(region.threshold)
        for cap in region.risk_caps:
            self._add_cap(cap)
        if region.max_assets >= self.holdable.sum() and region.min_assets <= 1:
            # The budget holds one asset at least. With buy-ins the count is still branched on.
            counts = self.sums[0].coefficients * region.buy_in.any()
            self.sums[0] = _Row(counts, -np.inf, np.inf)

    def add_gentler_sides(self, form: Form) -> None:
        """steep * (e - x)^2 + k * x^2, at the best x of the gentler side's sign, is the loss."""
        steep = np.maximum(form.up, form.down)
        ratios = np.minimum(form.up, form.down)[steep > 0] / steep[steep > 0]
        gentle_above = (form.up < form.down)[steep > 0]
        reach = np.abs(self.squares.matrix) @ self.sizes + np.abs(self.squares.target)
        for j in np.flatnonzero(ratios < 1):
            interval = (0.0, reach[j]) if gentle_above[j] else (-reach[j], 0.0)
            self.extras.append(_Extra(("squared", int(j)), [interval], ratios[j] / (1 - ratios[j])))

    def _add_sets(self, threshold: Threshold) -> None:
        """A set's total is at most its column: the level for free, or more if that all counts."""
        pieces = self.pieces
        self.concentration = len(self.sums) - 1
        for members in threshold.sets:
            inside = np.isin(pieces.asset, members)
            self.sums[self.concentration].coefficients[inside] = 0.0
            most = min(self.sizes[members].sum(), threshold.limit)
            intervals = [(threshold.level, threshold.level)]
            if most > threshold.level:
                intervals.append((threshold.level, most))
            if pieces.low[inside].min() >= 0:
                row = ("linear", len(self.linear))
                total = np.isin(np.arange(len(self.sizes)), members).astype(float)
                self.linear.append(_Row(total, -np.inf, 0.0))
            else:
                row = ("sum", len(self.sums))
                sizes = np.outer(inside * np.sign(pieces.middle), [0.0, 1.0, 0.0])
                self.sums.append(_Row(sizes, -np.inf, 0.0))
            self.extras.append(_Extra(row, intervals, counts=True))

    def _add_cap(self, cap: RiskCap) -> None:
        """Scaled so that the limit is the number of assets held, and each adds about 1."""
        risk = cap.risk
        limit = max(cap.limit, TOLERANCE)
        factor = 1 / (self.size * limit**2)
        diagonal = factor * risk.diagonal[self.pieces.asset]
        centre = risk.centre[self.pieces.asset]
        terms = np.column_stack([diagonal * centre**2, -2 * diagonal * centre, diagonal])
        rows = np.sqrt(factor) * risk.matrix * self.holdable
        self.caps.append((rows, np.sqrt(factor) * risk.target, len(self.sums)))
        self.sums.append(_Row(terms, -np.inf, 1 / self.size))

    def finish(self, linear_cost: Floats) -> tuple[Separable, Floats]:
        """The model with the squares alone as its cost, and `linear_cost` on the model's pieces."""
        squares = self.squares
        pieces = self.pieces
        assets = len(self.sizes)
        extras = self.extras
        own = len(pieces.asset)
        intervals = np.array([span for extra in extras for span in extra.intervals]).reshape(-1, 2)
        owners = np.repeat(np.arange(len(extras)), [len(extra.intervals) for extra in extras])
        column = np.append(pieces.asset, assets + owners).astype(np.int64)
        low = np.append(pieces.low, intervals[:, 0])
        high = np.append(pieces.high, intervals[:, 1])

        blocks = [squares.matrix, *(rows for rows, _, _ in self.caps)]
        targets = np.concatenate([squares.target, *(target for _, target, _ in self.caps)])
        squared = len(targets)
        dense = squared + len(self.linear)
        columns = np.zeros((assets + len(extras), dense))
        columns[:assets] = np.vstack([*blocks, *(row.coefficients for row in self.linear)]).T
        cost = np.zeros((len(column), 3))
        cost[:own, 1] = squares.slope[pieces.asset]
        cost[:own, 2] = squares.diagonal[pieces.asset]
        terms = np.zeros((len(column), len(self.sums), 3))
        terms[:own] = np.stack([row.coefficients for row in self.sums], axis=1)
        typical = float(np.median(np.abs(squares.matrix).max(axis=0, initial=0.0)[self.holdable]))
        for number, extra in enumerate(extras):
            mine = own + np.flatnonzero(owners == number)
            kind, place = extra.row
            if kind == "squared":
                # In units that make a typical error a typical weight.
                unit = typical or 1.0
                columns[assets + number, place] = -unit
                cost[mine, 2] = extra.curvature * unit**2
                low[mine] /= unit
                high[mine] /= unit
            elif kind == "linear":
                columns[assets + number, squared + place] = -1.0
            else:
                terms[mine, place, 1] = -1.0
            if extra.counts:
                terms[mine[1:], self.concentration, 1] = 1.0

        # Each limit is scaled so that a typical asset moves it by about 1.
        limits = [*self.linear, *self.sums]
        steepest = np.abs(columns[:, squared:]).max(axis=0)
        units = np.append(self.size * steepest, self._steps(terms, column, low, high))
        slack = TOLERANCE * np.append(steepest, np.minimum(units[len(steepest) :] / self.size, 1))
        slack[units == 0] = TOLERANCE
        units[units == 0] = 1.0
        cap = np.full(squared, -1)
        start = len(squares.target)
        for rows, _, place in self.caps:
            units[len(self.linear) + place] = 1.0
            slack[len(self.linear) + place] = 2 * TOLERANCE / self.size
            cap[start : start + len(rows)] = dense + place
            start += len(rows)
        columns[:, squared:] /= units[: len(self.linear)]
        terms /= units[len(self.linear) :, None]
        entries = np.abs(columns[:, :squared]).max(axis=0, initial=0.0)

        other = np.pad(linear_cost, ((0, len(intervals)), (0, 0)))
        kept = ~_repeats_a_neighbour(column, low, high, np.concatenate([terms, other[:, None]], 1))
        model = Separable(
            columns=columns,
            cap=cap,
            lower=np.append(targets, np.array([row.lower for row in limits]) / units),
            upper=np.append(targets, np.array([row.upper for row in limits]) / units),
            slack=np.append(ROW_ROUNDING * (entries + np.abs(targets)), slack / units),
            first=np.searchsorted(column[kept], np.arange(len(columns) + 1)),
            low=low[kept],
            high=high[kept],
            cost=cost[kept],
            terms=terms[kept],
            constant=squares.constant,
            size=self.size,
        )
        return model, other[kept]

    def _steps(self, terms: Floats, column: Ints, low: Floats, high: Floats) -> Floats:
        """For each sum, the most that a column adds by a typical weight or a change of piece."""
        movable = (low < high)[:, None]
        slopes = (np.abs(terms[:, :, 1]) + self.size * terms[:, :, 2]) * movable
        near = np.clip(0.0, low, high)[:, None]
        values = terms[:, :, 0] + near * (terms[:, :, 1] + near * terms[:, :, 2])
        jumps = np.abs(np.diff(values, axis=0))[np.diff(column) == 0]
        return np.maximum(self.size * slopes.max(axis=0), jumps.max(axis=0, initial=0.0))


def stacked(terms: PieceSum) -> Floats:
    return np.column_stack([terms.offset, terms.slope, terms.curvature])


def _repeats_a_neighbour(column: Ints, low: Floats, high: Floats, terms: Floats) -> Flags:
    """The points that an interval beside them holds too, with the same terms in every sum."""

    def at(weights: Floats, pieces: slice) -> Floats:
        offset, slope, curvature = terms[pieces].T
        return offset + weights * (slope + weights * curvature)

    before = slice(None, -1)
    after = slice(1, None)
    touching = (column[before] == column[after]) & (high[before] == low[after])
    same = touching & (at(high[before], before) == at(low[after], after)).all(axis=0)
    point = low == high
    repeats = np.zeros(len(low), bool)
    repeats[before] |= same & point[before] & ~point[after]
    repeats[after] |= same & point[after] & ~point[before]
    return repeats
