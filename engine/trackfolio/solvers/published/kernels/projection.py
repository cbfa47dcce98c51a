"""The short move that brings a candidate's weights onto the limits that they break."""

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.solvers.jit.compile import inlined, inner, whole
from trackfolio.solvers.published.kernels.charges import charge_slope
from trackfolio.solvers.published.kernels.feasibility import measure_limits
from trackfolio.solvers.published.kernels.records import CompiledRegion, Work
from trackfolio.solvers.published.kernels.tuning import TUNING

# The attempts at which an untraded asset may be bought, and sold. At the first it stays as it is.
MAY_BUY = 1
MAY_SELL = 2
# A pivot below this share of its row's squared norm marks a limit that earlier ones determine.
DEPENDENT = 1e-10


@inner
def project(region: CompiledRegion, work: Work, count: int, attempt: int) -> bool:
    """Take least-norm steps onto the broken limits, and say whether every limit then holds.

    Each step lands on all the limits broken so far, and a weight that it takes to the end of its
    range stays there. Nothing leaves this active set, so the point is near rather than nearest.
    The caller may try again from it.
    """
    active = work.active
    active.slots[0] = region.budget_slot
    active.targets[0] = region.budget
    size = whole(1)
    for k in range(count):
        work.free[k] = work.low[k] < work.high[k]
    sides_fixed = False
    worst_before = np.inf
    for _ in range(TUNING.projection_steps):
        measure_limits(region, work, count)
        worst = 0.0
        size_before = size
        for slot in range(len(work.values)):
            limit = region.limits[slot]
            value = work.values[slot]
            excess = max(limit.lower - value, value - limit.upper)
            worst = max(worst, excess)
            has_room = size < len(active.slots)
            if excess > TUNING.projection and has_room and not _among(active.slots, size, slot):
                active.slots[size] = slot
                active.targets[size] = min(max(value, limit.lower), limit.upper)
                size += 1
                if region.first_cap <= slot < region.large_slot and not sides_fixed:
                    _fix_trade_sides(region, work, count, attempt)
                    sides_fixed = True
        if worst <= TUNING.projection:
            return True
        if size == size_before and worst > worst_before / 2:
            return False
        _fill_normal_equations(region, work, count, size)
        _gauss_jordan(active.system, size, work.keys)
        # A step that was cut short by a bound is not expected to halve the excess.
        met_bound = _move(work, count, size)
        worst_before = np.inf if met_bound else worst
    return False


@inlined
def _among(slots: Ints, size: int, slot: int) -> bool:
    found = False
    for a in range(size):
        found |= slots[a] == slot
    return found


@inner
def _fix_trade_sides(region: CompiledRegion, work: Work, count: int, attempt: int) -> None:
    """Keep each purchase a purchase and each sale a sale, which makes a cap on a charge smooth."""
    for k in range(count):
        holding = region.assets[work.held[k]].holding
        weight = work.weights[k]
        if weight > holding or (weight == holding and attempt != MAY_SELL):
            work.low[k] = max(work.low[k], holding)
        if weight < holding or (weight == holding and attempt != MAY_BUY):
            work.high[k] = min(work.high[k], holding)
        work.free[k] &= work.low[k] < work.high[k]


@inner
def _fill_normal_equations(region: CompiledRegion, work: Work, count: int, size: int) -> None:
    """Set A, the active limits' gradients in the free weights, and [AA' | targets - values]."""
    gradients = work.active.gradients
    system = work.active.system
    for a in range(size):
        slot = work.active.slots[a]
        for k in range(count):
            gradients[a, k] = _derivative(region, work, slot, k) if work.free[k] else 0.0
        for b in range(a + 1):
            product = 0.0
            for k in range(count):
                product += gradients[a, k] * gradients[b, k]
            system[a, b] = product
            system[b, a] = product
        system[a, size] = work.active.targets[a] - work.values[slot]


@inlined
def _derivative(region: CompiledRegion, work: Work, slot: int, k: int) -> float:
    """Of the limit in `slot`, by the candidate's k-th weight."""
    asset = work.held[k]
    weight = work.weights[k]
    if slot < region.first_cap:
        return region.coefficients[asset, slot]
    if slot < region.large_slot:
        return charge_slope(region.charges[asset, slot - region.first_cap], weight, work.high[k])
    if slot == region.budget_slot:
        return 1.0
    if not work.large[k]:
        return 0.0
    return 1.0 if weight > 0 else -1.0


@inner
def _gauss_jordan(system: Floats, size: int, diagonal: Floats) -> None:
    """Solve `size` equations in place, into column `size`. A dependent one's unknown gets 0."""
    for a in range(size):
        diagonal[a] = system[a, a]
    for a in range(size):
        inverse = 0.0
        if system[a, a] > DEPENDENT * diagonal[a] + 1e-300:
            inverse = 1 / system[a, a]
        for column in range(a, size + 1):
            system[a, column] *= inverse
        for b in range(size):
            if b == a:
                continue
            factor = system[b, a]
            for column in range(a, size + 1):
                system[b, column] -= factor * system[a, column]


@inner
def _move(work: Work, count: int, size: int) -> bool:
    """Add A'(AA')^-1 (targets - values) to the weights, and say whether any met its bound."""
    met_bound = False
    for k in range(count):
        moved = work.weights[k]
        for a in range(size):
            moved += work.active.system[a, size] * work.active.gradients[a, k]
        if not work.low[k] <= moved <= work.high[k]:
            moved = work.high[k] if moved > work.high[k] else work.low[k]
            work.free[k] = False
            met_bound = True
        work.weights[k] = moved
    return met_bound
