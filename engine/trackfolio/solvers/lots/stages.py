"""Lets any solver serve whole lots. `auto` and `milp` search them; the others are rounded."""

from dataclasses import replace

import numpy as np

from trackfolio.constraints.lots.rules import cash_limit
from trackfolio.data.arrays import Floats
from trackfolio.model.results import StopReason
from trackfolio.problem.problem import Problem
from trackfolio.solvers.base import Solver, Stochastic
from trackfolio.solvers.exact.watch import portion
from trackfolio.solvers.lots.advice import cash_warnings
from trackfolio.solvers.lots.annealer import distance_from
from trackfolio.solvers.lots.bound import convex_bound, dual_bound
from trackfolio.solvers.lots.continuous import Divisible, funded, solve_divisible
from trackfolio.solvers.lots.integer import judge_lots, solve_integer
from trackfolio.solvers.lots.search import LotSearch, is_close_enough
from trackfolio.solvers.lots.tuning import TUNING
from trackfolio.solvers.published.specs import Baseline
from trackfolio.solvers.run import Outcome, Run
from trackfolio.solvers.specs import Auto, Milp
from trackfolio.solvers.squared import suits_bounds


class InLots(Stochastic):
    """A solver whose every run ends in whole lots."""

    inner: Solver

    @classmethod
    def around(cls, solver: Solver) -> "InLots":
        return cls(inner=solver, restarts=getattr(solver, "restarts", 1))

    def solve(self, problem: Problem, run: Run) -> Outcome:
        if isinstance(self.inner, Milp):
            outcome = _by_branching(problem, replace(run, gap=self.inner.gap))
        elif isinstance(self.inner, Auto):
            outcome = _by_search(problem, replace(run, gap=self.inner.gap))
        else:
            outcome = _by_rounding(self.inner, problem, run)
        if outcome.weights is None:
            return outcome
        warnings = (*outcome.warnings, *cash_warnings(problem, outcome.weights))
        return replace(outcome, warnings=warnings)


class Nearest(Problem):
    """The problem's rules, with the squared distance from given weights as the score."""

    def __init__(self, whole: Problem, weights: Floats) -> None:
        super().__init__(whole.market, whole.terms)
        self.form = distance_from(weights)
        self.drifts = False
        self.penalty = None

    def score(self, weights: Floats) -> float:
        return self.form.value(weights)


def _by_search(problem: Problem, run: Run) -> Outcome:
    """`auto`: the search, and then a proof if the problem is small and linear."""
    outcome = search_lots(problem, run)
    if (
        outcome.weights is None
        or is_close_enough(problem, outcome.weights, outcome.bound, run)
        or not _is_small(problem)
    ):
        return outcome
    proof = _prove(problem, outcome, replace(run, max_iterations=TUNING.proof_nodes))
    if proof.stop_reason == "max_iterations":
        return replace(proof, stop_reason=outcome.stop_reason)
    return proof


def _by_branching(problem: Problem, run: Run) -> Outcome:
    """`milp`: branch and bound from the portfolio of a short search."""
    outcome = search_lots(problem, portion(run, TUNING.start_share))
    if outcome.weights is None and not outcome.infeasible:
        outcome = _finish(LotSearch(problem, run), briefly=True)
    return outcome if outcome.weights is None else _prove(problem, outcome, run)


def _by_rounding(solver: Solver, problem: Problem, run: Run) -> Outcome:
    """A published method or a baseline: its continuous answer, and a brief search from there."""
    outcome = solve_divisible(solver, Divisible(problem), portion(run, TUNING.continuous_share))
    if outcome.weights is not None and problem.verify(outcome.weights):
        # A method that has found whole lots by itself gets no help.
        return outcome
    if isinstance(solver, Baseline):
        if outcome.weights is None:
            return outcome
        # Rounding by the objective would turn a fixed allocation into an optimised one.
        problem = Nearest(problem, outcome.weights)
        run = run.quiet()
    search = LotSearch(problem, replace(run, max_iterations=None))
    _round_outcome(search, outcome)
    rounded = _finish(search, briefly=True)
    if rounded.stop_reason == "converged" and outcome.stop_reason != "proved":
        rounded = replace(rounded, stop_reason=outcome.stop_reason)
    return replace(rounded, warnings=outcome.warnings)


def search_lots(problem: Problem, run: Run) -> Outcome:
    """Any feasible lots first; then those near a continuous optimum; then better ones."""
    search = LotSearch(problem, run)
    search.find_feasible(portion(run, TUNING.first_share))
    divisible = Divisible(problem)
    loss = None
    if suits_bounds(divisible, run):
        relaxed = dual_bound(problem, portion(run, TUNING.dual_share))
        if relaxed.infeasible and search.best is None:
            return relaxed
        search.raise_bound(relaxed.bound)
        loss = _round_dive(search, relaxed)
    if loss is None and not search.is_done:
        loss = _round_continuous(search, divisible)
    # The dual takes costs as cash that may or may not be left, and the convex bound is exact there.
    if search.bound is None or (problem.costs and problem.is_convex):
        part = portion(run, TUNING.bound_share, TUNING.bound_seconds)
        search.raise_bound(convex_bound(problem, part))
    negligible = _tolerated(problem, TUNING.negligible_loss)
    # Lots may also gain on the continuous weights by leaving cash, if enough may be left.
    is_settled = loss is not None and max(abs(loss), cash_limit(problem.rules)) < negligible
    return _finish(search, briefly=is_settled)


def _tolerated(problem: Problem, loss: float) -> float:
    return TUNING.loss_among_few if problem.region.holdable.sum() <= TUNING.few_assets else loss


def _round_dive(search: LotSearch, relaxed: Outcome) -> float | None:
    """Round the dual's weights. Returns the loss, or None if a better start may exist."""
    problem = search.problem
    # With costs, they may leave too little for them, or too much.
    if relaxed.weights is None or relaxed.bound is None or problem.costs:
        return None
    score = problem.score(relaxed.weights)
    loss = _round(search, relaxed.weights)
    return loss if score - relaxed.bound <= max(loss, TUNING.dive_gap) * abs(score) else None


def _round_continuous(search: LotSearch, divisible: Divisible) -> float:
    """Round the answer of a brief `auto`, and of a long one if worthwhile. Returns the loss."""
    run = search.run
    brief = portion(run, TUNING.brief_share)
    if not run.max_iterations and divisible.form.matrix.size <= TUNING.brief_entries:
        # A count of iterations gives the same start whatever the time limit is.
        brief = replace(brief, max_iterations=TUNING.brief_iterations)
    outcome = solve_divisible(Auto(), divisible, brief)
    loss = _round_outcome(search, outcome)
    is_cut_short = outcome.stop_reason in ("max_iterations", "time_limit")
    share = _continuous_share(divisible, loss)
    if is_cut_short and share and not (run.max_iterations or run.interrupted()):
        outcome = solve_divisible(Auto(), divisible, portion(run, share))
        loss = _round_outcome(search, outcome)
    return loss


def _continuous_share(problem: Problem, loss: float) -> float:
    """The less that rounding loses, the more the choice of assets is worth searching for."""
    if loss < _tolerated(problem, TUNING.fine_loss):
        return TUNING.continuous_share
    return TUNING.coarse_share if loss < _tolerated(problem, TUNING.coarse_loss) else 0.0


def _round_outcome(search: LotSearch, outcome: Outcome) -> float:
    search.iterations += outcome.iterations
    if outcome.weights is None:
        # It may only have lacked time, unless no lots have been found either.
        return np.inf if search.best is None else -np.inf
    search.offer(outcome.weights)
    part = portion(search.run, TUNING.funding_share)
    return _round(search, funded(search.problem, outcome.weights, part))


def _round(search: LotSearch, weights: Floats) -> float:
    """Search near continuous weights. Returns the loss: how much of their score whole lots lose."""
    search.round(weights)
    score = search.problem.score(weights)
    return (search.score - score) / abs(score) if 0 < abs(score) < np.inf else np.inf


def _finish(search: LotSearch, briefly: bool) -> Outcome:
    """Anneal until the search converges. The integer programme steps in if nothing is feasible."""
    run = search.run
    reason: StopReason = "converged"
    for share in (TUNING.feasibility_share, 1.0):
        search.find_feasible(portion(run, TUNING.feasibility_share))
        if search.best is None:
            verdict = judge_lots(search.problem, search.problem.negotiable, portion(run, share))
            if verdict.impossible:
                return Outcome(None, "proved", infeasible=True)
            if verdict.weights is not None:
                search.offer(verdict.weights)
        reason = search.explore(briefly)
        if search.best is not None:
            break
    return Outcome(search.best, reason, search.bound, iterations=search.iterations)


def _is_small(problem: Problem) -> bool:
    few = len(problem.market.assets) <= TUNING.proof_assets
    return few and problem.form.matrix.size <= TUNING.proof_entries and not problem.nonlinear_part


def _prove(problem: Problem, outcome: Outcome, run: Run) -> Outcome:
    assert outcome.weights is not None
    proof = solve_integer(problem, problem.negotiable, run, outcome.weights)
    bounds = [side.bound for side in (outcome, proof) if side.bound is not None]
    return replace(proof, bound=max(bounds, default=None))
