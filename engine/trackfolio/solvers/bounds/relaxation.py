"""The perspective relaxation of a squared form over a region, and its values as scores."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trackfolio.data.arrays import Flags, Floats, Ints
from trackfolio.model.form import Form
from trackfolio.model.pieces import Pieces
from trackfolio.model.region import Region
from trackfolio.solvers.bounds.kernels.records import Separable
from trackfolio.solvers.bounds.layout import Layout, stacked
from trackfolio.solvers.bounds.presolve import column_of_pieces
from trackfolio.solvers.bounds.squares import Squares


class Span(NamedTuple):
    """A range of the root r, on which  r >= (r^2 + low * high) / (low + high)."""

    low: float
    high: float

    def error(self, root: float) -> float:
        """How far that secant lies below the root."""
        return (root - self.low) * (self.high - root) / (self.low + self.high)


# With it, the squares and the other terms are simply added.
NO_ROOT = Span(0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The score is the squares or their root, plus `other` and `constant`.

    A root alone is monotone, so the kernels minimise the squares. A root beside other terms is
    replaced by its secant on a `Span`, and the spans are branched on like the pieces.
    """

    squares: Separable
    # Pieces by 3: the linear term and the penalty.
    other: Floats
    constant: float
    rooted: bool
    assets: int

    @classmethod
    def of(cls, form: Form, squares: Squares, region: Region, pieces: Pieces) -> "Relaxation":
        """`squares` are the form's. Every asset must have a piece."""
        layout = Layout(region, pieces, squares)
        layout.add_gentler_sides(form)
        holdable = layout.holdable
        linear = stacked(pieces.cost)
        linear[:, 1] += (form.linear * holdable)[pieces.asset]
        model, other = layout.finish(linear)
        rooted = form.root == 2 and bool(len(squares.target) or squares.diagonal.any())
        return cls(model, other, form.constant + pieces.cost.constant, rooted, len(holdable))

    @cached_property
    def has_spans(self) -> bool:
        return self.rooted and bool(self.other.any())

    @cached_property
    def column(self) -> Ints:
        """Each piece's column."""
        return column_of_pieces(self.squares)

    @cached_property
    def is_point(self) -> Flags:
        return self.squares.low == self.squares.high

    @property
    def count_row(self) -> int:
        """The row of the number of assets held, which is the first of the sums."""
        return self.squares.columns.shape[1]

    @property
    def counts(self) -> tuple[float, float]:
        """The mandate's limits on that row."""
        return self.squares.lower[self.count_row], self.squares.upper[self.count_row]

    def total(self, by_piece: Floats | Flags) -> Floats:
        """The sum over each column's pieces."""
        return np.asarray(np.bincount(self.column, by_piece), float)

    def model(self, span: Span) -> Separable:
        if self.rooted and not self.has_spans:
            return self.squares
        return self.squares._replace(cost=self.squares.cost + sum(span) * self.other)

    def score_of(self, value: float, span: Span) -> float:
        """The score that a value of `model(span)` stands for."""
        if self.rooted and not self.has_spans:
            return max(value, 0.0) ** 0.5 + self.constant
        return (value + span.low * span.high) / (span.low + span.high) + self.constant

    def value_of(self, score: float, span: Span) -> float:
        score -= self.constant
        if self.rooted and not self.has_spans:
            return score * score if score > 0 else -np.inf
        return score * (span.low + span.high) - span.low * span.high

    def other_at(self, shares: Floats, weights: Floats) -> float:
        offset, slope, curvature = self.other.T
        return float(shares @ (offset + weights * (slope + weights * curvature)))

    @cached_property
    def other_range(self) -> tuple[float, float]:
        """Bounds on the other terms, whatever the weights."""
        return self._range(self.other)

    @property
    def least_score(self) -> float:
        return self.other_range[0] + self.constant

    @cached_property
    def sizes(self) -> Floats:
        """The largest |w| of each column."""
        model = self.squares
        return np.maximum.reduceat(np.maximum(model.high, -model.low), model.first[:-1])

    @cached_property
    def largest_squares(self) -> float:
        """A bound on the squares, whatever the weights."""
        model = self.squares
        rows = np.flatnonzero(model.cap < 0)
        errors = self.sizes @ np.abs(model.columns[:, : len(rows)]) + np.abs(model.lower[rows])
        return float(errors @ errors + self._range(model.cost)[1] + abs(model.constant))

    @cached_property
    def ceiling(self) -> float:
        """A score above every portfolio's. A bound that reaches it proves that there is none."""
        loss = self.largest_squares ** (0.5 if self.rooted else 1.0)
        least, most = self.other_range
        return (2 * (loss + abs(least) + abs(most)) or 1.0) + self.constant

    @cached_property
    def stiffness(self) -> Floats:
        """For each column, the curvature of the squares as weight moves to it from the others."""
        model = self.squares
        rows = model.columns[:, : int(np.sum(model.cap < 0))]
        held = self.total(model.high != model.low)[: self.assets] > 0
        mean = np.median(rows[: self.assets][held][:50], axis=0) if held.any() else 0.0
        errors = rows - mean
        return np.einsum("ij,ij->i", errors, errors) + model.cost[model.first[:-1], 2]

    @cached_property
    def sensitivity(self) -> Floats:
        """For each column, how much a move of its weight matters beside the others' moves."""
        curvature = self.squares.cost[self.squares.first[:-1], 2]
        return np.sqrt(curvature + (0.01 * np.median(curvature) or curvature.max() or 1.0))

    def unit(self, span: Span) -> float:
        """About how much one asset's choice changes the value of `model(span)`."""
        size = self.squares.size
        free = ~self.is_point
        if not free.any():
            return 1.0
        offset, slope, curvature = np.abs(self.other[free]).mean(axis=0)
        others = sum(span) * (offset + size * (slope + size * curvature))
        stiffness = self.stiffness[self.column[free]]
        return float((np.median(stiffness) or stiffness.max()) * size**2 + others) or 1.0

    def _range(self, parabolas: Floats) -> tuple[float, float]:
        """The parabolas are convex, so a tangent lies below and an end is highest."""
        model = self.squares
        offset, slope, curvature = parabolas.T
        ends = np.array([model.low, model.high])
        most = (offset + ends * (slope + ends * curvature)).max(axis=0)
        vertex = np.divide(-slope, 2 * curvature, out=np.zeros(len(slope)), where=curvature > 0)
        places = np.vstack([ends, np.clip(vertex, model.low, model.high)])
        least = (offset + places * (slope + places * curvature)).min(axis=0)
        first = model.first[:-1]
        return np.minimum.reduceat(least, first).sum(), np.maximum.reduceat(most, first).sum()
