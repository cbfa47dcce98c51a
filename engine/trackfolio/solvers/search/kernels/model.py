"""The quadratic model of the objective: fitting it, tilting it, and solving weights on it."""

import numpy as np

from trackfolio.solvers.search.kernels.loss import centre_slopes, outer_slope, smoothed_loss
from trackfolio.solvers.search.kernels.native import (
    add_scaled,
    combine_rows,
    dot_rows,
    flag,
    inner,
    whole,
)
from trackfolio.solvers.search.kernels.newton import merit_of, place
from trackfolio.solvers.search.kernels.programme import PAST, solve_programme, sweep
from trackfolio.solvers.search.kernels.records import (
    INNER,
    PENALTY,
    SHIFT,
    VALUE,
    VIOLATION,
    Loss,
    Periods,
    Pieces,
    Plan,
    Point,
    Programme,
    Tableau,
    Walker,
)
from trackfolio.solvers.search.kernels.tableau import reweigh


@inner
def fit_model(
    loss: Loss, pieces: Pieces, point: Point, periods: Periods, tableau: Tableau, plan: Plan
) -> None:
    """Make the tableau's quadratic model fit the blurred loss around the point's residuals."""
    shift, length = point.figures[SHIFT], len(point.residual)
    # A model that is kept for long takes the safe curvature, that of reweighted least squares.
    trust = 0.0 if plan.frozen else 0.5
    for t in range(length):
        residual = point.residual[t] + shift
        periods.side[t] = trust * residual / np.sqrt(residual**2 + plan.blur**2)
    smoothed_loss(loss, point.residual, shift, plan.blur, periods)
    outer = outer_slope(loss, point.figures[INNER])
    mean, stiffness = 0.0, 1e-12
    for t in range(length):
        tableau.curvature[t] = outer * periods.curvature[t]
        mean += periods.curvature[t] * point.residual[t]
        stiffness += periods.curvature[t]
    reweigh(loss, pieces, tableau, outer)
    if plan.frozen:
        mean = mean / stiffness if loss.tail else 0.0
        if loss.tail:
            centre_slopes(periods)
        intercepts = tableau.block[0]
        for t in range(length):
            intercepts[t] = periods.slope[t] - periods.curvature[t] * (point.residual[t] - mean)
        dot_rows(tableau.linear, loss.singles, intercepts, len(loss.singles), length)
        for asset in range(len(loss.singles)):
            tableau.linear[asset] = outer * (tableau.linear[asset] + loss.pull[asset])


@inner
def _invert_after(tableau: Tableau, count: int, gone: int, asset: int, work: Programme) -> None:
    """The Hessian's inverse once slot `gone` has left and `asset` has come, in O(K^2)."""
    table, spare, size = work.table, work.spare, count + 1
    for index in range(size):
        row, source = table[index], tableau.inverse[index]
        for other in range(size):
            row[other] = -source[other]
        spare[index] = 0.0
    if asset >= 0:
        pivot = np.float64(tableau.diagonal[asset])
        for index in range(size):
            add_scaled(spare, tableau.inverse[index], tableau.rows[index, asset], size)
        for index in range(size):
            table[size, index] = table[index, size] = spare[index]
            pivot -= spare[index] * tableau.rows[index, asset]
        table[size, size] = max(pivot, 0.5 * tableau.extra[asset])
        size += 1
        sweep(table, size, size - 1, 1.0, spare)
    sweep(table, size, whole(0), -1.0, spare)
    last = size - 1
    if gone >= 0:
        sweep(table, size, gone + 1, -1.0, spare)
        for index in range(size):
            table[gone + 1, index] = table[last, index]
        for index in range(size):
            table[index, gone + 1] = table[index, last]
        last -= 1
    for slot in range(last):
        row, source = work.inverse[slot], table[slot + 1, 1:]
        for other in range(last):
            row[other] = -source[other]


@inner
def solve_model(
    pieces: Pieces, tableau: Tableau, point: Point, work: Programme, gone: int, new: int, warm: bool
) -> float:
    """Solve the weights on the frozen model, and return its value.

    `point` is the tableau's portfolio after slot `gone` has been emptied and the asset `new`
    taken up; either may be -1. If `warm`, the tableau's inverse is up to date.
    """
    count, hessian = point.count[0], work.hessian
    before = count + (gone >= 0) - (new >= 0)
    newcomer = -1 if new < 0 else before if gone < 0 else gone
    for slot in range(count):
        place(pieces, point, slot, point.weight[slot])
        work.state[slot] = pieces.asset[point.piece[slot]]
    for slot in range(count):
        if slot != newcomer:
            row, source = hessian[slot], tableau.rows[before if slot == gone else slot + 1]
            for other in range(count):
                row[other] = source[np.uint64(work.state[other])]
    for slot in range(count):
        for other in range(slot if not warm else 0):
            hessian[slot, other] = hessian[other, slot]
        if newcomer >= 0:
            hessian[newcomer, slot] = hessian[slot, newcomer]
    if newcomer >= 0:
        hessian[newcomer, newcomer] = tableau.diagonal[new]
    if warm:
        _invert_after(tableau, before, gone, new, work)
    dot_rows(work.gradient, hessian, point.weight, count, count)
    for slot in range(count):
        work.gradient[slot] += tableau.linear[pieces.asset[point.piece[slot]]]
    solve_programme(pieces, point, work, warm)
    broken = value = 0.0
    for index in range(count, count + len(pieces.lower)):
        if abs(work.state[index]) == PAST:
            level = work.level[index]
            broken += max(level - work.upper[index], work.lower[index] - level)
    dot_rows(work.gradient, hessian, work.target, count, count)
    for slot in range(count):
        piece, weight = point.piece[slot], work.target[slot]
        slope = (
            0.5 * work.gradient[slot] + tableau.linear[pieces.asset[piece]] + pieces.slope[piece]
        )
        point.weight[slot] = weight
        value += slope * weight + pieces.offset[piece]
    point.figures[VIOLATION], point.figures[VALUE] = broken, value + PENALTY * broken
    return point.figures[VALUE]


@inner
def find_gradient(loss: Loss, walker: Walker, frozen: bool) -> None:
    point, gradient, (assets, length) = walker.point, walker.moves.gradient, loss.singles.shape
    if frozen:
        weights = walker.screen.weights
        for slot in range(point.count[0]):
            weights[slot] = point.weight[slot]
        combine_rows(gradient, walker.tableau.rows[1:], weights, point.count[0], assets)
        for asset in range(assets):
            gradient[asset] += walker.tableau.linear[asset]
    else:
        slopes, outer = walker.screen.periods, outer_slope(loss, point.figures[INNER])
        for t in range(length):
            slopes[t] = point.slope[t]
        dot_rows(gradient, loss.singles, slopes, assets, length)
        for asset in range(assets):
            gradient[asset] += outer * loss.pull[asset]


@inner
def follow(loss: Loss, pieces: Pieces, walker: Walker, plan: Plan, tilting: bool) -> float:
    """The point's merit. If `tilting`, give the frozen model the smoothed loss's own gradient."""
    point, periods, tableau = walker.point, walker.periods, walker.tableau
    residual, tilt, step = walker.screen.periods, walker.screen.pull, walker.moves.step
    count, (assets, length) = point.count[0], loss.singles.shape
    for t in range(length):
        residual[t] = 0
    for slot in range(count):
        asset = pieces.asset[point.piece[slot]]
        add_scaled(residual, loss.singles[asset], point.weight[slot], length)
        tilt[slot] = -tableau.linear[asset]
    for t in range(length):
        point.residual[t] = residual[t]
    merit = merit_of(loss, pieces, point, periods, plan.focus)
    if not tilting:
        return merit
    smoothed_loss(loss, point.residual, point.figures[SHIFT], plan.smoothing, periods)
    outer = outer_slope(loss, point.figures[INNER])
    for t in range(length):
        residual[t] = outer * periods.slope[t] - tableau.curvature[t] * residual[t]
    dot_rows(tableau.linear, loss.singles, residual, assets, length)
    for asset in range(assets):
        tableau.linear[asset] += outer * loss.pull[asset]
    for index in range(count + 1):
        step[index] = 0.0
    for slot in range(count):
        tilt[slot] += tableau.linear[pieces.asset[point.piece[slot]]]
        add_scaled(step, tableau.inverse[slot + 1], -tilt[slot], count + 1)
    free, tilted = len(pieces.lower) == 1 and point.figures[VIOLATION] == 0, point.figures[VALUE]
    for slot in range(count):
        piece, weight = point.piece[slot], point.weight[slot] + step[slot + 1]
        free &= point.reduced[slot] == 0 and pieces.low[piece] < weight < pieces.high[piece]
        tilted += tilt[slot] * point.weight[slot]
    if free:
        point.figures[VALUE] = tilted
        point.dual[0] += step[0]
        for slot in range(count):
            point.weight[slot] += step[slot + 1]
            point.figures[VALUE] += 0.5 * tilt[slot] * step[slot + 1]
    else:
        none = whole(-1)
        solve_model(pieces, tableau, point, walker.work, none, none, flag(True))
    return merit + point.figures[VALUE] - tilted
