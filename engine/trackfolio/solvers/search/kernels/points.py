"""Small operations on the portfolios inside a walk. Each takes O(K) unless it says otherwise."""

import numpy as np

from trackfolio.solvers.jit.compile import inner
from trackfolio.solvers.search.kernels.records import NONE, SHIFT, Elite, Move, Pieces, Point


@inner
def copy_point(source: Point, to: Point) -> None:
    """Copy all but the arrays by period."""
    to.count[0] = source.count[0]
    for slot in range(source.count[0]):
        to.piece[slot] = source.piece[slot]
        to.weight[slot] = source.weight[slot]
        to.reduced[slot] = source.reduced[slot]
    for row in range(len(source.dual)):
        to.dual[row] = source.dual[row]
    for index in range(len(source.figures)):
        to.figures[index] = source.figures[index]


@inner
def copy_periods(source: Point, to: Point) -> None:
    """Copy the T residuals and slopes."""
    for t in range(len(source.residual)):
        to.residual[t] = source.residual[t]
        to.slope[t] = source.slope[t]


@inner
def set_weight(pieces: Pieces, point: Point, slot: int, weight: float) -> None:
    """Give a slot the nearest weight that its piece, or those that join it, allow."""
    piece = point.piece[slot]
    while weight > pieces.high[piece] and pieces.above[piece] != NONE:
        piece = pieces.above[piece]
    while weight < pieces.low[piece] and pieces.below[piece] != NONE:
        piece = pieces.below[piece]
    point.piece[slot] = piece
    point.weight[slot] = min(max(weight, pieces.low[piece]), pieces.high[piece])


@inner
def remove_slot(point: Point, slot: int) -> None:
    """The last slot moves into the gap, as it does in the tableau."""
    last = point.count[0] - 1
    point.count[0] = last
    point.piece[slot] = point.piece[last]
    point.weight[slot] = point.weight[last]
    point.reduced[slot] = point.reduced[last]


@inner
def apply_move(point: Point, move: Move, trial: Point) -> None:
    """Make `trial` the portfolio after the move."""
    count = point.count[0]
    copy_point(point, trial)
    trial.dual[0] += move.step[0]
    for slot in range(count):
        trial.weight[slot] += move.step[slot + 1]
    if move.piece != NONE:
        trial.count[0] += 1
        trial.piece[count] = move.piece
        trial.weight[count] = move.step[count + 1]
        trial.reduced[count] = 0.0
    if move.slot != NONE:
        remove_slot(trial, move.slot)


@inner
def key_of(pieces: Pieces, point: Point) -> int:
    """The Zobrist hash of the point's pieces."""
    key = 0
    for slot in range(point.count[0]):
        key ^= pieces.key[point.piece[slot]]
    return key


@inner
def keep_if_elite(pieces: Pieces, point: Point, value: float, elite: Elite) -> None:
    """Put the point in place of the worst of the elite, if it is better and not there already."""
    worst = 0
    for place in range(len(elite.value)):
        if elite.value[place] > elite.value[worst]:
            worst = place
    if not value < elite.value[worst] or point.count[0] > pieces.max_count:
        return
    key = key_of(pieces, point)
    for place in range(len(elite.value)):
        if elite.key[place] == key and elite.value[place] < np.inf:
            return
    elite.value[worst] = value
    elite.key[worst] = key
    elite.count[worst] = point.count[0]
    elite.shift[worst] = point.figures[SHIFT]
    for slot in range(point.count[0]):
        elite.piece[worst, slot] = point.piece[slot]
        elite.weight[worst, slot] = point.weight[slot]
