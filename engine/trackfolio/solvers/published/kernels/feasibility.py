"""How far a candidate is from the region, and the selection rule that the kernels share."""

from trackfolio.solvers.published.kernels.jit import inner
from trackfolio.solvers.published.kernels.layout import SLACK, Fitness, Limits, Work


@inner
def measure_limits(limits: Limits, work: Work, count: int) -> None:
    """Fill `work.values`: each limit's value, the sum of the sizes marked large, the budget."""
    values, rows, every = work.values, limits.coefficients.shape[1], len(limits.base)
    for j in range(every):
        values[j] = limits.base[j]
    large, total = 0.0, 0.0
    for k in range(count):
        asset, weight = work.held[k], work.weights[k]
        large += abs(weight) * work.large[k]
        total += weight
        for j in range(rows):
            values[j] += limits.coefficients[asset, j] * weight
        for j in range(every - rows):
            before = limits.holdings[asset]
            values[rows + j] += limits.charges[asset, j, 0] * (abs(weight - before) - abs(before))
            values[rows + j] += limits.charges[asset, j, 1] * weight * (weight - 2 * before)
    values[every], values[every + 1] = large, total


@inner
def violation(limits: Limits, work: Work, count: int, cash: float) -> tuple[float, float]:
    """How many limits are broken, and by how much in all. Up to `cash` may be left uninvested.

    Repair always keeps each asset's own bounds, `must_hold` and `max_assets`.
    """
    held = 0
    for k in range(count):
        work.large[k] = abs(work.weights[k]) > limits.threshold
        held += work.weights[k] != 0
    measure_limits(limits, work, count)
    amount = max(limits.min_assets - held, 0.0)
    broken = min(amount, 1.0)
    budget = len(work.values) - 1
    for j in range(budget + 1):
        lower = limits.lower[j] - cash * (j == budget)
        excess = max(lower - work.values[j], work.values[j] - limits.upper[j])
        if not excess <= SLACK:
            broken, amount = broken + 1, amount + excess
    return broken, amount


@inner
def beats(first: Fitness, second: Fitness) -> bool:
    """Krink et al.'s figure 1: fewer limits broken, then broken by less, then the better score."""
    if first[0] != second[0]:
        return first[0] < second[0]
    if abs(first[1] - second[1]) > 1e-12:
        return first[1] < second[1]
    return first[2] < second[2]
