"""Minimises a squared form over a region: the bound, portfolios from it, and a proof in time."""

from collections.abc import Callable

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.model.charge import Charge
from trackfolio.model.form import Form
from trackfolio.model.pieces import Pieces, cut
from trackfolio.model.region import Region
from trackfolio.model.results import StopReason
from trackfolio.problem.certificate import OPTIMAL_GAP
from trackfolio.solvers.bounds.enumeration import seconds_to_enumerate, subsets_below
from trackfolio.solvers.bounds.improvement import improve
from trackfolio.solvers.bounds.incumbent import Incumbent
from trackfolio.solvers.bounds.layout import largest_sizes
from trackfolio.solvers.bounds.node import Dual, Node
from trackfolio.solvers.bounds.pacing import Pace
from trackfolio.solvers.bounds.relaxation import NO_ROOT, Relaxation
from trackfolio.solvers.bounds.root import first_nodes, solve_root
from trackfolio.solvers.bounds.rounding import dive
from trackfolio.solvers.bounds.squares import Squares, seconds_to_find_diagonal
from trackfolio.solvers.bounds.tree import Tree
from trackfolio.solvers.run import Outcome, Run

# Multiplications a second in a Newton step, and the steps that a rough and a careful start need.
NEWTON_SPEED = 3e10
ROUGH_STEPS = 40
CAREFUL_STEPS = 1000
# Finding more diagonal may take this share of the time left.
DIAGONAL_SHARE = 0.3
# Local improvement takes this share of the Newton steps, and less while it finds nothing.
IMPROVEMENT_SHARE = 0.5
# A small problem is worth this much more work after its gap has closed, to find the very optimum.
FINISHING_WORK = 2e7
# An enumeration this short is not worth trying to avoid.
BRIEF_SECONDS = 0.1


def minimise(
    form: Form,
    region: Region,
    run: Run,
    penalty: Charge | None = None,
    start: Floats | None = None,
    accepts: Callable[[Floats], bool] | None = None,
) -> Outcome:
    """The least `form` plus `penalty` in the region, with a bound or a proof that it is empty.

    The form must be `squares.is_squared`, and `start` in the region. The weights meet every row
    to the verifier's tolerance, and pass `accepts` if that is given.
    """
    pieces = cut(region, penalty)
    if not can_relax(region, pieces):
        return Outcome(None, "converged")

    def score(weights: Floats) -> float:
        if accepts and not accepts(weights):
            return np.inf
        return form.value(weights) + (penalty.total(weights) if penalty else 0.0)

    prover = Prover(form, region, pieces, score, run)
    prover.best.offer(start)
    prover.prove(run, persist=run.gap is not None)
    return prover.outcome(run)


def can_relax(region: Region, pieces: Pieces) -> bool:
    """Whether every asset has a piece and some can be held. If not, plain arithmetic says why."""
    complete = len(np.unique(pieces.asset)) == len(region.low)
    return complete and region.budget > 0 and bool(pieces.low.any() or pieces.high.any())


def is_affordable(form: Form, run: Run) -> bool:
    """Whether a rough start fits in the time left."""
    rows, assets = form.matrix.shape
    work = ROUGH_STEPS * rows * assets * min(rows, assets)
    return run.max_iterations is not None or work <= NEWTON_SPEED * run.remaining


class Prover:
    """Other solvers may offer portfolios to `best` before and between `find` and `prove`."""

    def __init__(
        self, form: Form, region: Region, pieces: Pieces, judge: Callable[[Floats], float], run: Run
    ) -> None:
        self._form = form
        self._region = region
        self._goal = max(run.gap or 0.0, OPTIMAL_GAP)
        self._random = np.random.default_rng(run.seed)
        self._pieces = pieces
        self._holdable = largest_sizes(region, pieces) > 0
        self.best = Incumbent(form, judge, run)
        # Set by `_relax`.
        self._relaxation: Relaxation
        self._dual: Dual
        self._root: Node
        self._squares: Squares | None = None
        self._tree: Tree | None = None
        self._has_enumerated = False
        self._next_improvement = 0
        self._failed_improvements = 0

    @property
    def is_done(self) -> bool:
        return self.best.is_infeasible or self.best.gap <= self._goal

    def find(self, run: Run) -> None:
        """A bound and a portfolio, as soon as they can be had."""
        self._relax(Squares.of(self._form, self._holdable), run)

    def prove(self, run: Run, persist: bool = False) -> None:
        """Branch and improve until the gap closes or, unless `persist`, that is out of reach."""
        if self._tree is None:
            self._prepare(run)
        if self.best.is_infeasible or run.interrupted():
            return
        self._dual.run = run
        if self._enumeration_seconds() <= BRIEF_SECONDS and self.best.gap > 0.05:
            self._enumerate(run)
        self._branch(run, persist=False)
        if not self.is_done and self._can_enumerate(run):
            self._enumerate(run)
            self._branch(run, persist=False)
        if persist:
            self._branch(run, persist=True)

    def outcome(self, run: Run) -> Outcome:
        best = self.best
        if best.is_infeasible:
            return Outcome(None, "proved", infeasible=True, iterations=best.nodes)
        reason: StopReason = run.interrupted() or "converged"
        if self.is_done:
            reason = "proved" if best.gap <= OPTIMAL_GAP else "converged"
        return Outcome(best.weights, reason, min(best.bound, best.score), iterations=best.nodes)

    def _relax(self, squares: Squares, run: Run) -> None:
        """Solve the relaxation, and dive from it in few rounds."""
        best = self.best
        self._squares = squares
        self._relaxation = Relaxation.of(self._form, squares, self._region, self._pieces)
        self._dual = dual = Dual(self._relaxation, run)
        best.ceiling = self._relaxation.ceiling
        best.raise_bound(self._relaxation.least_score)
        steps = NEWTON_SPEED * run.remaining / dual.step_work
        careful = run.max_iterations is not None or steps >= CAREFUL_STEPS
        precision = 1e-5 if careful else 1e-3
        self._root = solve_root(dual, best, 1e-8 if self._region.is_convex else precision)
        if not best.is_infeasible:
            dive(dual, best, self._root, pace=0.5 if careful else 0.8, hurried=True)

    def _prepare(self, run: Run) -> None:
        """Tighten the relaxation if the rows allow it, and dive with care."""
        if self._squares and self.is_done:
            return
        squares = self._squares or Squares.of(self._form, self._holdable)
        assets = int(self._holdable.sum())
        seconds = seconds_to_find_diagonal(assets)
        in_time = run.max_iterations is not None or seconds <= DIAGONAL_SHARE * run.remaining
        full_rank = 1 < assets <= len(squares.target) + 1
        if in_time and full_rank and self._is_symmetric and not self._region.is_convex:
            squares = squares.with_more_diagonal(self._holdable, self._region.budget, run)
        if squares is not self._squares:
            self._relax(squares, run)
        if not self.is_done:
            self._dual.run = run
            dive(self._dual, self.best, self._root, pace=0.25)

    @property
    def _is_symmetric(self) -> bool:
        return np.array_equal(self._form.up, self._form.down)

    def _branch(self, run: Run, persist: bool) -> None:
        dual = self._dual
        best = self.best
        if self._tree is None:
            self._tree = Tree(dual, best, first_nodes(dual, best, self._root))
        tree = self._tree
        pace = Pace(run, best, self._goal)
        finish = dual.steps + FINISHING_WORK / dual.step_work
        while tree.can_grow and not run.interrupted():
            if self.is_done:
                if dual.steps >= finish or best.gap > OPTIMAL_GAP:
                    break
            elif not pace.is_worth_going_on(tree.nodes) and (not persist or run.max_iterations):
                break
            tree.grow()
            best.raise_bound(tree.bound)
            if dual.steps >= self._next_improvement and tree.nodes >= 20 and not self.is_done:
                self._improve()
        best.raise_bound(tree.bound)

    def _improve(self) -> None:
        dual = self._dual
        before = dual.steps
        gained = improve(dual, self.best, self._root, self._random)
        self._failed_improvements = 0 if gained else self._failed_improvements + 1
        pause = (dual.steps - before + 10) * self._failed_improvements / 2
        self._next_improvement = dual.steps + int(pause / IMPROVEMENT_SHARE)

    def _enumeration_seconds(self) -> float:
        if self._has_enumerated or self.best.weights is None or not self._is_symmetric:
            return np.inf
        if self._relaxation.other.any():
            return np.inf
        return seconds_to_enumerate(int(self._holdable.sum()), self._region.max_assets)

    def _can_enumerate(self, run: Run) -> bool:
        if run.max_iterations is not None:
            return self._enumeration_seconds() <= BRIEF_SECONDS
        return self._enumeration_seconds() <= run.threads * run.remaining

    def _enumerate(self, run: Run) -> None:
        """Replace the tree by one node for each subset that could beat the incumbent."""
        relaxation = self._relaxation
        region = self._region
        self._has_enumerated = True
        value = relaxation.value_of(self.best.cutoff, NO_ROOT)
        if not value > 0:
            return
        sizes = relaxation.sizes[: relaxation.assets]
        gross = region.budget if region.low.min() >= 0 else region.max_assets * sizes.max()
        held = region.max_assets
        subsets = subsets_below(self._form, sizes, region.budget, gross, held, value, run)
        if subsets is not None:
            nodes = [node for node in map(self._holding_only, subsets) if node]
            self._tree = Tree(self._dual, self.best, nodes)

    def _holding_only(self, assets: Ints) -> Node | None:
        """The node in which no other asset is held; None if some other must be."""
        relaxation = self._relaxation
        model = relaxation.squares
        free = np.arange(len(model.columns)) >= relaxation.assets
        free[assets] = True
        allowed = free[relaxation.column] | (relaxation.is_point & (model.low == 0))
        return self._root.child(allowed) if relaxation.total(allowed).all() else None
