"""A part of the relaxation, and the ascent that bounds it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from trackfolio.data.arrays import Flags, Floats, Ints
from trackfolio.solvers.bounds.kernels import records
from trackfolio.solvers.bounds.kernels.ascent import ascend
from trackfolio.solvers.bounds.kernels.records import Goal, Iterate, Separable, System, Workspace
from trackfolio.solvers.bounds.relaxation import Relaxation, Span
from trackfolio.solvers.run import Run

# About this many multiplications pass between two looks at the clock.
WORK_BETWEEN_CHECKS = 2e8
# An asset's pieces count as mixed when its weight is spread over more than this.
SPREAD = 1e-9


@dataclass(eq=False)
class Node:
    """The portfolios that use only `allowed` pieces and whose root lies in `span`."""

    allowed: Flags
    span: Span
    # The least and the most assets held.
    counts: tuple[float, float]
    # A lower bound on their scores, unless the span is a single point.
    bound: float
    multipliers: Floats
    # The relaxation's solution, by piece.
    shares: Floats
    weights: Floats
    # The relaxation's optimum, as nearly as is known, in the model's units.
    estimate: float = 0.0
    # From the last ascent: a bound for each piece in the model's units, and its multipliers.
    piece_bounds: Floats = field(default_factory=lambda: np.zeros(0))
    certificate: Floats = field(default_factory=lambda: np.zeros(0))

    def child(self, allowed: Flags) -> "Node":
        """It starts from this node's solution. No array is changed in place, so they are shared."""
        solution = (self.multipliers, self.shares, self.weights, self.estimate)
        return Node(allowed, self.span, self.counts, self.bound, *solution)


class Dual:
    """Solves nodes of one relaxation, and counts the work."""

    def __init__(self, relaxation: Relaxation, run: Run) -> None:
        self.relaxation = relaxation
        self.run = run
        self.steps = 0
        columns, rows = relaxation.squares.columns.shape
        # The multiplications in a Newton step, at most.
        self.step_work = columns * rows * min(columns, rows) + 500 * len(relaxation.column)
        self._steps_at_once = max(1, int(WORK_BETWEEN_CHECKS / self.step_work))
        self._memory = Workspace.fitting(relaxation.squares), System.fitting(relaxation.squares)
        self._span = Span(0.0, 1.0)
        self._model = relaxation.model(self._span)
        self._unit = relaxation.unit(self._span)

    def start(self, span: Span) -> Node:
        """The node of all the pieces, not yet solved."""
        model = self.relaxation.squares
        multipliers = np.zeros(len(model.lower))
        multipliers[model.cap[model.cap >= 0]] = self.unit(span)
        count = len(model.low)
        weights = np.clip(0.0, model.low, model.high)
        solution = (multipliers, np.zeros(count), weights)
        return Node(np.ones(count, bool), span, self.relaxation.counts, -np.inf, *solution)

    def unit(self, span: Span) -> float:
        self._use(span)
        return self._unit

    def scale(self, node: Node) -> float:
        """The unit, or more where the node is forced to hold an asset that is far from typical."""
        return max(self.unit(node.span), abs(node.estimate) * self.relaxation.squares.size)

    def solve(
        self,
        node: Node,
        cutoff: float,
        smoothing: float,
        *,
        relative: float = 0.0,
        absolute: float = 0.0,
        share_of_gap: float = 0.0,
        feasible: bool = False,
        steps: int = 100,
    ) -> int:
        """Raise the node's bound until it reaches the score `cutoff`, or is as exact as asked.

        `smoothing` and `absolute` are in the model's units. Returns how the ascent ended.
        """
        relaxation = self.relaxation
        unit = self.unit(node.span)
        # Less smoothing than this would magnify rounding errors in the weights.
        least = self.scale(node) * (1e-5 if feasible else 1e-8)
        smoothing = max(smoothing, least)
        goal = Goal(
            float(relaxation.value_of(cutoff, node.span)),
            float(max(absolute, 1e-15 * unit)),
            relative,
            share_of_gap,
            least,
            feasible,
        )
        count = len(node.allowed)
        scalars = np.array([smoothing, 10 * smoothing, -np.inf, node.estimate, 0.0])
        iterate = Iterate(
            multipliers=node.multipliers.copy(),
            certificate=node.multipliers.copy(),
            shares=node.shares.copy(),
            weights=node.weights.copy(),
            bounds=np.full(count, -np.inf),
            centre=np.array([node.shares, node.weights]),
            scalars=scalars,
        )
        model = self._with_counts(node.counts)
        status = records.UNFINISHED
        for taken in range(0, steps, self._steps_at_once):
            at_once = min(self._steps_at_once, steps - taken)
            status = ascend(model, node.allowed, iterate, goal, at_once, *self._memory)
            if status != records.UNFINISHED or self.run.interrupted():
                break
        self.steps += int(scalars[records.STEPS]) + 1
        node.bound = max(node.bound, relaxation.score_of(scalars[records.BOUND], node.span))
        if status == records.CUT_OFF:
            node.bound = max(node.bound, cutoff)
        node.multipliers = iterate.multipliers
        node.shares = iterate.shares
        node.weights = iterate.weights
        node.estimate = scalars[records.ESTIMATE]
        node.piece_bounds = iterate.bounds
        node.certificate = iterate.certificate
        return status

    def mean_weights(self, node: Node) -> Floats:
        return self.relaxation.total(node.shares * node.weights)

    def spreads(self, node: Node) -> Floats:
        """For each column, the mean distance of its pieces' weights from their mean, or 0."""
        relaxation = self.relaxation
        distances = np.abs(node.weights - self.mean_weights(node)[relaxation.column])
        spreads = relaxation.total(node.shares * distances)
        spreads[spreads <= SPREAD] = 0.0
        return spreads

    def root_of(self, node: Node) -> float:
        """The root of the squares at the relaxation's solution."""
        other = sum(node.span) * self.relaxation.other_at(node.shares, node.weights)
        return max(node.estimate - other, 0.0) ** 0.5

    def on_span(self, node: Node, span: Span) -> Node:
        """The same pieces, for another range of the root."""
        moved = node.child(node.allowed)
        moved.span = span
        other = self.relaxation.other_at(node.shares, node.weights)
        moved.estimate += (sum(span) - sum(node.span)) * other
        return moved

    def tangent_ceiling(self, span: Span) -> float:
        """The relaxation's `ceiling`, for a span that may not hold the root."""
        relaxation = self.relaxation
        return relaxation.ceiling + relaxation.score_of(2 * relaxation.largest_squares, span)

    @contextmanager
    def pinning(self, pieces: Ints, weights: Floats) -> Iterator[None]:
        """Shrink some pieces to these points, for solves on the span of the last one."""
        model = self._model
        self._model = model._replace(low=model.low.copy(), high=model.high.copy())
        self._model.low[pieces] = self._model.high[pieces] = weights
        try:
            yield
        finally:
            self._model = model

    def _with_counts(self, counts: tuple[float, float]) -> Separable:
        if counts == self.relaxation.counts:
            return self._model
        model = self._model._replace(lower=self._model.lower.copy(), upper=self._model.upper.copy())
        model.lower[self.relaxation.count_row], model.upper[self.relaxation.count_row] = counts
        return model

    def _use(self, span: Span) -> None:
        if span != self._span:
            self._span = span
            self._model = self.relaxation.model(span)
            self._unit = self.relaxation.unit(span)
