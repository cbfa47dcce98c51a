"""Best-first branch and bound on the pieces, the number held, and the spans of a root."""

import heapq
from itertools import count

import numpy as np

from trackfolio.data.arrays import Flags, Floats
from trackfolio.problem.certificate import OPTIMAL_GAP
from trackfolio.solvers.bounds.incumbent import Incumbent
from trackfolio.solvers.bounds.kernels.records import CUT_OFF
from trackfolio.solvers.bounds.node import Dual, Node
from trackfolio.solvers.bounds.relaxation import Span
from trackfolio.solvers.bounds.rounding import dive, round_off

# A node's bound is sought to within this share of its distance from the cutoff.
SHARE_OF_GAP = 0.3
# Dives take at most this share of the Newton steps, and less while they find nothing.
DIVE_SHARE = 0.3
MOST_BYTES = 3e8
# Every other dive is a depth-first tree of this many nodes, which can back out of a dead end.
DEPTH_FIRST_NODES = 60
# Not holding or not trading an asset leaves no room to mend a limit, so its share counts this much.
POINT_HANDICAP = 0.3
# Among more assets than this, one more or fewer changes too little to branch on.
MOST_COUNTED = 40


class Tree:
    """Its `bound` holds for every portfolio of the nodes that it began with.

    A tree that goes `depth_first` only looks for portfolios, and bounds nothing.
    """

    def __init__(
        self, dual: Dual, best: Incumbent, nodes: list[Node], depth_first: bool = False
    ) -> None:
        self._depth_first = depth_first
        self._dual = dual
        self._best = best
        self._relaxation = dual.relaxation
        self._numbers = count()
        self._open: list[tuple[float, int, Node]] = []
        # The least bound of the nodes that were closed without reaching the cutoff.
        self._floor = np.inf
        self._next_dive = dual.steps + 100
        self._dives = 0
        self._failed_dives = 0
        model = self._relaxation.squares
        self._node_bytes = 1000 + 18 * len(model.low) + 8 * len(model.lower)
        self.nodes = 0
        for node in nodes:
            self._push(node)

    @property
    def bound(self) -> float:
        waiting = self._open[0][0] if self._open else np.inf
        return min(waiting, self._floor, self._best.cutoff)

    @property
    def can_grow(self) -> bool:
        if not self._open or self._open[0][0] >= self._best.cutoff:
            return False
        return len(self._open) * self._node_bytes < MOST_BYTES

    def grow(self) -> None:
        """Solve the node with the least bound, and close or divide it."""
        node = heapq.heappop(self._open)[2]
        self.nodes += 1
        self._best.nodes += 1
        if not self._solve(node, SHARE_OF_GAP) or self._divide(node):
            return
        # No column is undecided, so the node's own optimum is a portfolio.
        round_off(self._dual, self._best, node)
        if not self._solve(node, 0.0):
            return
        if not self._dual.spreads(node).any():
            round_off(self._dual, self._best, node)
        settled = self._best.gap_to(node.bound) <= OPTIMAL_GAP / 100
        if settled or not (self._divide(node) or self._divide_anyhow(node)):
            self._floor = min(self._floor, node.bound)

    def _push(self, node: Node) -> None:
        # Among equal bounds the newest goes first, which reaches a portfolio soonest.
        key = -np.inf if self._depth_first else node.bound
        heapq.heappush(self._open, (key, -next(self._numbers), node))

    def _solve(self, node: Node, share_of_gap: float) -> bool:
        """Whether it stays open. It loses the pieces whose own bounds reach the cutoff."""
        dual = self._dual
        cutoff = self._best.cutoff
        limit = self._relaxation.value_of(cutoff, node.span)
        size = max(abs(node.estimate), 1e-3 * dual.unit(node.span))
        gap = min(limit - self._relaxation.value_of(node.bound, node.span), size)
        if self._best.weights is None:
            gap *= 0.01
        status = dual.solve(
            node,
            cutoff,
            gap / 2,
            relative=1e-8,
            absolute=share_of_gap * gap * (self._best.weights is None),
            share_of_gap=share_of_gap * (self._best.weights is not None),
            steps=60,
        )
        if status == CUT_OFF or node.bound >= cutoff:
            return False
        node.allowed = node.allowed & (node.piece_bounds < limit)
        return bool(self._relaxation.total(node.allowed).all())

    def _divide(self, node: Node) -> bool:
        """Branch where the relaxation's solution is furthest from a portfolio, if anywhere."""
        relaxation = self._relaxation
        if self._dual.run.interrupted():
            self._push(node)
            return True
        if self._divide_span(node) or self._divide_count(node):
            return True
        spreads = self._dual.spreads(node) * (relaxation.total(node.allowed) > 1)
        if not spreads.any():
            outdated = bool(node.shares[~node.allowed].any())
            if outdated:
                self._push(node)
            return outdated
        # An asset that is nearly sure to be held or traded moves the bound most when it is not.
        active = relaxation.total(node.shares * ~relaxation.is_point)
        priorities = spreads * (active + 1e-3) * relaxation.sensitivity
        self._divide_column(node, int(priorities.argmax()))
        if self._dual.steps >= self._next_dive and not self._depth_first:
            self._dive(node)
        return True

    def _divide_span(self, node: Node) -> bool:
        if not self._relaxation.has_spans:
            return False
        low, high = node.span
        root = self._dual.root_of(node)
        gap = self._best.cutoff - node.bound
        if self._best.weights is None:
            gap = min(gap, root)
        if not node.span.error(root) > 0.3 * gap or high - low < 1e-6 * high:
            return False
        middle = float(np.clip(root, low + 0.05 * (high - low), high - 0.2 * (high - low)))
        self._push(self._dual.on_span(node, Span(low, middle)))
        self._push(self._dual.on_span(node, Span(middle, high)))
        return True

    def _divide_count(self, node: Node) -> bool:
        """Buy-ins and caps can leave room for 12.4 assets, and for 12 or 13 only at a price."""
        relaxation = self._relaxation
        held = float(node.shares @ relaxation.squares.terms[:, 0, 0])
        least, most = node.counts
        is_free = node.multipliers[relaxation.count_row] == 0 and least < held < most
        if not (is_free and held < MOST_COUNTED and 0.1 < held % 1 < 0.9):
            return False
        for counts in (least, held // 1), (held // 1 + 1, most):
            child = node.child(node.allowed)
            child.counts = counts
            self._push(child)
        return True

    def _divide_anyhow(self, node: Node) -> bool:
        """For a node whose solution seems whole but gave no portfolio as good as its bound."""
        relaxation = self._relaxation
        choices = relaxation.total(node.allowed) > 1
        if not choices.any():
            return False
        purity = relaxation.total(node.shares**2)
        self._divide_column(node, int(np.where(choices, purity, np.inf).argmin()))
        return True

    def _divide_column(self, node: Node, column: int) -> None:
        start, end = self._relaxation.squares.first[column : column + 2]
        pieces = start + np.flatnonzero(node.allowed[start:end])
        place = 1 if len(pieces) == 2 else _widest_split(node.shares[pieces], node.weights[pieces])
        sides = [pieces[:place], pieces[place:]]
        # The likelier side goes last, to be solved first.
        likelihoods = node.shares * np.where(self._relaxation.is_point, POINT_HANDICAP, 1.0)
        sides.sort(key=lambda side: likelihoods[side].sum())
        for kept, dropped in sides, sides[::-1]:
            allowed: Flags = node.allowed.copy()
            allowed[dropped] = False
            child = node.child(allowed)
            least = self._relaxation.score_of(node.piece_bounds[kept].min(), node.span)
            child.bound = max(child.bound, least)
            self._push(child)

    def _dive(self, node: Node) -> None:
        before = self._dual.steps
        self._dives += 1
        if self._dives % 2:
            start = node.child(node.allowed)
            gained = explore(self._dual, self._best, start, DEPTH_FIRST_NODES, depth_first=True)
        else:
            gained = dive(self._dual, self._best, node, pace=0.3)
        is_hopeful = gained or self._best.weights is None
        self._failed_dives = 0 if is_hopeful else self._failed_dives + 1
        share = DIVE_SHARE / (1 + self._failed_dives / 5)
        self._next_dive = self._dual.steps + int((self._dual.steps - before) / share)


def explore(dual: Dual, best: Incumbent, node: Node, nodes: int, depth_first: bool) -> bool:
    """Look for a better portfolio in a tree of a few nodes. Whether there was one."""
    before = best.cutoff
    tree = Tree(dual, best, [node], depth_first)
    while tree.can_grow and tree.nodes < nodes and not dual.run.interrupted():
        tree.grow()
    return best.score < before


def _widest_split(shares: Floats, weights: Floats) -> int:
    """How many of a column's pieces go to the lower side, so that both sides move the most."""
    below = np.cumsum(shares)[:-1]
    pulls = np.cumsum(shares * (shares @ weights - weights))[:-1]
    return 1 + int(np.argmax(pulls + 1e-12 * below * (1 - below)))
