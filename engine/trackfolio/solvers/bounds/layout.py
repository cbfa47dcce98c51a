"""Lays a form and a region out as the columns, pieces and rows that the kernels read.

The assets are the first columns. After them comes one for each set of assets that may pass the
concentration threshold together, and one for each squared row that is steeper on one side.
"""

from typing import Literal, NamedTuple

import numpy as np

from trackfolio.data.arrays import Floats, typical_size
from trackfolio.model.form import Form
from trackfolio.model.pieces import Pieces, PieceSum
from trackfolio.model.region import Region, RiskCap, Threshold
from trackfolio.solvers.bounds.kernels.records import Separable
from trackfolio.solvers.bounds.presolve import normalised, without_repeated_points
from trackfolio.solvers.bounds.squares import Squares

# A cap on risk is scaled by its limit, so a limit of zero is taken as this.
LEAST_RISK_LIMIT = 1e-9


class _Row(NamedTuple):
    """Coefficients by asset, or by the assets' pieces and the power of the weight."""

    coefficients: Floats
    lower: float
    upper: float


class _Extra(NamedTuple):
    """A column that is no asset, and has a coefficient in one row."""

    kind: Literal["squared", "linear", "sum"]
    # The row's place among those of its kind.
    place: int
    coefficient: float
    # A second interval counts towards the concentration limit.
    intervals: list[tuple[float, float]]
    curvature: float = 0.0


def largest_sizes(region: Region, pieces: Pieces) -> Floats:
    """The largest |w| of each asset."""
    sizes = np.zeros(len(region.low))
    np.maximum.at(sizes, pieces.asset, np.maximum(pieces.high, -pieces.low))
    return sizes


def stacked(terms: PieceSum) -> Floats:
    return np.column_stack([terms.offset, terms.slope, terms.curvature])


class Layout:
    """Collects the rows and the further columns. `finish` puts them together."""

    def __init__(self, region: Region, pieces: Pieces, squares: Squares) -> None:
        self._pieces = pieces
        self._squares = squares
        self._sizes = largest_sizes(region, pieces)
        self.holdable = holdable = self._sizes > 0
        self._size = _typical_weight(region, int(holdable.sum()))
        self._extras: list[_Extra] = []
        # For each cap on risk, its rows, their targets, and its place among the sums.
        self._caps: list[tuple[Floats, Floats, int]] = []
        self._linear = [_Row(holdable.astype(float), region.budget, region.budget)]
        self._linear += [_Row(r.coefficients * holdable, r.lower, r.upper) for r in region.rows]
        self._sums = [
            _Row(stacked(row.terms), row.lower - row.terms.constant, row.upper - row.terms.constant)
            for row in pieces.rows
        ]
        # Where there is a limit on concentration, it is the last of the pieces' rows.
        self._concentration = len(self._sums) - 1
        if region.max_assets >= holdable.sum() and region.min_assets <= 1:
            # The budget holds one asset at least. With buy-ins the count is still branched on.
            counts = self._sums[0].coefficients * region.buy_in.any()
            self._sums[0] = _Row(counts, -np.inf, np.inf)
        if region.threshold:
            self._add_sets(region.threshold)
        for cap in region.risk_caps:
            self._add_cap(cap)

    def add_gentler_sides(self, form: Form) -> None:
        """steep * (e - x)^2 + k * x^2, at the best x of the gentler side's sign, is the loss."""
        matrix = self._squares.matrix
        if not len(matrix) or np.array_equal(form.up, form.down):
            return
        steep = np.maximum(form.up, form.down)
        ratios = np.minimum(form.up, form.down)[steep > 0] / steep[steep > 0]
        gentle_above = (form.up < form.down)[steep > 0]
        # In this unit a typical error is about a typical weight.
        unit = typical_size(np.abs(matrix).max(axis=0)) or 1.0
        reach = (np.abs(matrix) @ self._sizes + np.abs(self._squares.target)) / unit
        for j in np.flatnonzero(ratios < 1):
            interval = (0.0, reach[j]) if gentle_above[j] else (-reach[j], 0.0)
            curvature = unit**2 * ratios[j] / (1 - ratios[j])
            self._extras.append(_Extra("squared", int(j), -unit, [interval], curvature))

    def finish(self, other: Floats) -> tuple[Separable, Floats]:
        """The model whose cost is the squares alone, and the `other` cost on its pieces."""
        model = self._with_extras(self._of_assets())
        other = np.pad(other, ((0, len(model.low) - len(other)), (0, 0)))
        return without_repeated_points(normalised(model), other)

    def _add_sets(self, threshold: Threshold) -> None:
        """A set's total is at most its column: the level for free, or more if that all counts."""
        pieces = self._pieces
        for members in threshold.sets:
            inside = np.isin(pieces.asset, members)
            self._sums[self._concentration].coefficients[inside] = 0.0
            most = min(self._sizes[members].sum(), threshold.limit)
            intervals = [(threshold.level, threshold.level)]
            if most > threshold.level:
                intervals.append((threshold.level, most))
            if pieces.low[inside].min() >= 0:
                total = np.zeros(len(self._sizes))
                total[members] = 1.0
                self._extras.append(_Extra("linear", len(self._linear), -1.0, intervals))
                self._linear.append(_Row(total, -np.inf, 0.0))
            else:
                sizes = np.outer(inside * np.sign(pieces.middle), [0.0, 1.0, 0.0])
                self._extras.append(_Extra("sum", len(self._sums), -1.0, intervals))
                self._sums.append(_Row(sizes, -np.inf, 0.0))

    def _add_cap(self, cap: RiskCap) -> None:
        """Scaled so that the limit is the number of assets held, and each adds about 1."""
        risk = cap.risk
        factor = 1 / (self._size * max(cap.limit, LEAST_RISK_LIMIT) ** 2)
        diagonal = factor * risk.diagonal[self._pieces.asset]
        centre = risk.centre[self._pieces.asset]
        terms = np.column_stack([diagonal * centre**2, -2 * diagonal * centre, diagonal])
        rows = np.sqrt(factor) * risk.matrix * self.holdable
        self._caps.append((rows, np.sqrt(factor) * risk.target, len(self._sums)))
        self._sums.append(_Row(terms, -np.inf, 1 / self._size))

    def _of_assets(self) -> Separable:
        squares = self._squares
        pieces = self._pieces
        blocks = [squares.matrix, *(rows for rows, _, _ in self._caps)]
        targets = np.concatenate([squares.target, *(target for _, target, _ in self._caps)])
        dense = len(targets) + len(self._linear)
        owners = [-1, *(dense + place for _, _, place in self._caps)]
        limits = [*self._linear, *self._sums]
        cost = np.column_stack([0 * squares.slope, squares.slope, squares.diagonal])
        return Separable(
            columns=np.vstack([*blocks, *(row.coefficients for row in self._linear)]).T,
            cap=np.repeat(owners, [len(block) for block in blocks]),
            lower=np.append(targets, [row.lower for row in limits]),
            upper=np.append(targets, [row.upper for row in limits]),
            slack=np.zeros(len(targets) + len(limits)),
            first=np.searchsorted(pieces.asset, np.arange(len(self._sizes) + 1)),
            low=pieces.low,
            high=pieces.high,
            cost=cost[pieces.asset],
            terms=np.stack([row.coefficients for row in self._sums], axis=1),
            constant=squares.constant,
            size=self._size,
        )

    def _with_extras(self, model: Separable) -> Separable:
        extras = self._extras
        assets, dense = model.columns.shape
        intervals = np.array([ends for extra in extras for ends in extra.intervals]).reshape(-1, 2)
        counts = np.array([len(extra.intervals) for extra in extras], np.int64)
        first = np.append(model.first, len(model.low) + np.cumsum(counts))
        columns = np.zeros((assets + len(extras), dense))
        columns[:assets] = model.columns
        cost = np.pad(model.cost, ((0, len(intervals)), (0, 0)))
        terms = np.pad(model.terms, ((0, len(intervals)), (0, 0), (0, 0)))
        for column, extra in enumerate(extras, assets):
            start, end = first[column : column + 2]
            cost[start:end, 2] = extra.curvature
            terms[start + 1 : end, self._concentration, 1] = 1.0
            if extra.kind == "squared":
                columns[column, extra.place] = extra.coefficient
            elif extra.kind == "linear":
                columns[column, len(model.cap) + extra.place] = extra.coefficient
            else:
                terms[start:end, extra.place, 1] = extra.coefficient
        return model._replace(
            columns=columns,
            first=first,
            low=np.append(model.low, intervals[:, 0]),
            high=np.append(model.high, intervals[:, 1]),
            cost=cost,
            terms=terms,
        )


def _typical_weight(region: Region, holdable: int) -> float:
    count = float(min(region.max_assets, holdable))
    if buy_in := float(np.median(region.buy_in)):
        count = min(count, region.budget / buy_in)
    return 1 / max(count, 1.0)
