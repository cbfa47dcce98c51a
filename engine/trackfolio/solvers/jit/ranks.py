"""Ranks the periods by their residuals, and gives cumulative prospect theory's decision weights."""

from typing import NamedTuple

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.model.form import Ranking
from trackfolio.solvers.jit.compile import inner
from trackfolio.solvers.jit.power import power

# The two sides of the reference point. Losses are ranked from the worst, and gains from the best.
LOSSES = 0
GAINS = 1


class Ranks(NamedTuple):
    """A `Ranking` as kernels read it."""

    chances: Floats  # T, or empty if the periods are not weighted by rank
    # 2 x T: each side's decision weights by rank. They are fixed only if the chances are equal,
    # and otherwise this is 2 x 0.
    fixed_weights: Floats
    prelec: bool
    curvature: tuple[float, float]  # by side
    elevation: tuple[float, float]
    # How far smoothing rounds off the kinks where two losses tie, as a share of the smoothing.
    tie_width: float = 0.0


class Pools(NamedTuple):
    """A stack of runs of consecutive ranks. Each array has T entries."""

    first: Ints  # the run's first rank
    chance: Floats  # the sum of its chances
    total: Floats  # the sum of  chance * pain - width * decision weight


def compiled_ranks(ranking: Ranking | None) -> Ranks:
    fixed_weights = np.zeros((2, 0))
    if ranking is None:
        return Ranks(np.zeros(0), fixed_weights, False, (1.0, 1.0), (1.0, 1.0))
    chances = np.array(ranking.probabilities, float)
    if np.ptp(chances) == 0:
        rising = np.arange(1.0, len(chances) + 1)
        fixed_weights = np.array([ranking.weights(-rising)[::-1], ranking.weights(rising)[::-1]])
    return Ranks(
        chances=chances,
        fixed_weights=fixed_weights,
        prelec=ranking.gains.prelec,
        curvature=(float(ranking.losses.curvature), float(ranking.gains.curvature)),
        elevation=(float(ranking.losses.elevation), float(ranking.gains.elevation)),
    )


@inner
def sort_periods(residual: Floats, order: Ints, scratch: Ints) -> None:
    """Fill `order` (T) with the periods from the least residual up. Ties go by period.

    A counting sort into 2 T buckets leaves little for the insertion sort after it, so the time is
    about linear in T. `scratch` has 3 T + 1 entries.
    """
    count = len(order)
    buckets = 2 * count
    bucket_of = scratch[:count]
    starts = scratch[count:]
    mean = 0.0
    for t in range(count):
        mean += residual[t] / count
    spread = 1e-300
    for t in range(count):
        spread += abs(residual[t] - mean) / count
    for t in range(count):
        deviation = residual[t] - mean
        # It rises from 0 to 1 with the residual, and is about evenly spread for a bell curve.
        quantile = 0.5 + 0.5 * deviation / (abs(deviation) + spread)
        bucket_of[t] = np.int32(min(quantile * buckets, buckets - 1)) if quantile > 0 else 0
    for bucket in range(buckets + 1):
        starts[bucket] = 0
    for t in range(count):
        starts[np.uint64(bucket_of[t] + 1)] += 1
    filled = 0
    for bucket in range(buckets):
        filled += starts[bucket]
        starts[bucket] = filled
    for t in range(count):
        own = np.uint64(bucket_of[t])
        order[np.uint64(starts[own])] = t
        starts[own] += 1
    for rank in range(1, count):
        period = order[rank]
        value = residual[np.uint64(period)]
        place = rank
        while place > 0 and residual[np.uint64(order[np.uint64(place - 1)])] > value:
            order[np.uint64(place)] = order[np.uint64(place - 1)]
            place -= 1
        order[np.uint64(place)] = period


@inner
def decision_weights(ranks: Ranks, order: Ints, side: int, out: Floats) -> None:
    """Fill `out` (T) with each period's weight if it falls on this side: w(P + p) - w(P).

    p is the period's chance, P that of all the periods further out, and w the weighting function.
    """
    count = len(order)
    first = 0
    direction = 1
    if side == GAINS:
        first = count - 1
        direction = -1
    if ranks.fixed_weights.shape[1]:
        for rank in range(count):
            out[np.uint64(order[first + direction * rank])] = ranks.fixed_weights[side, rank]
        return
    cumulated = 0.0
    for rank in range(count):
        t = order[first + direction * rank]
        cumulated += ranks.chances[t]
        out[t] = cumulated
    _distort(ranks, side, out[:count])
    before = 0.0
    for rank in range(count):
        t = order[first + direction * rank]
        after = out[t]
        out[t] = after - before
        before = after


@inner
def find_pools(
    ranks: Ranks, order: Ints, pain: Floats, weights: Floats, pools: Pools, width: float
) -> int:
    """Pool adjacent violators until  pain - width * weight / chance  falls with the rank, in O(T).

    Returns the number of pools.
    """
    count = 0
    for rank in range(len(order)):
        t = np.uint64(order[rank])
        first = rank
        chance = ranks.chances[t]
        total = chance * pain[t] - width * weights[t]
        while count and pools.total[count - 1] * chance <= total * pools.chance[count - 1]:
            count -= 1
            first = pools.first[count]
            chance += pools.chance[count]
            total += pools.total[count]
        pools.first[count] = first
        pools.chance[count] = chance
        pools.total[count] = total
        count += 1
    return count


@inner
def _distort(ranks: Ranks, side: int, chances: Floats) -> None:
    """Apply the side's `Distortion` in place."""
    curvature = ranks.curvature[side]
    # The slope is infinite at 1, so a running sum's rounding error there must not count.
    certain = 1 - 1e-12
    if ranks.prelec:
        for t in range(len(chances)):
            surprise = -np.log(chances[t])
            weight = np.exp(-ranks.elevation[side] * surprise**curvature)
            chances[t] = 1.0 if chances[t] > certain else weight
        return
    for t in range(len(chances)):
        chance = chances[t]
        raised = power(chance, curvature)
        weight = raised * power(raised + power(1 - chance, curvature), -1 / curvature)
        chances[t] = 1.0 if chance > certain else weight
