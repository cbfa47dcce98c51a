"""The Newton direction of the smoothed dual.

Minus the Hessian is  D + B'B.  B has a row for each column whose weight responds to its price,
and D is the identity on the squared rows once they are scaled. Those are eliminated first, by
the smaller of two factorisations. What is left is a small quadratic programme in the multipliers
of the limits, which must keep their signs.
"""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.solvers.bounds.kernels.algebra import (
    add_multiple,
    dot,
    identity_plus_gram,
    solve_definite,
)
from trackfolio.solvers.bounds.kernels.lagrangian import SHARE, STIFFNESS, WEIGHT, activities
from trackfolio.solvers.bounds.kernels.records import Separable, System, Workspace
from trackfolio.solvers.jit.blas import multiply, multiply_transposed
from trackfolio.solvers.jit.compile import inner

# A cap's multiplier divides, so one step may only bring it down to this share of itself.
CAP_FALL = 0.1
ROUNDING = 1e-14


@inner
def newton_direction(
    model: Separable,
    multipliers: Floats,
    smoothing: float,
    radius: float,
    work: Workspace,
    system: System,
) -> tuple[float, float]:
    """Write `work.direction`, which goes about `radius` far where the dual is flat.

    Returns the dual's slope along it, and the largest breach of a limit in units of its slack.
    """
    squares = len(model.cap)
    dense = model.columns.shape[1]
    gradient = system.gradient
    limits = system.limits
    hessian = system.hessian
    direction = work.direction
    activities(model, work.response, gradient)
    _scale_squares(model, multipliers, smoothing, system, direction)
    count, breach, steepest = _limits_in_play(model, multipliers, system, direction)
    active = _sensitivities(model, work.parabolas, work.response, smoothing, system)
    _gather(model, system, active, count)
    _eliminate_squares(system, active, squares, count)

    for k in range(count):
        system.slopes[k] = gradient[limits[k]] - dot(system.coupling[k], gradient, squares)
        magnitude = dot(system.limited[k], system.limited[k], active)
        hessian[k, k] += (steepest + ROUNDING) / radius + ROUNDING * magnitude
        for m in range(count):
            if limits[k] >= dense and limits[m] >= dense:
                hessian[k, m] += system.rest[limits[k] - dense, limits[m] - dense]
    _signed_step(system, count)

    shifts = system.coupling[count]
    rise = 0.0
    for j in range(len(direction)):
        direction[j] = 0.0
    for k in range(count):
        direction[limits[k]] = system.moves[k]
        add_multiple(shifts, -system.moves[k], system.coupling[k], squares)
        rise += system.moves[k] * gradient[limits[k]]
    for j in range(squares):
        direction[j] = system.scales[j] * shifts[j]
        if model.cap[j] >= 0:
            direction[j] += system.ratios[j] * direction[model.cap[j]]
    return rise + dot(shifts, gradient, squares), breach


@inner
def _scale_squares(
    model: Separable, multipliers: Floats, smoothing: float, system: System, unseen: Floats
) -> None:
    """Turn the squared rows' activities into the gradient, in variables that make D the identity.

    A capped row's multiplier moves in `ratios` with its cap's, which removes their cross term.
    `unseen` gets the part of each cap's risk that the gradient leaves out.
    """
    gradient = system.gradient
    for j in range(len(multipliers)):
        system.stops[j] = unseen[j] = 0.0
    for j in range(len(model.cap)):
        cap = model.cap[j]
        weight = 1.0 if cap < 0 else multipliers[cap]
        gradient[j] -= model.lower[j] + multipliers[j] / (2 * weight)
        if cap >= 0:
            ratio = multipliers[j] / weight
            gradient[cap] += ratio * (ratio / 4 + gradient[j])
            unseen[cap] += gradient[j] * gradient[j]
            system.ratios[j] = ratio
            system.stops[cap] = max(CAP_FALL * weight, min(weight, 1e-9 * smoothing))
        system.scales[j] = np.sqrt(2 * weight)
        gradient[j] *= system.scales[j]


@inner
def _limits_in_play(
    model: Separable, multipliers: Floats, system: System, unseen: Floats
) -> tuple[int, float, float]:
    """List the limits that bind or are broken, and turn their activities into the gradient.

    Returns their number, the largest breach in units of slack, and the largest gradient.
    """
    gradient = system.gradient
    count = 0
    breach = steepest = 0.0
    for j in range(len(model.cap), len(multipliers)):
        multiplier = multipliers[j]
        if model.lower[j] == model.upper[j]:
            sign = 0.0
        elif multiplier > 0 or (multiplier == 0 and gradient[j] > model.upper[j]):
            sign = 1.0
        elif multiplier < 0 or gradient[j] < model.lower[j]:
            sign = -1.0
        else:
            continue
        gradient[j] -= model.upper[j] if sign > 0 else model.lower[j]
        outward = abs(gradient[j]) if sign == 0 else sign * gradient[j]
        breach = max(breach, (outward + unseen[j]) / model.slack[j])
        # A cap with room to spare keeps its gradient for ever, and must not damp the others.
        if system.stops[j] == 0 or outward > 0:
            steepest = max(steepest, abs(gradient[j]))
        system.limits[count] = j
        system.signs[count] = sign
        system.room[count] = abs(multiplier) - system.stops[j]
        count += 1
    return count, breach, steepest


@inner
def _sensitivities(
    model: Separable, parabolas: Floats, response: Floats, smoothing: float, system: System
) -> int:
    """Minus each column's Hessian in (its price, the multipliers of the sums), as a square.

    Lists the columns that respond to their price, and returns their number. The outer product of
    (root, cross) is a column's Hessian, but for a part in the block of the sums, added to `rest`.
    """
    terms = model.terms
    sums = terms.shape[1]
    rest = system.rest
    # Each has an entry for every sum, and then one for the weight itself.
    mean = system.moments[0]
    level = system.moments[1]
    slope = system.moments[2]
    own = system.moments[3]
    for j in range(sums):
        for k in range(sums):
            rest[j, k] = 0.0
    count = 0
    for i in range(len(model.columns)):
        for j in range(sums + 1):
            mean[j] = own[j] = 0.0
        seen = 0.0
        for p in range(model.first[i], model.first[i + 1]):
            share = response[SHARE, p]
            weight = response[WEIGHT, p]
            inside = model.low[p] < weight < model.high[p]
            if share == 0 or (share == 1 and not inside):
                continue
            # Welford's update gives the scatter of the pieces' terms about their mean.
            seen += 1
            scatter = (seen - 1) / (seen * smoothing)
            give = share / (2 * (parabolas[2, p] + response[STIFFNESS, p])) if inside else 0.0
            level[sums] = weight - mean[sums]
            slope[sums] = 1.0
            for j in range(sums):
                term = terms[p, j, 0] + weight * (terms[p, j, 1] + weight * terms[p, j, 2])
                level[j] = term - mean[j]
                slope[j] = terms[p, j, 1] + 2 * weight * terms[p, j, 2]
            for j in range(sums + 1):
                mean[j] += level[j] / seen
                own[j] += scatter * level[j] * level[sums] + give * slope[j]
                add_multiple(rest[j], scatter * level[j], level, sums)
                add_multiple(rest[j], give * slope[j], slope, sums)
        if own[sums] > 0:
            system.active[count] = i
            system.roots[count] = np.sqrt(own[sums])
            for j in range(sums):
                system.cross[count, j] = own[j] / system.roots[count]
                add_multiple(rest[j], (ROUNDING - 1) * own[j] / own[sums], own, sums)
            count += 1
    return count


@inner
def _gather(model: Separable, system: System, active: int, count: int) -> None:
    """Write B: its part on the squared rows, and the transpose of its part on the limits."""
    squares = len(model.cap)
    dense = model.columns.shape[1]
    for a in range(active):
        column = model.columns[system.active[a]]
        root = system.roots[a]
        row = system.squared[a]
        for j in range(squares):
            row[j] = root * column[j] * system.scales[j]
        for k in range(count):
            j = system.limits[k]
            entry = root * column[j] if j < dense else system.cross[a, j - dense]
            if system.stops[j] > 0:
                for t in range(squares):
                    if model.cap[t] == j:
                        entry += root * column[t] * system.ratios[t]
            system.limited[k, a] = entry


@inner
def _eliminate_squares(system: System, active: int, squares: int, count: int) -> None:
    """With S = `squared`, L = `limited` transposed, and K = I + S'S.

    `hessian` gets the Schur complement L'L - L'S inverse(K) S'L. `coupling` gets the columns of
    inverse(K) S'L as rows, and then inverse(K) gradient.
    """
    squared = system.squared
    limited = system.limited
    coupling = system.coupling
    gradient = system.gradient
    copy = system.copy
    if active < squares:
        # Woodbury's identity, in the space of the columns.
        for a in range(active):
            copy[count, a] = dot(squared[a], gradient, squares)
            for k in range(count):
                copy[k, a] = limited[k, a]
        identity_plus_gram(system.gram, squared, active, squares)
        solve_definite(system.gram, active, copy[: count + 1], system.panel)
        multiply(coupling, copy, squared, count + 1, squares, active)
        for j in range(squares):
            coupling[count, j] = gradient[j] - coupling[count, j]
        multiply_transposed(system.hessian, limited, copy, count, count, active)
        return
    multiply(copy, limited, squared, count, squares, active)
    for j in range(squares):
        coupling[count, j] = gradient[j]
        for k in range(count):
            coupling[k, j] = copy[k, j]
    for start in range(0, active, 8):
        for j in range(squares):
            for a in range(start, min(start + 8, active)):
                system.across[j, a] = squared[a, j]
    identity_plus_gram(system.gram, system.across, squares, active)
    solve_definite(system.gram, squares, coupling[: count + 1], system.panel)
    multiply_transposed(system.hessian, limited, limited, count, count, active)
    for k in range(count):
        for m in range(count):
            system.hessian[k, m] -= dot(copy[k], coupling[m], squares)


@inner
def _signed_step(system: System, count: int) -> None:
    """Raise slopes . moves - moves' hessian moves / 2 from 0, while signs * moves >= -room.

    Each round heads for the maximum, and holds the first multiplier to run out of room.
    """
    hessian = system.hessian
    moves = system.moves
    signs = system.signs
    free = system.free
    towards = system.copy[0]
    for k in range(count):
        free[k] = k
        moves[k] = 0.0
    for size in range(count, 0, -1):
        for a in range(size):
            towards[a] = system.slopes[free[a]] - dot(hessian[free[a]], moves, count)
            for b in range(a + 1):
                system.reduced[a, b] = hessian[free[a], free[b]]
        solve_definite(system.reduced, size, system.copy[:1], system.panel)
        length = 1.0
        blocking = size
        for a in range(size):
            fall = -signs[free[a]] * towards[a]
            left = max(system.room[free[a]] + signs[free[a]] * moves[free[a]], 0.0)
            if fall * length > left:
                length = left / fall
                blocking = a
        for a in range(size):
            moves[free[a]] += length * towards[a]
        if blocking == size:
            return
        held = free[blocking]
        moves[held] = -signs[held] * system.room[held]
        free[blocking] = free[size - 1]
