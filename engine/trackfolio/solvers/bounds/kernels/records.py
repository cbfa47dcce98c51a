"""The arrays that the kernels read and write."""

from typing import NamedTuple

import numpy as np

from trackfolio.data.arrays import Floats, Ints

# Places in `Iterate.scalars`.
SMOOTHING, RADIUS, BOUND, ESTIMATE, STEPS = range(5)
# How an ascent ends.
UNFINISHED, SOLVED, CUT_OFF, STALLED = range(4)
# Matrices are factorised this many columns at a time.
BLOCK = 48


class Separable(NamedTuple):
    """Minimise squares plus a cost for each column, whose weight lies in one of its pieces.

    Rows come in three runs. The first `len(cap)` are squared: (columns[:, j] . w - lower[j])^2
    counts in the objective, or in row `cap[j]` if that is not -1. The other rows of `columns` are
    linear limits. The last rows limit sums of `terms`. Each row has one multiplier.
    """

    # Columns by rows.
    columns: Floats
    cap: Ints
    lower: Floats
    upper: Floats
    # How far each row may be off, by rounding or by the verifier's tolerance.
    slack: Floats
    # Column i has the pieces from first[i] up to first[i + 1], in rising order.
    first: Ints
    low: Floats
    high: Floats
    # Pieces by 3: the offset, slope and curvature of the cost.
    cost: Floats
    # Pieces by rows by 3: the same for each limit on a sum over the chosen pieces.
    terms: Floats
    constant: float
    # A typical weight of a held asset.
    size: float


class Iterate(NamedTuple):
    """Where an ascent stands. It is changed in place, so that the ascent can go on from it."""

    multipliers: Floats
    # The multipliers that gave the best bound.
    certificate: Floats
    # For each piece, its share of its column and its weight: the relaxation's solution.
    shares: Floats
    weights: Floats
    # For each piece, a bound on the portfolios that use it.
    bounds: Floats
    # 2 by pieces: the shares and weights that the proximal terms pull towards.
    centre: Floats
    scalars: Floats


class Goal(NamedTuple):
    """When an ascent may end."""

    # A bound this high settles the matter.
    cutoff: float
    # The error allowed in the bound is the largest of these three.
    absolute: float
    relative: float
    share_of_gap: float
    least_smoothing: float
    # Whether the weights must also meet the rows, to well within their slack.
    feasible: bool


class System(NamedTuple):
    """Memory for the Newton system. Only the leading part of each array is in use."""

    # By row.
    gradient: Floats
    scales: Floats
    ratios: Floats
    stops: Floats
    # By limit in play: its row, the sign that its multiplier keeps, and how far that may fall.
    limits: Ints
    signs: Floats
    room: Floats
    slopes: Floats
    moves: Floats
    free: Ints
    # By column that responds to its price.
    active: Ints
    roots: Floats
    cross: Floats
    # Sums by sums, and 4 by sums.
    rest: Floats
    moments: Floats
    # Active columns by squared rows, and its transpose.
    squared: Floats
    across: Floats
    # Limits by active columns, limits by squared rows, and a copy of either.
    limited: Floats
    coupling: Floats
    copy: Floats
    gram: Floats
    panel: Floats
    # Limits by limits.
    hessian: Floats
    reduced: Floats

    @classmethod
    def fitting(cls, model: Separable) -> "System":
        columns, dense = model.columns.shape
        rows = len(model.lower)
        # One more of each, so that no matrix is empty and a right-hand side fits under the limits.
        squares = len(model.cap) + 1
        limits = rows - len(model.cap) + 1
        sums = rows - dense + 1
        smaller = min(columns, squares)
        return cls(
            gradient=np.empty(rows),
            scales=np.empty(rows),
            ratios=np.empty(rows),
            stops=np.empty(rows),
            limits=np.empty(limits, np.int64),
            signs=np.empty(limits),
            room=np.empty(limits),
            slopes=np.empty(limits),
            moves=np.empty(limits),
            free=np.empty(limits, np.int64),
            active=np.empty(columns, np.int64),
            roots=np.empty(columns),
            cross=np.empty((columns, sums)),
            rest=np.empty((sums, sums)),
            moments=np.empty((4, sums)),
            squared=np.empty((columns, squares)),
            across=np.empty((squares, columns)),
            limited=np.empty((limits, columns)),
            coupling=np.empty((limits, squares)),
            copy=np.empty((limits, max(squares, limits))),
            gram=np.empty((smaller, smaller)),
            panel=np.empty((max(smaller, limits), BLOCK)),
            hessian=np.empty((limits, limits)),
            reduced=np.empty((limits, limits)),
        )


class Workspace(NamedTuple):
    """Memory for an ascent, whose last axis runs over the allowed pieces."""

    # The model on those pieces, and their numbers in the whole one.
    part: Separable
    pieces: Ints
    centre: Floats
    # The offset, slope and curvature of the Lagrangian, and their change along the direction.
    parabolas: Floats
    change: Floats
    response: Floats
    excess: Floats
    # By row.
    direction: Floats

    @classmethod
    def fitting(cls, model: Separable) -> "Workspace":
        count = len(model.low)
        written = ("columns", "lower", "upper", "first", "low", "high", "cost", "terms")
        return cls(
            part=model._replace(**{name: np.empty_like(getattr(model, name)) for name in written}),
            pieces=np.empty(count, np.int64),
            centre=np.empty((2, count)),
            parabolas=np.empty((3, count)),
            change=np.empty((3, count)),
            response=np.empty((4, count)),
            excess=np.empty(count),
            direction=np.empty(len(model.lower)),
        )
