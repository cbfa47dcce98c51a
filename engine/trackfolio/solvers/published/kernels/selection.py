"""Which assets a candidate holds."""

from trackfolio.data.arrays import Floats
from trackfolio.solvers.jit.random import State, below
from trackfolio.solvers.published.kernels.heap import move_least_to_end
from trackfolio.solvers.published.kernels.jit import inner
from trackfolio.solvers.published.kernels.layout import Limits, Work

DUST = 1e-12


@inner
def holdable(limits: Limits, asset: int) -> bool:
    ranges = limits.ranges
    return ranges[asset, 0] <= ranges[asset, 1] or ranges[asset, 2] <= ranges[asset, 3]


@inner
def gather(limits: Limits, work: Work, genes: Floats, floor: float) -> int:
    """Hold what must be held, and each asset whose gene is above `floor` times its least size."""
    count, ranges = 0, limits.ranges
    for asset in range(len(genes)):
        gene = genes[asset]
        if gene == 0 and not limits.must_hold[asset]:
            continue
        side = 2 * (gene < 0)
        low, high = ranges[asset, side], ranges[asset, side + 1]
        least = max(floor * max(low, -high), DUST)
        work.held[count] = asset
        count += (low <= high) & (abs(gene) >= least) | limits.must_hold[asset]
    return count


@inner
def trim(limits: Limits, work: Work, count: int, keys: Floats) -> int:
    """Drop the assets with the least keys while there are too many, or their buy-ins pass 1."""
    held, floors, required = work.held, 0.0, 0
    for k in range(count):
        floors += _least_spent(limits, held[k])
        if limits.must_hold[held[k]]:
            keys[held[k]], required = 1e300, required + 1
    if count <= limits.max_assets and floors <= 1 + DUST:
        return count
    dropped = count - required if floors > 1 + DUST else count - limits.max_assets
    move_least_to_end(held, count, keys, dropped)
    while count > required and (count > limits.max_assets or floors > 1 + DUST):
        count -= 1
        floors -= _least_spent(limits, held[count])
    return count


@inner
def _least_spent(limits: Limits, asset: int) -> float:
    ranges = limits.ranges[asset]
    return ranges[2] if ranges[2] <= ranges[3] else ranges[0]


@inner
def extend(limits: Limits, work: Work, count: int, fewest: int, keys: Floats, state: State) -> int:
    """Add assets while there are too few, or they cannot hold the whole budget.

    With keys, those with the least come first; with an empty array, they come at random.
    """
    room, allowance, spare, listed = 0.0, limits.large_limit, 0, False
    for k in range(limits.max_assets):
        if k >= count:
            if count >= fewest and room >= 1 - DUST:
                break
            if not listed:
                spare, listed = list_unheld(limits, work, count), True
                if len(keys):
                    move_least_to_end(work.order, spare, keys, min(spare, limits.max_assets - k))
            if not spare:
                break
            at = spare - 1 if len(keys) else below(state, spare)
            work.held[count], work.order[at] = work.order[at], work.order[spare - 1]
            count, spare = count + 1, spare - 1
        top = max(limits.ranges[work.held[k], 1], 0.0)
        if min(top, allowance) > limits.threshold:
            top = min(top, allowance)
            allowance -= top
        else:
            top = min(top, limits.threshold)
        room += top
    return count


@inner
def list_unheld(limits: Limits, work: Work, count: int) -> int:
    """Put the assets that could be added into `work.order`, and count them."""
    assets, spare = len(limits.must_hold), 0
    for asset in range(assets):
        work.free[asset] = holdable(limits, asset)
    for k in range(count):
        work.free[work.held[k]] = False
    for asset in range(assets):
        work.order[spare] = asset
        spare += work.free[asset]
    return spare
