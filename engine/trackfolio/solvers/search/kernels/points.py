"""Small operations on portfolios inside a walk."""

import numpy as np

from trackfolio.solvers.search.kernels.native import inner
from trackfolio.solvers.search.kernels.records import SHIFT, Finds, Moves, Pieces, Point


@inner
def copy_point(source: Point, to: Point, with_periods: bool) -> None:
    to.count[0] = source.count[0]
    for slot in range(source.count[0]):
        to.piece[slot], to.weight[slot] = source.piece[slot], source.weight[slot]
        to.reduced[slot] = source.reduced[slot]
    for row in range(len(source.dual)):
        to.dual[row] = source.dual[row]
    for index in range(len(source.figures)):
        to.figures[index] = source.figures[index]
    if with_periods:
        for t in range(len(source.residual)):
            to.residual[t], to.slope[t] = source.residual[t], source.slope[t]


@inner
def remove_slot(point: Point, slot: int) -> None:
    """The last slot moves into the gap, as it does in the tableau."""
    point.count[0] = last = point.count[0] - 1
    point.piece[slot], point.weight[slot] = point.piece[last], point.weight[last]
    point.reduced[slot] = point.reduced[last]


@inner
def make_move(point: Point, moves: Moves, move: int, trial: Point) -> None:
    """The portfolio after the traced move."""
    count = point.count[0]
    copy_point(point, trial, count < 0)
    trial.dual[0] += moves.step[0]
    for slot in range(count):
        trial.weight[slot] += moves.step[slot + 1]
    if moves.piece[move] >= 0:
        trial.count[0] += 1
        trial.piece[count], trial.weight[count] = moves.piece[move], moves.step[count + 1]
        trial.reduced[count] = 0.0
    if moves.slot[move] >= 0:
        remove_slot(trial, moves.slot[move])


@inner
def key_of(pieces: Pieces, point: Point) -> int:
    key = 0
    for slot in range(point.count[0]):
        key ^= pieces.key[point.piece[slot]]
    return key


@inner
def record(pieces: Pieces, point: Point, value: float, finds: Finds) -> None:
    """Keep the point if it is among the walk's best."""
    worst = 0
    for place in range(len(finds.value)):
        if finds.value[place] > finds.value[worst]:
            worst = place
    if not value < finds.value[worst] or point.count[0] > pieces.max_count:
        return
    key = key_of(pieces, point)
    for place in range(len(finds.value)):
        if finds.key[place] == key and finds.value[place] < np.inf:
            return
    finds.value[worst], finds.shift[worst] = value, point.figures[SHIFT]
    finds.key[worst], finds.count[worst] = key, point.count[0]
    for slot in range(point.count[0]):
        finds.piece[worst, slot], finds.weight[worst, slot] = point.piece[slot], point.weight[slot]
