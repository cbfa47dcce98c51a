"""`Problem.score` of a sparse candidate, from its `Form`."""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.solvers.jit.power import power
from trackfolio.solvers.published.kernels.heap import move_least_to_end
from trackfolio.solvers.published.kernels.jit import inner
from trackfolio.solvers.published.kernels.layout import CONSTANT, DRIFT_LOG, Goal, Work


@inner
def score(goal: Goal, work: Work, count: int) -> float:
    """scale * (loss(e) + ridge)^(1/root) + linear + costs + constant; infinite if bankrupt."""
    residuals, columns = work.residuals, goal.columns
    ridge, outside, cash = goal.ridge_base, goal.constant, 1.0
    for t in range(columns.shape[1]):
        residuals[t] = 0.0
    for k in range(count):
        weight, column, terms = work.weights[k], columns[work.held[k]], goal.terms[work.held[k]]
        for t in range(len(column)):
            residuals[t] += weight * column[t]
        trade = weight - terms[5]
        cash -= weight
        ridge += terms[1] * weight * (weight - 2 * terms[2])
        outside += terms[0] * weight + terms[3] * (abs(trade) - abs(terms[5]))
        outside += terms[4] * (trade * trade - terms[5] * terms[5])
    shift = 0.0
    if goal.drift != CONSTANT:
        mean = _drifting_returns(goal, residuals, cash)
        if mean == np.inf:
            return np.inf
        shift, outside = goal.pooled * mean, outside + goal.reward * mean
    for t in range(len(goal.target)):
        residuals[t] = goal.own * residuals[t] + shift - goal.target[t]
    inside = max(ridge, 0.0)
    inside += (
        _ordered_loss(goal, work) if goal.tail or len(goal.chances) else _loss(goal, residuals)
    )
    return goal.scale * (inside if goal.root == 1 else inside ** (1 / goal.root)) + outside


@inner
def _drifting_returns(goal: Goal, values: Floats, cash: float) -> float:
    """Turn T + 1 values into T returns, in place, and give their mean; infinite if bankrupt."""
    periods, total = len(goal.target), 0.0
    cash = cash if abs(cash) > 1e-12 else 0.0
    for t in range(periods):
        before, after = values[t] + cash, values[t + 1] + cash
        if before <= 0 or after <= 0:
            return np.inf
        values[t] = np.log(after / before) if goal.drift == DRIFT_LOG else after / before - 1
        total += values[t]
    return total / periods


@inner
def _loss(goal: Goal, residuals: Floats) -> float:
    up, down, up_power, down_power, total = goal.up, goal.down, goal.up_power, goal.down_power, 0.0
    if up_power == down_power and (up_power == 1 or up_power == 2):
        for t in range(len(up)):
            gain, loss = max(residuals[t], 0.0), max(-residuals[t], 0.0)
            total += (up[t] * gain + down[t] * loss) * (1.0 if up_power == 1 else gain + loss)
        return total
    for t in range(len(up)):
        gains = residuals[t] >= 0
        felt = power(abs(residuals[t]), up_power if gains else down_power)
        total += felt * (up[t] * gains + down[t] * (not gains))
    return total


@inner
def _distorted(chance: float, curvature: float) -> float:
    if chance > 1 - 1e-12:
        return 1.0
    raised = power(chance, curvature)
    return raised / power(raised + power(1 - chance, curvature), 1 / curvature)


@inner
def _ordered_loss(goal: Goal, work: Work) -> float:
    """CVaR, or a utility whose weights go by rank. Both read the residuals worst first."""
    residuals, order, rows = work.residuals, work.order, len(goal.target)
    share = np.inf
    for t in range(rows):
        order[t], share = t, min(share, goal.down[t])
    needed = int(min(1 / share + 1, rows)) if goal.tail else rows
    move_least_to_end(order, rows, residuals, needed)
    total, mass = 0.0, 0.0
    if goal.tail:
        for rank in range(needed):
            t = order[rows - 1 - rank]
            total -= residuals[t] * min(goal.down[t], max(1 - mass, 0.0))
            mass += goal.down[t]
        return total
    for side in range(2):
        gains, mass, before = side == 1, 0.0, 0.0
        for rank in range(rows):
            t = order[rank if gains else rows - 1 - rank]
            if (residuals[t] >= 0) != gains:
                break
            mass += goal.chances[t]
            after = _distorted(mass, goal.gains if gains else goal.losses)
            felt = power(abs(residuals[t]), goal.up_power if gains else goal.down_power)
            total += (after - before) * felt * (goal.up[t] if gains else goal.down[t])
            before = after
    return total
