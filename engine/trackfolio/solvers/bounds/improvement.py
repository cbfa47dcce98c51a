"""Local improvement: a short branch and bound on a few columns of the best portfolio."""

import numpy as np

from trackfolio.data.arrays import Flags, Ints
from trackfolio.solvers.bounds.incumbent import Incumbent
from trackfolio.solvers.bounds.node import Dual, Node
from trackfolio.solvers.bounds.relaxation import Relaxation
from trackfolio.solvers.bounds.rounding import first_by_column, pieces_near
from trackfolio.solvers.bounds.tree import explore

COLUMNS = 30
NODES = 30
# The spread of the random factor on each column's rank, which varies the neighbourhoods.
SHUFFLE = 0.7
# The share of neighbourhoods that are refills, and the fewest and most columns that one gives up.
REFILL_SHARE = 0.5
GIVEN_UP = (2, 6)


def improve(dual: Dual, best: Incumbent, root: Node, random: np.random.Generator) -> bool:
    """Free some columns, and keep the others in their pieces. Whether that gains.

    Either the most doubtful columns are freed, or there is a refill: a few positions or trades are
    given up, and any asset that is not held or not traded may take their place.
    """
    relaxation = dual.relaxation
    if best.weights is None:
        return False
    weights = dual.mean_weights(root)
    weights[: relaxation.assets] = best.weights
    chosen = pieces_near(relaxation, weights)
    ranks = _ranks_of_doubt(relaxation, root, chosen)
    keys = ranks * random.lognormal(0, SHUFFLE, len(ranks))
    free = np.arange(len(keys)) >= relaxation.assets
    is_refill = random.random() < REFILL_SHARE
    if is_refill:
        idle = relaxation.is_point[chosen]
        count = random.integers(*GIVEN_UP, endpoint=True)
        free[np.argsort(np.where(idle, np.inf, keys))[:count]] = True
        free |= idle
    else:
        free[np.argsort(keys)[:COLUMNS]] = True
    neighbourhood = root.child(chosen | free[relaxation.column])
    return explore(dual, best, neighbourhood, NODES, depth_first=is_refill)


def _ranks_of_doubt(relaxation: Relaxation, root: Node, chosen: Flags) -> Ints:
    """Low for the columns whose chosen piece the dual likes least, by its reduced cost."""
    rivals = np.where(chosen, np.inf, root.piece_bounds)
    reduced_costs = rivals[first_by_column(relaxation, rivals)] - root.piece_bounds[chosen]
    return COLUMNS + np.argsort(np.argsort(reduced_costs, kind="stable"))
