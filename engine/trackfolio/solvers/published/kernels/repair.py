"""Moves a candidate's weights, on the assets that it holds, into the region."""

import numpy as np

from trackfolio.solvers.published.kernels.heap import move_least_to_end
from trackfolio.solvers.published.kernels.jit import inner
from trackfolio.solvers.published.kernels.layout import Limits, Work
from trackfolio.solvers.published.kernels.projection import project

PROJECTIONS = 3


@inner
def repair(limits: Limits, work: Work, count: int) -> None:
    """Each asset's bounds hold afterwards; the budget and the other limits do if they can."""
    for attempt in range(PROJECTIONS):
        _bound(limits, work, count)
        if limits.projects and limits.threshold < np.inf:
            _choose_large(limits, work, count)
        _rescale(work, count)
        if not limits.projects or len(limits.base) + (limits.threshold < np.inf) == 0:
            return
        if project(limits, work, count, attempt):
            return


@inner
def _bound(limits: Limits, work: Work, count: int) -> None:
    """Give each weight the range of its own side, long or short, or of the only one it has."""
    for k in range(count):
        ranges = limits.ranges[work.held[k]]
        short = ranges[2] <= ranges[3] and (work.weights[k] < 0 or ranges[0] > ranges[1])
        work.low[k], work.high[k], work.large[k] = ranges[2 * short], ranges[2 * short + 1], False


@inner
def _rescale(work: Work, count: int) -> None:
    """Clip to the ranges, and share what the budget then lacks in proportion to size."""
    weights, low, high = work.weights, work.low, work.high
    for _ in range(count + 2):
        gap = 1.0
        for k in range(count):
            weights[k] = min(max(weights[k], low[k]), high[k])
            gap -= weights[k]
        if abs(gap) < 1e-14:
            return
        movable, room = 0.0, 0
        for k in range(count):
            work.free[k] = weights[k] < high[k] if gap > 0 else weights[k] > low[k]
            movable += abs(weights[k]) * work.free[k]
            room += work.free[k]
        if not room:
            return
        for k in range(count):
            share = abs(weights[k]) / movable if movable > 1e-12 else 1 / room
            moved = weights[k] + gap * share * work.free[k]
            weights[k] = min(max(moved, low[k]), high[k])


@inner
def _choose_large(limits: Limits, work: Work, count: int) -> None:
    """Let the few largest pass the concentration threshold, and cap the rest exactly at it.

    Their number is the nearest to the candidate's own with which the budget can be spent.
    """
    threshold, limit, order, sizes = limits.threshold, limits.large_limit, work.order, work.keys
    forced, able, small_room = 0, 0, 0.0
    for k in range(count):
        small_room += min(work.high[k], threshold)
        if max(work.high[k], -work.low[k]) > threshold:
            must = max(work.low[k], -work.high[k]) > threshold
            order[able], sizes[k] = k, -abs(work.weights[k]) - 1e6 * must
            able, forced = able + 1, forced + must
    ranked = max(int(min(limit / max(threshold, 1e-12), able)), forced)
    move_least_to_end(order, able, sizes, ranked)
    natural, total = 0, 0.0
    for rank in range(ranked):
        size = abs(work.weights[order[able - 1 - rank]])
        total += size
        natural += size > threshold and total <= limit + (size + threshold) / 2
    chosen, least, large_room = forced, np.inf, 0.0
    for number in range(ranked + 1):
        lacking = max(1 - small_room - min(large_room, limit) - 1e-12, 0.0)
        distance = 1e9 * lacking + abs(number - natural)
        if number >= forced and distance < least:
            chosen, least = number, distance
        if number < ranked:
            top = work.high[order[able - 1 - number]]
            large_room, small_room = large_room + top, small_room - min(top, threshold)
    for rank in range(able):
        k = order[able - 1 - rank]
        work.large[k] = rank < chosen
        if rank >= chosen:
            work.low[k], work.high[k] = max(work.low[k], -threshold), min(work.high[k], threshold)
