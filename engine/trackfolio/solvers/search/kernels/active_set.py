"""Goldfarb and Idnani's dual active-set method, with elastic rows, on a swept table.

The table starts as C H^-1 C', where H is the Hessian and C stacks the K bounds and the M rows.
The levels start at the unconstrained minimum. A constraint becomes active when it is swept.

A row's multiplier stops at PENALTY. An impossible set of assets therefore still gets weights, and
multipliers that point the search towards a possible one.
"""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.solvers.jit.blas import add_scaled
from trackfolio.solvers.jit.compile import inner
from trackfolio.solvers.search.kernels.records import NONE, PENALTY, Programme

# A constraint's state. It is positive at the upper limit and negative at the lower.
INACTIVE = 0
ACTIVE = 1  # held at the limit
BROKEN = 2  # past the limit, and paying PENALTY

# The two directions of `sweep`.
FORWARD = 1.0
REVERSE = -1.0

FEASIBILITY_TOLERANCE = 1e-12
# A pivot below this share of the largest means that the active constraints imply its own.
PIVOT_TOLERANCE = 1e-13
RATE_TOLERANCE = 1e-10


@inner
def sweep(table: Floats, size: int, pivot: int, direction: float, scratch: Floats) -> None:
    """The symmetric sweep operator on table[:size, :size]. Sweeping every index gives -inverse."""
    scale = 1 / table[pivot, pivot]
    for column in range(size):
        scratch[column] = table[pivot, column]
    for row in range(size):
        factor = scratch[row] * scale
        add_scaled(table[row], scratch, -factor, size)
        table[row, pivot] = direction * factor
    for column in range(size):
        table[pivot, column] = direction * scale * scratch[column]
    table[pivot, pivot] = -scale


@inner
def enforce_limits(programme: Programme, count: int, size: int) -> None:
    """Find the levels, multipliers and states of `size` constraints, of which `count` are bounds.

    Each iteration moves one constraint's multiplier until that constraint is met, or until some
    multiplier reaches 0 or PENALTY. It takes O(size^2).
    """
    table = programme.table
    state = programme.state
    largest = 0.0
    for index in range(count):
        largest = max(largest, table[index, index])
    entering, gap, side = _most_violated(programme, size)
    for _ in range(8 * size + 20):  # rounding can make it cycle
        if entering == NONE or programme.stop[0]:
            return
        direction = np.sign(gap)
        pivot = table[entering, entering]
        full_step = np.inf
        if pivot > PIVOT_TOLERANCE * largest:
            full_step = abs(gap) / pivot

        # The ratio test: which multiplier first comes to the end of its range.
        blocker = entering
        blocker_rate = direction
        blocked_step = _multiplier_room(programme, entering, count, side, direction)
        for index in range(size):
            rate = -direction * table[entering, index]
            if abs(state[index]) == ACTIVE and abs(rate) > RATE_TOLERANCE:
                reach = _multiplier_room(programme, index, count, state[index], rate) / abs(rate)
                if reach < blocked_step:
                    blocker = index
                    blocker_rate = rate
                    blocked_step = reach
        if min(blocked_step, full_step) == np.inf:
            return

        change = direction * min(blocked_step, full_step)
        for index in range(size):
            if abs(state[index]) == ACTIVE:
                programme.multiplier[index] -= change * table[entering, index]
            else:
                programme.level[index] -= change * table[entering, index]
        programme.multiplier[entering] += change
        gap -= change * pivot

        if full_step <= blocked_step:
            state[entering] = side * ACTIVE
            limits = programme.upper if side > 0 else programme.lower
            programme.level[entering] = limits[entering]
            sweep(table, size, entering, FORWARD, programme.scratch)
        elif blocker == entering:
            _release(programme, blocker, side, blocker_rate)
        else:
            _release(programme, blocker, state[blocker], blocker_rate)
            sweep(table, size, blocker, REVERSE, programme.scratch)
            continue  # with the same constraint
        entering, gap, side = _most_violated(programme, size)


@inner
def _most_violated(programme: Programme, size: int) -> tuple[int, float, int]:
    """The constraint whose level is furthest from where its state says; the gap; which limit."""
    worst = NONE
    gap = 0.0
    side = 0
    for index in range(size):
        state = programme.state[index]
        over = programme.level[index] - programme.upper[index]
        under = programme.level[index] - programme.lower[index]
        to_beat = max(abs(gap), FEASIBILITY_TOLERANCE)
        if (state == INACTIVE and over > to_beat) or (state == BROKEN and -over > to_beat):
            worst = index
            gap = over
            side = 1
        elif (state == INACTIVE and -under > to_beat) or (state == -BROKEN and under > to_beat):
            worst = index
            gap = under
            side = -1
    return worst, gap, side


@inner
def _multiplier_room(programme: Programme, index: int, count: int, side: int, rate: float) -> float:
    """How far a multiplier can move with the sign of `rate` before it passes 0 or PENALTY."""
    size = side * programme.multiplier[index]
    if rate * side < 0:
        return max(size, 0.0)
    if index < count:
        return np.inf  # a weight's bounds are not elastic
    return max(PENALTY - size, 0.0)


@inner
def _release(programme: Programme, index: int, side: int, rate: float) -> None:
    """Let go of a constraint whose multiplier has risen to PENALTY, or fallen to 0."""
    if rate * side > 0:
        programme.state[index] = side * BROKEN
        programme.multiplier[index] = side * PENALTY
    else:
        programme.state[index] = INACTIVE
        programme.multiplier[index] = 0.0
