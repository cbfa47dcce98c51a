"""What the kernels read and write. There are N assets, P pieces, R residuals and L totals.

A total is a sum over assets that has limits or enters the score. The totals come in three runs:
those that are quadratic on each piece, the region's rows, and the variances of its risk caps.
"""

from typing import NamedTuple

from trackfolio.data.arrays import Flags, Floats, Ints
from trackfolio.solvers.jit.loss import Loss, Periods
from trackfolio.solvers.jit.random import State

# The first totals: the score's part outside its root, its ridge, and the money spent.
OUTSIDE = 0
RIDGE = 1
SPENT = 2
# The powers of the weight, along the middle axis of `Sums.terms`.
OFFSET = 0
SLOPE = 1
CURVATURE = 2
NO_SET = -1
MOST_LEGS = 4


class Lattice(NamedTuple):
    """The counts of lots that each asset may have: those from `least` to `most` of any piece."""

    steps: Floats  # N: the weight of one lot
    first_piece: Ints  # N + 1. Of two pieces that overlap, the earlier counts for less
    least: Floats  # P
    most: Floats  # P
    is_rest: Flags  # P: whether the piece is holding nothing, or keeping today's holding
    kept: Floats  # N: today's count if it may stay, and otherwise 0
    movable: Ints  # the assets that have more than one count
    owned: Ints  # those of them that may keep a holding
    # Peers are in the same groups, so that moving money between them keeps the groups' totals.
    peers: Ints  # `movable`, sorted so that peers are side by side
    peers_start: Ints  # N: where in `peers` each asset's begin
    peers_stop: Ints  # N


class Sums(NamedTuple):
    """How the totals and the residuals follow from the weights."""

    constants: Floats  # L
    floor: Floats  # L
    ceiling: Floats  # L
    terms: Floats  # P x 3 x the first run of totals
    coefficients: Floats  # N x the second run
    # The threshold's sets count in total `large` by the sum of their sizes, once above `level`.
    set_of: Ints  # N
    large: int
    level: float
    # Residuals are weights @ columns - target: the loss's, and then each risk cap's.
    columns: Floats  # N x R
    target: Floats  # R
    risk_start: Ints  # risk caps + 1: where each one's residuals begin
    risk_diagonal: Floats  # risk caps x N
    risk_centre: Floats  # risk caps x N
    # The score is  scale * (loss + totals[RIDGE])^(1 / root) + totals[OUTSIDE].
    loss: Loss
    scale: float
    root: float


class Point(NamedTuple):
    """A portfolio, which need not keep to the limits on the totals."""

    counts: Floats  # N
    piece: Ints  # N
    totals: Floats  # L
    residuals: Floats  # R
    set_sizes: Floats  # for each of the threshold's sets
    # The active assets are the movable ones that are not at rest.
    active: Ints  # N, of which the first `active_count[0]` are in use
    active_count: Ints  # 1
    place: Ints  # N: each asset's place in `active`, or -1


class Move(NamedTuple):
    """New counts for a few assets, and the totals and residuals that they would give."""

    legs: Ints  # 1: how many assets change
    asset: Ints  # MOST_LEGS
    counts: Floats  # MOST_LEGS
    piece: Ints  # MOST_LEGS
    totals: Floats  # L
    residuals: Floats  # R
    periods: Periods


class Mix(NamedTuple):
    """The chances by which a move is drawn. `Tuning` explains them."""

    one_leg: float
    further_leg: float
    exchange: float
    opening: float
    peer: float
    long_stride: float
    payer_tries: int
    peer_tries: int


class Adaptation(NamedTuple):
    """How penalties and strides follow the chain. `Tuning` explains them."""

    relief: float
    penalty_range: float
    stride_acceptance: float
    hope: float


class Chain(NamedTuple):
    """What a run of annealing carries from one call to the next. Scalars are arrays of one."""

    random: State
    temperature: Floats
    rise: Floats  # the factor on the penalty of a broken limit, after each stage
    stride: Floats  # the longest change of weight that a short stride makes
    penalties: Floats  # L: the price of each unit by which a total is past its limit
    units: Floats  # L: a typical change of each total
    best_score: Floats  # of the best feasible portfolio; infinite if there is none
    best_counts: Floats  # N
