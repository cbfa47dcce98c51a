"""How far a candidate is from the region, and the rule that compares two candidates."""

from trackfolio.solvers.jit.compile import inlined, inner
from trackfolio.solvers.published.kernels.charges import charge_of_holding
from trackfolio.solvers.published.kernels.records import CompiledRegion, Record, Work
from trackfolio.solvers.published.kernels.tuning import TUNING


@inner
def measure_limits(region: CompiledRegion, work: Work, count: int) -> None:
    """Fill `work.values` (L). The threshold's limit counts the weights marked `large`."""
    values = work.values
    for slot in range(len(values)):
        values[slot] = region.limits[slot].at_zero
    large = 0.0
    total = 0.0
    for k in range(count):
        asset = work.held[k]
        weight = work.weights[k]
        for row in range(region.first_cap):
            values[row] += region.coefficients[asset, row] * weight
        for cap in range(region.charges.shape[1]):
            values[region.first_cap + cap] += charge_of_holding(region.charges[asset, cap], weight)
        large += abs(weight) * work.large[k]
        total += weight
    values[region.large_slot] = large
    values[region.budget_slot] = total


@inner
def measure_violation(
    region: CompiledRegion, work: Work, count: int, cash: float, fitness: Record
) -> None:
    """Set the fitness's `broken` and `excess`. Up to `cash` may be left uninvested.

    Each asset's own range, `must_hold` and `max_assets` are not checked: repair always keeps them.
    """
    nonzero = 0
    for k in range(count):
        work.large[k] = abs(work.weights[k]) > region.threshold
        nonzero += work.weights[k] != 0
    measure_limits(region, work, count)
    fitness.excess = max(region.min_assets - nonzero, 0.0)
    fitness.broken = min(fitness.excess, 1.0)
    for slot in range(len(work.values)):
        limit = region.limits[slot]
        lower = limit.lower
        if slot == region.budget_slot:
            lower -= cash
        excess = max(lower - work.values[slot], work.values[slot] - limit.upper)
        if not excess <= TUNING.feasibility:  # so that NaN counts as broken
            fitness.broken += 1
            fitness.excess += excess


@inlined
def beats(first: Record, second: Record) -> bool:
    """Krink et al.'s figure 1: fewer limits broken, then broken by less, then the better score."""
    if first.broken != second.broken:
        return first.broken < second.broken
    if abs(first.excess - second.excess) > TUNING.negligible:
        return first.excess < second.excess
    return first.score < second.score
