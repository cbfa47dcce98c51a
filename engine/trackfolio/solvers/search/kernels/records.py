"""The arrays that the search's kernels read and work in.

Shapes are in N assets, T periods, P pieces, M rows, and K slots for held assets. T, K and the
width of the tableau are `padded`. Arrays that only rank moves are float32. A number that a kernel
changes is an array of one entry.
"""

from typing import NamedTuple

from trackfolio.data.arrays import Flags, Floats, Ints
from trackfolio.solvers.jit.arrays import Singles
from trackfolio.solvers.jit.loss import Loss, Periods

# Stands for no slot, piece, asset or row.
NONE = -1
# What a unit of violation costs, on a scale where a single asset's objective is about 1.
PENALTY = 1e4

# The entries of `Point.figures`.
VALUE = 0  # the objective, plus PENALTY times the violation
VIOLATION = 1  # by how much the rows are broken, in sum
SHIFT = 2  # what a tail adds to every residual
RADICAND = 3  # what stands under the objective's root
FIGURES = 4

# The columns of `Pieces.runs`.
FIRST_PIECE = 0
FIRST_ASSET = 1
RUN_LENGTH = 2


class Objective(NamedTuple):
    """A `Form`, scaled:  scale * (loss(weights @ columns) + ridge terms + constant)^(1/root).

    The weights have a fixed sum, so the target has been taken into the columns.
    """

    columns: Floats  # N x T
    singles: Singles  # the same in float32
    loss: Loss
    ridge: Floats  # N: a held asset adds ridge * w^2 + ridge_slope * w under the root
    ridge_slope: Floats  # N
    constant: float
    root: float
    scale: float


class Pieces(NamedTuple):
    """A `Region`, cut so that every constraint is linear while each weight stays in its piece.

    Costs and rows are counted from an empty portfolio, so an asset that is not held adds nothing.
    """

    asset: Ints  # P
    low: Floats  # P: the piece's ends
    high: Floats
    slope: Floats  # P: a held piece adds slope * w + offset + impact * w^2 to the objective
    offset: Floats
    coefficients: Floats  # M x P: and coefficient * w + shift to each row. Row 0 is the budget
    shifts: Floats  # for the leading rows only
    lower: Floats  # M: the rows' limits
    upper: Floats
    above: Ints  # P: the piece that a weight passes into with no jump in any row, or NONE
    below: Ints
    sibling: Ints  # P: the asset's next piece, round a ring
    key: Ints  # P: random bits for Zobrist hashing, shared by the pieces that join
    impact: Floats  # N
    quadratic: Floats  # N: a held asset adds quadratic * w^2 to `quadratic_row`
    must_hold: Flags  # N
    runs: Ints  # a row for each stretch of pieces whose assets are consecutive
    quadratic_row: int  # or NONE
    min_count: int
    max_count: int


class Point(NamedTuple):
    """A portfolio, with the multipliers of its last weight solve."""

    count: Ints  # type: ignore[assignment]  # how many slots are in use
    piece: Ints  # K
    weight: Floats  # K
    reduced: Floats  # K: the Lagrangian's slope, zero unless the weight is at its piece's end
    dual: Floats  # M
    figures: Floats
    residual: Floats  # T
    slope: Floats  # T: the objective's derivative by each residual


class Programme(NamedTuple):
    """A quadratic programme in K weights. Its K + M constraints are their bounds, then the rows."""

    hessian: Floats  # K x K
    inverse: Floats  # K x K: the Hessian's
    gradient: Floats  # K
    solution: Floats  # K
    rows: Floats  # M x K: the rows' coefficients on the held pieces
    table: Floats  # (K + M) x (K + M): C inverse C' for constraints C, swept on the active ones
    level: Floats  # K + M, as are the next five: each constraint's value
    multiplier: Floats
    lower: Floats
    upper: Floats
    state: Ints
    scratch: Floats
    stop: Ints  # set from outside to end every loop


class Newton(NamedTuple):
    """The memory of a weight solve on the smoothed loss."""

    periods: Periods
    programme: Programme
    columns: Floats  # K x T: the held ones
    weighted: Floats  # K x T: the same, times each period's curvature
    weight_start: Floats  # K: the line search goes from start along step
    weight_step: Floats
    residual_start: Floats  # T
    residual_step: Floats


class Accuracy(NamedTuple):
    """How far Newton's method goes at one smoothing."""

    smoothing: float
    tolerance: float  # it ends once an iteration gains less,
    iterations: int  # or after this many,
    cutoff: float  # or once this value is out of reach


class Continuation(NamedTuple):
    """Newton's method at smoothings that fall from `coarse` to `fine`."""

    coarse: float
    fine: float
    factor: float  # from each smoothing to the next
    precision: float  # each level's tolerance, as a share of its smoothing
    iterations: int  # at most, at each level


class Tableau(NamedTuple):
    """The quadratic model  w' G w / 2 + linear . w,  solved on the held assets.

    Along a side of K + 1, index 0 is the budget and index i + 1 is slot i.
    """

    rows: Singles  # (K + 1) x N: ones, then the held rows of G
    inverse: Floats  # (K + 1) x (K + 1): of the held part of G, bordered by ones
    loadings: Singles  # (K + 1) x N: inverse @ rows
    schur: Singles  # N: what of G's diagonal the held assets leave unexplained
    diagonal: Singles  # N: G's
    ridge: Singles  # N: the part of the diagonal that does not come from the columns
    linear: Singles  # N
    curvature: Singles  # T: G = columns diag(curvature) columns' + diag(ridge)
    cache: Singles  # rows of G, each in the place that its asset's number gives
    cached: Ints  # the asset in each place, or NONE
    period_scratch: Singles  # K x T
    square_scratch: Singles  # (K + 1) x (K + 1)
    scratch: Floats  # K + 1


class Prices(NamedTuple):
    """What pricing works out for each piece and each slot."""

    gradient: Singles  # N: the objective's
    reduced: Singles  # P, as are the next six: the Lagrangian's slope
    fixed: Singles  # what the Lagrangian gains when the piece is held at all
    schur: Singles  # the model's curvature along the piece, once the held weights have adjusted
    ceiling: Singles  # a move that takes up the piece must be priced below this
    low: Singles
    high: Singles
    best: Singles  # the least price of a move that takes up the piece, `fixed` aside
    exit_cost: Floats  # K: what emptying the slot adds, besides curvature
    weight: Singles  # K + 1, as are the next two. Index 0 is for a move that empties no slot
    stiffness: Singles  # the model's curvature along the weight, once the others have adjusted
    drop: Singles  # the price of emptying the slot


class Candidates(NamedTuple):
    """The candidate list: the best-priced moves, cheapest first."""

    slot: Ints
    piece: Ints
    price: Floats
    estimate: Floats  # what screening expects the move to add
    shortlist: Ints  # pricing's first pass: the pieces alone


class Move(NamedTuple):
    """Empties a slot and takes up a piece. Either may be NONE."""

    slot: int
    piece: int
    # With k held: the change in the budget's multiplier, in each of the k weights, and then the
    # newcomer's weight.
    step: Floats


class Tabu(NamedTuple):
    until: Ints  # N: the step until which an asset may not move again
    visited: Ints  # a hash table of the keys of the portfolios passed


class Screen(NamedTuple):
    """The memory of the second look at a move."""

    columns: Singles  # K x T: the held ones
    residual: Floats  # T: after the move
    rows: Floats  # M x K: the rows' coefficients on the held pieces
    activity: Floats  # M: each row's value before the move
    sensitivity: Floats  # M: about how far a row's value moves for a unit of its multiplier
    period_scratch: Singles  # T
    slot_scratch: Singles  # K
    scratch: Floats  # K + 1


class Elite(NamedTuple):
    """The E best distinct portfolios of a walk. An empty place has an infinite value."""

    value: Floats  # E
    key: Ints
    count: Ints  # type: ignore[assignment]
    shift: Floats
    piece: Ints  # E x K
    weight: Floats


class Workspace(NamedTuple):
    """One thread's memory."""

    point: Point  # where the walk stands
    trial: Point  # the neighbour that is being solved
    chosen: Point  # the best neighbour so far
    newton: Newton
    tableau: Tableau
    prices: Prices
    candidates: Candidates
    step: Floats  # K + 2: for the `Move` in hand
    tabu: Tabu
    screen: Screen
    elite: Elite


class Plan(NamedTuple):
    """How to walk."""

    on_model: bool  # on a quadratic model with a fixed Hessian, or on the smoothed loss itself
    exact: bool  # that model is the objective, so the rows cached by earlier walks still serve
    steps: int  # at most
    patience: int  # steps without a new best before the walk ends
    priced: int  # moves kept from pricing, and screened
    solved: int  # of those, how many may get a weight solve
    rebuild_every: int  # steps between rebuilds of the tableau
    correct_every: int  # steps between corrections of a fixed model's gradient
    tenure_out: float  # about how many steps an asset stays out,
    tenure_draw: tuple[float, float]  # times a random number between these
    tenure_in: float  # the most steps for which it stays in
    smoothing: float  # of the loss that the walk descends; 0 keeps a fixed model's gradient too
    model_smoothing: float  # of the loss whose curvature prices the moves
    ranking_smoothing: float  # of the loss that ranks the elite
    model_trust: float  # how far the model's dual signs follow the residuals', from 0 to 1
    solve_trust: float  # and those that a neighbour's weight solve starts with
    iterations: int  # of Newton's method for a neighbour, at most
    tolerance: float  # a smaller gain does not count
