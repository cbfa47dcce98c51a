"""The relaxation of the whole problem, and the nodes that branching begins with."""

from itertools import pairwise

import numpy as np

from trackfolio.solvers.bounds.incumbent import Incumbent
from trackfolio.solvers.bounds.node import Dual, Node
from trackfolio.solvers.bounds.recheck import dual_value
from trackfolio.solvers.bounds.relaxation import NO_ROOT, Span

MOST_STEPS = 200
# The kernels round their bound down, so the one from numpy is never lower by this share.
DISAGREEMENT = 1e-6
TANGENT_ROUNDS = 8
# The first spans end at these multiples of the root in the relaxation's solution.
SPAN_ENDS = (0.6, 0.9, 0.98, 1.02, 1.1, 1.6)


def solve_root(dual: Dual, best: Incumbent, precision: float) -> Node:
    """Raises the incumbent's bound. The node's own is no bound if the relaxation has spans."""
    relaxation = dual.relaxation
    if not relaxation.has_spans:
        root = dual.start(NO_ROOT)
        _solve_and_recheck(dual, best, root, best.cutoff, precision)
        best.raise_bound(min(root.bound, best.cutoff))
        return root
    guess = float(np.median(relaxation.stiffness) * relaxation.squares.size) ** 0.5 or 1.0
    least_guess = 1e-4 * guess
    root = dual.start(Span(guess, guess))
    for _ in range(TANGENT_ROUNDS):
        root = dual.on_span(root, Span(guess, guess))
        root.bound = -np.inf
        ceiling = dual.tangent_ceiling(root.span)
        _solve_and_recheck(dual, best, root, ceiling, max(precision, 1e-4))
        if root.bound >= ceiling:
            best.raise_bound(best.cutoff)
            break
        # Where the best root is 0 the tangents grow steeper without end.
        guess = max(dual.root_of(root), least_guess)
        if abs(guess / root.span.low - 1) < 0.02 or dual.run.interrupted():
            break
    return root


def first_nodes(dual: Dual, best: Incumbent, root: Node) -> list[Node]:
    """Nodes that hold, between them, every portfolio that could beat the incumbent."""
    relaxation = dual.relaxation
    if not relaxation.has_spans:
        return [root.child(root.allowed)]
    least = relaxation.least_score
    top = min(best.cutoff - least, 2 * relaxation.largest_squares**0.5)
    inner = [share * root.span.low for share in SPAN_ENDS]
    ends = [0.0, *(end for end in inner if end < top), top]
    nodes = [dual.on_span(root, Span(*span)) for span in pairwise(ends) if top > 0]
    for node in nodes:
        node.bound = least + node.span.low
    return nodes


def _solve_and_recheck(
    dual: Dual, best: Incumbent, root: Node, cutoff: float, precision: float
) -> None:
    relaxation = dual.relaxation
    dual.solve(root, cutoff, dual.unit(root.span), relative=precision, steps=MOST_STEPS)
    value = dual_value(relaxation.model(root.span), root.allowed, root.certificate)
    again = relaxation.score_of(value, root.span)
    if again < root.bound - DISAGREEMENT * abs(root.bound):
        # The kernels are at fault, so none of their bounds may pass this one.
        best.limit_bound(again if not relaxation.has_spans else relaxation.least_score)
    root.bound = min(root.bound, again)
