"""Moves a candidate's weights, on the assets that it holds, into the region."""

import numpy as np

from trackfolio.solvers.jit.compile import inner
from trackfolio.solvers.published.kernels.heap import move_least_to_end
from trackfolio.solvers.published.kernels.projection import project
from trackfolio.solvers.published.kernels.records import CompiledRegion, Work
from trackfolio.solvers.published.kernels.tuning import TUNING

# The budget counts as met within this: a few rounding errors of a sum near 1.
BUDGET_ROUNDING = 1e-14
# Factors that make one criterion come before another in a single sort key.
FORCED_FIRST = 1e6
BUDGET_FIRST = 1e9


@inner
def repair(region: CompiledRegion, work: Work, count: int) -> None:
    """Each weight is in its range afterwards. The budget and the other limits hold if they can."""
    has_threshold = region.threshold < np.inf
    has_limits = has_threshold or region.large_slot > 0
    for attempt in range(TUNING.projections):
        _choose_ranges(region, work, count)
        if region.projects and has_threshold:
            _choose_large(region, work, count)
        _rescale(work, count, region.budget)
        if not (region.projects and has_limits):
            return
        if project(region, work, count, attempt):
            return


@inner
def _choose_ranges(region: CompiledRegion, work: Work, count: int) -> None:
    """Give each weight the range of its own side, long or short, or of the only one it has."""
    for k in range(count):
        asset = region.assets[work.held[k]]
        can_be_short = asset.short_low <= asset.short_high
        can_be_long = asset.long_low <= asset.long_high
        if can_be_short and (work.weights[k] < 0 or not can_be_long):
            work.low[k] = asset.short_low
            work.high[k] = asset.short_high
        else:
            work.low[k] = asset.long_low
            work.high[k] = asset.long_high
        work.large[k] = False


@inner
def _rescale(work: Work, count: int, budget: float) -> None:
    """Clip to the ranges, and share what the budget then lacks in proportion to size."""
    weights = work.weights
    low = work.low
    high = work.high
    # Each pass either meets the budget or takes another weight to its bound.
    for _ in range(count + 2):
        gap = budget
        for k in range(count):
            weights[k] = min(max(weights[k], low[k]), high[k])
            gap -= weights[k]
        if abs(gap) < BUDGET_ROUNDING:
            return
        free_size = 0.0
        free_count = 0
        for k in range(count):
            work.free[k] = weights[k] < high[k] if gap > 0 else weights[k] > low[k]
            free_size += abs(weights[k]) * work.free[k]
            free_count += work.free[k]
        if not free_count:
            return
        for k in range(count):
            share = abs(weights[k]) / free_size if free_size > TUNING.negligible else 1 / free_count
            moved = weights[k] + gap * share * work.free[k]
            weights[k] = min(max(moved, low[k]), high[k])


@inner
def _choose_large(region: CompiledRegion, work: Work, count: int) -> None:
    """Let the few largest weights pass the threshold, and cap the rest exactly at it.

    Their number is the nearest to the candidate's own with which the budget can be spent.
    """
    threshold = region.threshold
    limit = region.limits[region.large_slot].upper

    # List the weights that can pass it. The last are those that must, and before them the largest.
    able = 0
    forced = 0
    small_capacity = 0.0
    for k in range(count):
        small_capacity += min(work.high[k], threshold)
        if max(work.high[k], -work.low[k]) > threshold:
            must_pass = max(work.low[k], -work.high[k]) > threshold
            work.order[able] = k
            work.keys[k] = -abs(work.weights[k]) - FORCED_FIRST * must_pass
            able += 1
            forced += must_pass
    most = max(int(min(limit / max(threshold, TUNING.negligible), able)), forced)
    move_least_to_end(work.order, able, work.keys, most)
    largest_first = work.order[:able][::-1]

    # The candidate's own number: those that fit under the limit, or more nearly do than not.
    own_number = 0
    total = 0.0
    for rank in range(most):
        size = abs(work.weights[largest_first[rank]])
        total += size
        own_number += size > threshold and total <= limit + (size + threshold) / 2

    chosen = forced
    least_distance = np.inf
    large_capacity = 0.0
    for number in range(most + 1):
        unspent = region.budget - small_capacity - min(large_capacity, limit)
        distance = BUDGET_FIRST * max(unspent - TUNING.negligible, 0.0) + abs(number - own_number)
        if number >= forced and distance < least_distance:
            chosen = number
            least_distance = distance
        if number < most:
            high = work.high[largest_first[number]]
            large_capacity += high
            small_capacity -= min(high, threshold)

    for rank in range(able):
        k = largest_first[rank]
        work.large[k] = rank < chosen
        if rank >= chosen:
            work.low[k] = max(work.low[k], -threshold)
            work.high[k] = min(work.high[k], threshold)
