"""Rounds a candidate to whole lots, as Maringer does before he judges it."""

import numpy as np

from trackfolio.solvers.jit.compile import inner
from trackfolio.solvers.published.kernels.charges import charge_of_holding
from trackfolio.solvers.published.kernels.records import CompiledLots, Work

# A bound within this share of a lot from a whole number of lots is on it.
LOT_ROUNDING = 1e-9
CASH_ROUNDING = 1e-15
# The excess of a candidate that cannot be rounded at all.
UNROUNDABLE = 1.0


@inner
def round_to_lots(lots: CompiledLots, work: Work, count: int) -> float:
    """Take the nearest whole lots within the ranges, then give lots back until all is paid for.

    The weights most rounded up go first. Gives the cash that is then lacking or above `max_cash`.
    """
    wanted = work.keys
    weights = work.weights
    for k in range(count):
        lot = lots.steps[work.held[k]]
        work.low[k] = np.ceil(work.low[k] / lot - LOT_ROUNDING) * lot
        work.high[k] = np.floor(work.high[k] / lot + LOT_ROUNDING) * lot
        if not work.low[k] <= work.high[k]:
            return UNROUNDABLE
        wanted[k] = weights[k]
        weights[k] = min(max(np.rint(weights[k] / lot) * lot, work.low[k]), work.high[k])

    for _ in range(4 * count + 1):
        cash = lots.funds
        giver = -1
        most_rounded_up = -np.inf
        for k in range(count):
            asset = work.held[k]
            cash -= weights[k] + charge_of_holding(lots.costs[asset], weights[k])
            can_give = weights[k] - work.low[k] > lots.steps[asset] / 2
            if can_give and weights[k] - wanted[k] > most_rounded_up:
                giver = k
                most_rounded_up = weights[k] - wanted[k]
        if cash >= -CASH_ROUNDING:
            return max(cash - lots.max_cash, 0.0)
        if giver < 0:
            return -cash
        lot = lots.steps[work.held[giver]]
        # Costs can be worth many small lots, which the assets then give back in equal parts.
        given = np.ceil(-cash / count / lot)
        weights[giver] = max((np.rint(weights[giver] / lot) - given) * lot, work.low[giver])
    return UNROUNDABLE
