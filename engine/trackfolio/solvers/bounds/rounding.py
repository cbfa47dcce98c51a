"""From a solution of the relaxation to a portfolio: rounding, and the dive that prepares it."""

import numpy as np

from trackfolio.data.arrays import Flags, Floats, Ints
from trackfolio.solvers.bounds.incumbent import Incumbent
from trackfolio.solvers.bounds.kernels.records import CUT_OFF
from trackfolio.solvers.bounds.node import Dual, Node
from trackfolio.solvers.bounds.recheck import meets_rows
from trackfolio.solvers.bounds.relaxation import Relaxation, Span

# The final weights are solved for to this share of their value.
PRECISION = 1e-11
# A weight this near to an end of its piece is tried on that end.
DUST = 1e-8
TANGENT_ROUNDS = 30
# A dive solves to this share of the value, until a portfolio shows how wide the gap is.
DIVE_PRECISION = 1e-3
MOST_BACKTRACKS = 12


def first_by_column(relaxation: Relaxation, keys: Floats) -> Ints:
    """Each column's piece with the least key."""
    least = np.minimum.reduceat(keys, relaxation.squares.first[:-1])
    pieces = np.flatnonzero(keys == least[relaxation.column])
    return pieces[np.diff(relaxation.column[pieces], prepend=-1) > 0]


def pieces_near(relaxation: Relaxation, weights: Floats, allowed: Flags | bool = True) -> Flags:
    """For each column, the allowed piece nearest to its weight. Among equals, the smallest."""
    model = relaxation.squares
    wanted = weights[relaxation.column]
    distances = np.maximum(np.maximum(model.low - wanted, wanted - model.high), 1e-9)
    # A point counts for less than an interval, and so does a piece under the threshold.
    distances += 1e-12 * ~relaxation.is_point + 1e-13 * np.abs(model.low + model.high)
    chosen = np.zeros(len(wanted), bool)
    chosen[first_by_column(relaxation, np.where(allowed, distances, np.inf))] = True
    return chosen


def round_off(dual: Dual, best: Incumbent, node: Node) -> bool:
    """Offer the best weights on the pieces nearest to the node's. Whether they are the new best."""
    chosen = pieces_near(dual.relaxation, dual.mean_weights(node), node.allowed)
    leaf = node.child(chosen)
    if leaf.counts != dual.relaxation.counts:
        # The pieces fix the count, and any that the mandate allows will do.
        leaf.counts = dual.relaxation.counts
        leaf.multipliers = leaf.multipliers.copy()
        leaf.multipliers[dual.relaxation.count_row] = 0.0
    return _settle(dual, best, leaf)


def _settle(dual: Dual, best: Incumbent, leaf: Node) -> bool:
    """The same for a node that has one piece in each column."""
    relaxation = dual.relaxation
    if relaxation.has_spans:
        _follow_tangents(dual, best, leaf)
    if _solve_exactly(dual, leaf, best.cutoff) == CUT_OFF:
        return False
    model = relaxation.squares
    weights = leaf.weights[leaf.allowed]
    low = model.low[leaf.allowed]
    high = model.high[leaf.allowed]
    ends = np.where(weights - low <= high - weights, low, high)
    dusty = np.abs(weights - ends) <= DUST
    candidates = [weights]
    if (weights != ends)[dusty].any():
        candidates.insert(0, _without_dust(dual, leaf, dusty, ends))
    return any(
        meets_rows(model, leaf.allowed, found) and best.offer(found[: relaxation.assets] + 0.0)
        for found in candidates
    )


def _solve_exactly(dual: Dual, leaf: Node, cutoff: float) -> int:
    smoothing = 1e-3 * dual.scale(leaf)
    return dual.solve(leaf, cutoff, smoothing, relative=PRECISION, feasible=True, steps=60)


def _follow_tangents(dual: Dual, best: Incumbent, leaf: Node) -> None:
    """Move the span to the optimum's root. A tangent lies above the root, so each round gains."""
    for _ in range(TANGENT_ROUNDS):
        root = dual.root_of(leaf)
        if not root or max(abs(end / root - 1) for end in leaf.span) < 1e-5:
            return
        leaf.estimate = dual.on_span(leaf, Span(root, root)).estimate
        leaf.span = Span(root, root)
        # The tangent's values say nothing of the cutoff until it has settled.
        leaf.bound = -np.inf
        if _solve_exactly(dual, leaf, dual.tangent_ceiling(leaf.span)) == CUT_OFF:
            return
        if dual.run.interrupted():
            return


def _without_dust(dual: Dual, leaf: Node, dusty: Flags, ends: Floats) -> Floats:
    pinned = np.flatnonzero(leaf.allowed)[dusty]
    tidy = leaf.child(leaf.allowed)
    with dual.pinning(pinned, ends[dusty]):
        _solve_exactly(dual, tidy, np.inf)
    return tidy.weights[leaf.allowed]


def dive(dual: Dual, best: Incumbent, start: Node, pace: float, hurried: bool = False) -> bool:
    """Fix the surest undecided columns and solve again, until none is left. Whether that gains.

    Each round fixes the share `pace` of them. If `hurried`, it fixes every decided one too.
    """
    relaxation = dual.relaxation
    node = start
    if relaxation.has_spans and (root := dual.root_of(start)):
        node = dual.on_span(start, Span(root, root))
        node.bound = -np.inf
        _solve_roughly(dual, best, node)
    backtracks = 0
    while not dual.run.interrupted():
        mixed = dual.spreads(node) > 0
        if not mixed.any():
            return round_off(dual, best, node)
        surest = first_by_column(relaxation, -node.shares)
        order = np.flatnonzero(mixed)[np.argsort(-node.shares[surest[mixed]], kind="stable")]
        count = max(1, int(pace * len(order)))
        while True:
            fixed = np.zeros(len(mixed), bool)
            fixed[order[:count]] = True
            if hurried and not backtracks:
                fixed |= ~mixed
            allowed = node.allowed & ~fixed[relaxation.column]
            allowed[surest[fixed]] = True
            if not count:
                allowed[surest[order[0]]] = False
            child = node.child(allowed)
            if _solve_roughly(dual, best, child):
                break
            backtracks += 1
            if not count or backtracks > (MOST_BACKTRACKS if best.weights is None else 3):
                return False
            count //= 3 if count > 2 else 2
        node = child
    return False


def _solve_roughly(dual: Dual, best: Incumbent, node: Node) -> bool:
    """Whether the node may still hold something better."""
    gap = dual.relaxation.value_of(best.cutoff, node.span) - node.estimate
    size = max(abs(node.estimate), 1e-3 * dual.unit(node.span))
    scale = min(max(gap, 1e-6 * size), DIVE_PRECISION * size)
    cutoff = best.cutoff
    if best.weights is None and dual.relaxation.has_spans:
        cutoff = dual.tangent_ceiling(node.span)
    return dual.solve(node, cutoff, scale, absolute=0.1 * scale, steps=40) != CUT_OFF
