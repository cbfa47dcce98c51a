"""The short move that brings weights onto the limits they break, for the repair."""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.solvers.published.kernels.feasibility import measure_limits
from trackfolio.solvers.published.kernels.jit import inner
from trackfolio.solvers.published.kernels.layout import SLACK, Limits, Work

ROUNDS = 30


@inner
def project(limits: Limits, work: Work, count: int, attempt: int) -> bool:
    """Whether every limit holds after some least-norm steps.

    Each step lands on all the limits broken so far, and a weight that it takes to the end of its
    range stays there. Nothing is released, so the point is near rather than nearest; the caller
    may try again from it.
    """
    rows, budget = limits.coefficients.shape[1], len(work.values) - 1
    # Not a plain 1, for which numba would compile the callees a second time.
    active, sided = min(len(work.active), 1), False
    work.active[0], work.goals[0] = budget, 1.0
    for k in range(count):
        work.free[k] = work.low[k] < work.high[k]
    before = np.inf
    for _ in range(ROUNDS):
        measure_limits(limits, work, count)
        worst, known = 0.0, active
        for j in range(budget + 1):
            excess = max(limits.lower[j] - work.values[j], work.values[j] - limits.upper[j])
            worst = max(worst, excess)
            if excess > SLACK / 10 and active < len(work.active) and not _among(work, active, j):
                work.active[active] = j
                work.goals[active] = min(max(work.values[j], limits.lower[j]), limits.upper[j])
                active += 1
                if rows <= j < budget - 1 and not sided:
                    sided = True
                    _keep_trade_sides(limits, work, count, attempt)
        if worst <= SLACK / 10:
            return True
        if active == known and worst > before / 2:
            return False
        before = np.inf if _step(limits, work, count, active) else worst
    return False


@inner
def _among(work: Work, active: int, limit: int) -> bool:
    found = False
    for a in range(active):
        found |= work.active[a] == limit
    return found


@inner
def _keep_trade_sides(limits: Limits, work: Work, count: int, attempt: int) -> None:
    """Keep each purchase a purchase and each sale a sale, which makes a trade cap smooth.

    An untraded asset stays so at first; later attempts let it be bought, and then sold.
    """
    for k in range(count):
        held, weight = limits.holdings[work.held[k]], work.weights[k]
        if weight > held or (weight == held and attempt != 2):
            work.low[k] = max(work.low[k], held)
        if weight < held or (weight == held and attempt != 1):
            work.high[k] = min(work.high[k], held)
        work.free[k] &= work.low[k] < work.high[k]


@inner
def _slope(limits: Limits, work: Work, limit: int, k: int) -> float:
    asset, rows, every = work.held[k], limits.coefficients.shape[1], len(limits.base)
    if limit < rows:
        return limits.coefficients[asset, limit]
    if limit < every:
        held, charge = limits.holdings[asset], limits.charges[asset, limit - rows]
        side = 1.0 if work.high[k] > held else -1.0
        return side * charge[0] + 2 * charge[1] * (work.weights[k] - held)
    if limit == every:
        return work.large[k] * (1.0 if work.weights[k] > 0 else -1.0)
    return 1.0


@inner
def _step(limits: Limits, work: Work, count: int, active: int) -> bool:
    """Move the free weights by A'(AA')^-1 (goals - values). Whether any met its bound."""
    slopes, system = work.slopes, work.system
    for a in range(active):
        for k in range(count):
            slopes[a, k] = _slope(limits, work, work.active[a], k) if work.free[k] else 0.0
        for b in range(a + 1):
            product = 0.0
            for k in range(count):
                product += slopes[a, k] * slopes[b, k]
            system[a, b] = system[b, a] = product
        system[a, active] = work.goals[a] - work.values[work.active[a]]
    _eliminate(system, active, work.keys)
    stopped = False
    for k in range(count):
        moved = work.weights[k]
        for a in range(active):
            moved += system[a, active] * slopes[a, k]
        if not work.low[k] <= moved <= work.high[k]:
            moved = work.high[k] if moved > work.high[k] else work.low[k]
            work.free[k], stopped = False, True
        work.weights[k] = moved
    return stopped


@inner
def _eliminate(system: Floats, size: int, diagonal: Floats) -> None:
    """Solve in place, into the last column. A limit that the earlier ones determine gets zero."""
    for a in range(size):
        diagonal[a] = system[a, a]
    for a in range(size):
        pivot = system[a, a]
        inverse = 1 / pivot if pivot > 1e-10 * diagonal[a] + 1e-300 else 0.0
        for c in range(a, size + 1):
            system[a, c] *= inverse
        for b in range(size):
            factor = system[b, a] * (b != a)
            for c in range(a, size + 1):
                system[b, c] -= factor * system[a, c]
