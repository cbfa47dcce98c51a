"""How each method reads a trial vector (N) as a choice of assets and their first weights.

Each fills `work.held` and `work.weights`, which are yet to be repaired, and gives their count.
"""

from trackfolio.data.arrays import Floats
from trackfolio.solvers.jit.compile import flag, inlined, inner
from trackfolio.solvers.jit.random import State, uniform
from trackfolio.solvers.published.kernels.cardinality import (
    add_lacking,
    drop_surplus,
    hold_large_genes,
)
from trackfolio.solvers.published.kernels.method import FEWEST_IN_GRISHINA
from trackfolio.solvers.published.kernels.records import CompiledRegion, Work
from trackfolio.solvers.published.kernels.tuning import TUNING


@inner
def decode_grishina(region: CompiledRegion, work: Work, genes: Floats, state: State) -> int:
    """The replication thesis's algorithm 5.

    Weights under the buy-in are dropped, and then assets are dropped or added at random.
    """
    total = 0.0
    for gene in genes:
        total += abs(gene)
    _normalise(genes, total / region.budget)
    count = hold_large_genes(region, work, genes, 1 - TUNING.negligible)
    for k in range(count):
        work.keys[work.held[k]] = uniform(state)
    kept = drop_surplus(region, work, count)
    fewest = max(region.min_assets, 1)
    if region.assets[work.held[0]].long_low * FEWEST_IN_GRISHINA <= region.budget:
        fewest = max(fewest, FEWEST_IN_GRISHINA)
    count = add_lacking(region, work, kept, fewest, flag(False), state)
    for k in range(kept):
        work.weights[k] = max(genes[work.held[k]], TUNING.negligible)
    for k in range(kept, count):
        work.weights[k] = _new_weight(state)
    _share_budget(region, work, count, flag(False))
    return count


@inner
def decode_maringer(region: CompiledRegion, work: Work, genes: Floats, state: State) -> int:
    """Maringer's section 2.3.

    The largest elements are kept. Each gets its buy-in, and the rest in proportion to its size.
    """
    count = hold_large_genes(region, work, genes, 0.0)
    for k in range(count):
        work.keys[work.held[k]] = abs(genes[work.held[k]])
    count = drop_surplus(region, work, count)
    for i in range(len(genes)):
        work.keys[i] = -genes[i]
    count = add_lacking(region, work, count, max(region.min_assets, 1), flag(True), state)
    for k in range(count):
        work.weights[k] = max(genes[work.held[k]], TUNING.negligible)
    _share_budget(region, work, count, flag(True))
    return count


@inner
def decode_decs(region: CompiledRegion, work: Work, genes: Floats, state: State) -> int:
    """Krink et al.'s figure B.2, which rescales and then repairs the bounds.

    The largest weights are kept. One under its buy-in goes to that or to 0, whichever is nearer.
    """
    total = 0.0
    for gene in genes:
        total += gene
    _normalise(genes, total / region.budget)
    count = hold_large_genes(region, work, genes, 0.5)
    for k in range(count):
        work.keys[work.held[k]] = abs(genes[work.held[k]])
    kept = drop_surplus(region, work, count)
    count = add_lacking(region, work, kept, max(region.min_assets, 1), flag(False), state)
    for k in range(kept):
        work.weights[k] = genes[work.held[k]]
    for k in range(kept, count):
        work.weights[k] = _new_weight(state) / count
    return count


@inlined
def _new_weight(state: State) -> float:
    """Uniform from 0.1 to 1, as in the replication thesis's algorithm 1."""
    return 0.1 + 0.9 * uniform(state)


@inner
def _normalise(genes: Floats, divisor: float) -> None:
    if divisor > TUNING.negligible:
        for i in range(len(genes)):
            genes[i] /= divisor


@inner
def _share_budget(region: CompiledRegion, work: Work, count: int, above_buy_in: bool) -> None:
    """w = floor + (budget - sum of floors) * w / sum(w),  where a floor is the buy-in or 0."""
    total = 0.0
    left = region.budget
    for k in range(count):
        total += work.weights[k]
        left -= region.assets[work.held[k]].long_low * above_buy_in
    for k in range(count):
        floor = region.assets[work.held[k]].long_low * above_buy_in
        work.weights[k] = floor + left * work.weights[k] / total
