"""How each method reads a trial vector as a choice of assets and their first weights."""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.solvers.jit.random import State, below, uniform
from trackfolio.solvers.published.kernels.jit import inner
from trackfolio.solvers.published.kernels.layout import (
    DE_MARINGER,
    DECS,
    Limits,
    Lots,
    Method,
    Work,
)
from trackfolio.solvers.published.kernels.selection import DUST, extend, gather, list_unheld, trim

# Grishina never lets a portfolio shrink below this.
FEWEST_IN_GRISHINA = 3


@inner
def express(method: Method, limits: Limits, work: Work, genes: Floats, state: State) -> int:
    """Choose the assets, give them weights that are yet to be repaired, and count them.

    Grishina (the thesis's algorithm 5) drops weights under the buy-in, and then drops or adds at
    random. Maringer keeps the largest elements, and shares out in proportion to them what their
    buy-ins leave. DECS keeps the largest weights, and rounds each to zero or to its buy-in.
    """
    maringer, decs, keys = method.kind == DE_MARINGER, method.kind == DECS, work.keys
    grishina = not (maringer or decs)
    if not maringer:
        _normalise(genes, grishina)
    count = gather(limits, work, genes, 0.0 if maringer else 0.5 if decs else 1 - DUST)
    for k in range(count):
        keys[work.held[k]] = uniform(state) if grishina else abs(genes[work.held[k]])
    kept = trim(limits, work, count, keys)
    ranked = len(genes) if maringer else 0
    for asset in range(ranked):
        keys[asset] = -genes[asset]
    fewest = max(limits.min_assets, 1)
    if grishina and limits.ranges[work.held[0], 0] * FEWEST_IN_GRISHINA <= 1:
        fewest = max(fewest, FEWEST_IN_GRISHINA)
    count = extend(limits, work, kept, fewest, keys[:ranked], state)
    for k in range(count):
        gene = genes[work.held[k]]
        if k >= kept and not maringer:
            gene = (0.1 + 0.9 * uniform(state)) / (1 if grishina else count)
        work.weights[k] = gene if decs else max(gene, DUST)
    if not decs:
        _share_budget(limits, work, count, maringer)
    return count


@inner
def _normalise(genes: Floats, by_size: bool) -> None:
    total = 0.0
    for gene in genes:
        total += abs(gene) if by_size else gene
    if total > DUST:
        for i in range(len(genes)):
            genes[i] /= total


@inner
def _share_budget(limits: Limits, work: Work, count: int, above_buy_in: bool) -> None:
    total, left = 0.0, 1.0
    for k in range(count):
        total += work.weights[k]
        left -= limits.ranges[work.held[k], 0] * above_buy_in
    for k in range(count):
        floor = limits.ranges[work.held[k], 0] * above_buy_in
        work.weights[k] = floor + left * work.weights[k] / total


@inner
def swap_position(limits: Limits, work: Work, count: int, state: State) -> None:
    """Krink et al.'s 3.2: an asset that is not held takes over the weight of one that is."""
    k, spare = below(state, count), list_unheld(limits, work, count)
    if count and spare and not limits.must_hold[work.held[k]]:
        work.held[k] = work.order[below(state, spare)]


@inner
def round_to_lots(lots: Lots, limits: Limits, work: Work, count: int) -> float:
    """Take the nearest whole lots within the bounds, then give lots back until all is paid for.

    Those most rounded up go first. Gives the cash then lacking or in excess, if any.
    """
    wanted, weights = work.keys, work.weights
    for k in range(count):
        lot = lots.terms[work.held[k], 0]
        work.low[k] = np.ceil(work.low[k] / lot - 1e-9) * lot
        work.high[k] = np.floor(work.high[k] / lot + 1e-9) * lot
        if not work.low[k] <= work.high[k]:
            return 1.0
        wanted[k] = weights[k]
        weights[k] = min(max(np.rint(weights[k] / lot) * lot, work.low[k]), work.high[k])
    for _ in range(4 * count + 1):
        cash, chosen, furthest = lots.funds, -1, -np.inf
        for k in range(count):
            terms, before = lots.terms[work.held[k]], limits.holdings[work.held[k]]
            cash -= weights[k] + terms[1] * (abs(weights[k] - before) - abs(before))
            cash -= terms[2] * weights[k] * (weights[k] - 2 * before)
            if weights[k] - work.low[k] > terms[0] / 2 and weights[k] - wanted[k] > furthest:
                chosen, furthest = k, weights[k] - wanted[k]
        if cash >= -1e-15:
            return max(cash - lots.max_cash, 0.0)
        if chosen < 0:
            return -cash
        lot = lots.terms[work.held[chosen], 0]
        # Costs can be worth many small lots, which the assets then give back in equal parts.
        weights[chosen] = (np.rint(weights[chosen] / lot) - np.ceil(-cash / count / lot)) * lot
        weights[chosen] = max(weights[chosen], work.low[chosen])
    return 1.0
