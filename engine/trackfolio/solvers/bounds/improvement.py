"""Local improvement: a short branch and bound on a few columns of the best portfolio."""

import numpy as np

from trackfolio.solvers.bounds.incumbent import Incumbent
from trackfolio.solvers.bounds.node import Dual, Node
from trackfolio.solvers.bounds.rounding import first_by_column, pieces_near
from trackfolio.solvers.bounds.tree import Tree

COLUMNS = 30
NODES = 30
# The spread of the random factor on each column's rank, which varies the neighbourhoods.
SHUFFLE = 0.7


def improve(dual: Dual, best: Incumbent, root: Node, random: np.random.Generator) -> bool:
    """Free the columns whose present piece the dual likes least. Whether that gains."""
    relaxation = dual.relaxation
    if best.weights is None:
        return False
    weights = dual.mean_weights(root)
    weights[: relaxation.assets] = best.weights
    chosen = pieces_near(relaxation, weights)
    rivals = np.where(chosen, np.inf, root.piece_bounds)
    reduced_costs = rivals[first_by_column(relaxation, rivals)] - root.piece_bounds[chosen]
    ranks = COLUMNS + np.argsort(np.argsort(reduced_costs, kind="stable"))
    free = np.arange(len(ranks)) >= relaxation.assets
    free[np.argsort(ranks * random.lognormal(0, SHUFFLE, len(ranks)))[:COLUMNS]] = True
    before = best.cutoff
    tree = Tree(dual, best, [root.child(chosen | free[relaxation.column])])
    for _ in range(NODES):
        if not tree.can_grow or dual.run.interrupted():
            break
        tree.grow()
    return best.score < before
