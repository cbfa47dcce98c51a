"""Chooses the assets in `work.held`. A function that changes their count returns the new one."""

from trackfolio.data.arrays import Floats
from trackfolio.solvers.jit.compile import inlined, inner
from trackfolio.solvers.jit.random import State, below
from trackfolio.solvers.published.kernels.heap import move_least_to_end
from trackfolio.solvers.published.kernels.records import CompiledRegion, Record, Work
from trackfolio.solvers.published.kernels.tuning import TUNING

NEVER_DROPPED = 1e300


@inner
def hold_large_genes(region: CompiledRegion, work: Work, genes: Floats, share: float) -> int:
    """Hold what must be held, and each asset whose gene (N) reaches this share of its buy-in."""
    count = 0
    for i in range(len(genes)):
        gene = genes[i]
        asset = region.assets[i]
        if gene == 0 and not asset.must_hold:
            continue
        low = asset.short_low if gene < 0 else asset.long_low
        high = asset.short_high if gene < 0 else asset.long_high
        least_size = max(share * max(low, -high), TUNING.negligible)
        # Without a branch, which the processor could not predict.
        work.held[count] = i
        count += ((low <= high) & (abs(gene) >= least_size)) | asset.must_hold
    return count


@inner
def drop_surplus(region: CompiledRegion, work: Work, count: int) -> int:
    """Drop assets while there are too many, or their buy-ins pass the budget.

    Those with the least `work.keys` (by asset) go first.
    """
    affordable = region.budget + TUNING.negligible
    buy_ins = 0.0
    required = 0
    for k in range(count):
        asset = region.assets[work.held[k]]
        buy_ins += _least_weight(asset)
        if asset.must_hold:
            work.keys[work.held[k]] = NEVER_DROPPED
            required += 1
    if buy_ins > affordable:
        most_dropped = count - required
    elif count > region.max_assets:
        most_dropped = count - region.max_assets
    else:
        return count
    move_least_to_end(work.held, count, work.keys, most_dropped)
    while count > required and (count > region.max_assets or buy_ins > affordable):
        count -= 1
        buy_ins -= _least_weight(region.assets[work.held[count]])
    return count


@inlined
def _least_weight(asset: Record) -> float:
    if asset.short_low <= asset.short_high:
        return asset.short_low
    return asset.long_low


@inner
def add_lacking(
    region: CompiledRegion, work: Work, count: int, fewest: int, by_key: bool, state: State
) -> int:
    """Add assets while there are fewer than `fewest`, or they cannot hold the whole budget.

    They come at random, or `by_key`, with the least `work.keys` (by asset) first.
    """
    capacity = 0.0
    large_allowance = region.limits[region.large_slot].upper
    listed = False
    unheld = 0
    for k in range(region.max_assets):
        if k >= count:
            if count >= fewest and capacity >= region.budget - TUNING.negligible:
                break
            if not listed:
                listed = True
                unheld = _list_unheld(region, work, count)
                if by_key:
                    most_added = min(unheld, region.max_assets - k)
                    move_least_to_end(work.order, unheld, work.keys, most_added)
            if not unheld:
                break
            place = unheld - 1 if by_key else below(state, unheld)
            work.held[count] = work.order[place]
            work.order[place] = work.order[unheld - 1]
            count += 1
            unheld -= 1
        high = max(region.assets[work.held[k]].long_high, 0.0)
        as_large = min(high, large_allowance)
        if as_large > region.threshold:
            capacity += as_large
            large_allowance -= as_large
        else:
            capacity += min(high, region.threshold)
    return count


@inner
def swap_position(region: CompiledRegion, work: Work, count: int, state: State) -> None:
    """Krink et al.'s section 3.2: an asset that is not held takes the weight of one that is."""
    k = below(state, count)
    unheld = _list_unheld(region, work, count)
    if count and unheld and not region.assets[work.held[k]].must_hold:
        work.held[k] = work.order[below(state, unheld)]


@inner
def _list_unheld(region: CompiledRegion, work: Work, count: int) -> int:
    """Put the assets that could be added into `work.order`, and give their number."""
    addable = work.free
    for i in range(len(addable)):
        asset = region.assets[i]
        addable[i] = asset.long_low <= asset.long_high or asset.short_low <= asset.short_high
    for k in range(count):
        addable[work.held[k]] = False
    unheld = 0
    for i in range(len(addable)):
        work.order[unheld] = i
        unheld += addable[i]
    return unheld
