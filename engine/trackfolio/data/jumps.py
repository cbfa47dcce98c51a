"""Moves in a price that are more likely faults in the data than events in the market."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from trackfolio.data.arrays import Flags, Floats
from trackfolio.data.market import Market

Cause = Literal["unit", "spike", "split"]

# The smallest usual split, three for two, cuts the price by a third.
_SMALLEST = np.log(1.45)
_THREE_FOR_TWO = np.log(2 / 3)
_SPLITS = np.log([2, 3, 4])
_UNITS = np.log([100, 1000])
# Beyond this a move is suspect at any ratio, since reverse splits come in all sizes.
_ANY_RATIO = np.log(4.0)
_NEIGHBOURS = 30
_AFTERMATH = 5
_MOST_EXAMINED = 2000


@dataclass(frozen=True)
class Jump:
    cause: Cause
    name: str
    row: int
    growth: float
    """The price after, as a multiple of the price before."""


def find_jumps(market: Market, passed_over: Flags) -> list[Jump]:
    """The suspect moves of the assets not passed over, largest first.

    A split is a round ratio, far outside the asset's usual moves, after which the price is calm
    again. A crash is seldom round, the market often shares it, and large moves follow it.
    """
    logs = market.return_type == "log"
    low, high = (-_SMALLEST, _SMALLEST) if logs else np.expm1([-_SMALLEST, _SMALLEST])
    large = (market.returns < low) | (market.returns > high)
    large[:, passed_over] = False
    rows, columns = np.divmod(np.flatnonzero(large), len(market.assets))
    sizes = np.abs(_log_moves(market.returns[rows, columns], logs))
    jumps = []
    for each in np.argsort(-sizes, kind="stable")[:_MOST_EXAMINED]:
        row, column = int(rows[each]), int(columns[each])
        first = max(row - _NEIGHBOURS, 0)
        moves = _log_moves(market.returns[first : row + _NEIGHBOURS, column], logs)
        index = 0.0 if market.benchmark is None else _log_moves(market.benchmark[row], logs)
        if cause := _cause(moves, row - first, float(index)):
            growth = float(np.exp(moves[row - first]))
            jumps.append(Jump(cause, market.assets[column], row, growth))
    return jumps


def _log_moves(returns: Floats, logs: bool) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return returns if logs else np.log1p(returns)


def _cause(moves: Floats, at: int, index_move: float) -> Cause | None:
    """Why the log move at `at` is suspect among its neighbours, or None if it may be real."""
    size = abs(moves[at])
    if not np.isfinite(size):
        # A total loss is how a bankruptcy is recorded.
        return None
    if np.abs(size - _UNITS).min() < 0.2:
        return "unit"
    usual = _usual_size(np.delete(moves, at))
    if size < 12 * usual:
        return None
    tolerance = np.clip(5 * usual, 0.03, 0.08)
    if at > 0 and abs(moves[at - 1] + moves[at]) < tolerance:
        # The way back from a spike, which is named once.
        return None
    after = moves[at + 1 : at + 1 + _AFTERMATH]
    if len(after) and abs(after[0] + moves[at]) < tolerance:
        return "spike"
    if _usual_size(after) > max(4 * usual, 0.05):
        return None
    own_move = moves[at] - index_move
    if abs(own_move) < _SMALLEST / 2:
        return None
    candidates = np.array([moves[at], own_move])
    if size > _ANY_RATIO or np.abs(np.abs(candidates)[:, None] - _SPLITS).min() < tolerance:
        return "split"
    # Real falls of a third are common, so this ratio needs a calmer asset and a closer fit.
    is_close = np.abs(candidates - _THREE_FOR_TWO).min() < tolerance / 2
    return "split" if is_close and size > 30 * usual else None


def _usual_size(moves: Floats) -> float:
    """The median size of the moves, the lower of two; 0 if there is none."""
    sizes = np.sort(np.abs(moves[np.isfinite(moves)]))
    return float(sizes[(len(sizes) - 1) // 2]) if len(sizes) else 0.0
