"""The arrays that the search's kernels read and work in.

N assets, T periods, P pieces, M rows, and K slots for held assets. Sizes are padded to whole
64-byte blocks. Arrays that only rank moves are float32.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trackfolio.data.arrays import Flags, Floats, Ints

Singles = NDArray[np.float32]

# Places in Point.figures.
VALUE, VIOLATION, SHIFT, INNER = range(4)
# What a unit of violation costs, on a scale where a single asset's objective is about 1.
PENALTY = 1e4


class Loss(NamedTuple):
    """A `Form`, scaled, for weights that sum to 1: the residuals are weights @ columns."""

    columns: Floats  # N x T
    singles: Singles  # the same in float32
    up: Floats
    down: Floats
    ridge: Floats  # inside the root: ridge * w^2 + pull * w for each held asset, plus `constant`
    pull: Floats
    chances: Floats  # empty unless the periods are weighted by rank
    up_power: float
    down_power: float
    root: float
    scale: float
    constant: float
    gain_curvature: float
    loss_curvature: float
    tail: bool


class Pieces(NamedTuple):
    """A `Region`, cut so that every constraint is linear while each weight stays in its piece."""

    asset: Ints
    low: Floats
    high: Floats
    slope: Floats  # a held piece adds slope * w + offset + impact * w^2 to the objective
    offset: Floats
    coefficients: Floats  # M x P: and coefficient * w + shift to each row. Row 0 is the budget
    shifts: Floats  # for the leading rows only
    lower: Floats
    upper: Floats
    above: Ints  # the piece that a weight passes into with no jump in any row, or -1
    below: Ints
    sibling: Ints  # the asset's next piece, round a ring
    key: Ints  # random bits, shared by the pieces that join
    impact: Floats  # N
    curve: Floats  # N: adds curve * w^2 to row `curved`, if that is not -1
    must_hold: Flags  # N
    runs: Ints  # (first piece, first asset, length) of each stretch of consecutive assets
    curved: int
    min_count: int
    max_count: int


class Point(NamedTuple):
    """A portfolio, with the multipliers of its last weight solve."""

    count: Ints  # type: ignore[assignment]
    piece: Ints  # K
    weight: Floats  # K
    reduced: Floats  # K: the Lagrangian's slope, zero unless the weight is at its piece's end
    dual: Floats  # M
    figures: Floats
    residual: Floats  # T
    slope: Floats  # T: the objective's derivative by each residual


class Periods(NamedTuple):
    """The smoothed loss, period by period."""

    slope: Floats
    curvature: Floats
    side: Floats  # an estimate in [-1, 1] of each residual's sign at the optimum
    size: Floats
    gain: Floats
    lose: Floats
    order: Ints


class Programme(NamedTuple):
    """A quadratic programme in K weights and M rows; the solver's arrays have K + M entries."""

    hessian: Floats
    inverse: Floats
    gradient: Floats
    target: Floats
    table: Floats
    rows: Floats
    level: Floats
    multiplier: Floats
    lower: Floats
    upper: Floats
    state: Ints
    spare: Floats
    stop: Ints  # set from outside to end every loop


class Newton(NamedTuple):
    block: Floats  # K x T: the held columns
    scaled: Floats
    start: Floats  # K
    step: Floats
    change: Floats  # T
    origin: Floats


class Tableau(NamedTuple):
    """A quadratic model with Hessian G, solved on the held set. Index 0 is the budget."""

    rows: Singles  # (K + 1) x N: ones, then the held rows of G
    inverse: Floats  # of the held part of G, bordered by ones
    loadings: Singles  # inverse @ rows
    schur: Singles  # N: what of G's diagonal the held assets leave unexplained
    diagonal: Singles
    extra: Singles  # N: the part of the diagonal that does not come from the columns
    linear: Singles
    curvature: Singles  # T
    block: Singles  # K x T
    small: Singles  # (K + 1) x (K + 1)
    vector: Floats
    spare: Floats
    cache: Singles  # rows of G, each in the place that its asset's number gives
    cached: Ints


class Moves(NamedTuple):
    """The best-priced moves: a slot to empty and a piece to take up, either of which may be -1."""

    slot: Ints
    piece: Ints
    price: Floats
    estimate: Floats
    gradient: Singles  # N
    reduced: Singles  # P, as are the next six
    fixed: Singles
    schur: Singles
    gate: Singles  # a move that takes up the piece must be priced below this
    low: Singles
    high: Singles
    costs: Singles
    slots: Singles  # (K + 1) x 3: weight, stiffness and price of emptying; row 0 empties none
    shortlist: Ints
    exits: Floats  # K: what dropping each slot adds, besides curvature
    step: Floats  # K + 2: a move's change to the budget's multiplier, the weights and the newcomer
    tabu: Ints  # N: the step until which an asset may not move again
    visited: Ints


class Screen(NamedTuple):
    block: Singles  # K x T
    weights: Singles
    periods: Singles
    residual: Floats
    pull: Floats
    rows: Floats  # M x K
    activity: Floats
    give: Floats


class Finds(NamedTuple):
    """The best distinct portfolios of a walk."""

    value: Floats
    key: Ints
    count: Ints  # type: ignore[assignment]
    piece: Ints
    weight: Floats
    shift: Floats


class Walker(NamedTuple):
    """One thread's memory."""

    point: Point
    trial: Point
    chosen: Point
    periods: Periods
    newton: Newton
    work: Programme
    tableau: Tableau
    moves: Moves
    screen: Screen
    finds: Finds


class Plan(NamedTuple):
    """How to walk."""

    frozen: bool  # on a quadratic model with a fixed Hessian, or on the smoothed loss itself
    exact: bool  # that model is the objective, so the rows cached by earlier walks still serve
    steps: int
    patience: int  # steps without a new best before the walk ends
    priced: int  # moves kept from pricing, and screened
    solved: int  # of those, how many may get a weight solve
    refresh: int  # steps between rebuilds of the tableau
    tilt: int  # steps between a frozen model's looks at the loss's own gradient
    tenure: float  # about how many steps an asset stays out
    stay: float  # at most how many it stays in
    smoothing: float  # of the loss that the walk descends; 0 keeps a frozen model's gradient too
    blur: float  # the smoothing of the loss whose curvature prices the moves
    focus: float  # the smoothing at which finds are ranked
    tolerance: float


def padded(size: int) -> int:
    return -(-size // 16) * 16


def aligned(*shape: int, dtype: Any = np.float64) -> Any:
    """Zeros that start on a 64-byte boundary, so that sums round alike in every thread."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)
