"""How `auto` shares its time between the bounds and the search, for a squared or linear form."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.pieces import cut
from trackfolio.problem.problem import Problem
from trackfolio.solvers.bounds.enumeration import seconds_to_enumerate
from trackfolio.solvers.bounds.prover import Prover, can_relax, is_affordable
from trackfolio.solvers.bounds.squares import has_diagonal, has_loss, is_squared
from trackfolio.solvers.exact.watch import portion
from trackfolio.solvers.run import Outcome, Run
from trackfolio.solvers.surrogate import is_beyond_search

# What `auto` does without the bounds, from the given weights if any. The flag asks it for the
# convex relaxation's bound.
Searcher = Callable[[Problem, Run, Floats | None, bool], Outcome]

# Under the first gap the search has nothing to gain, and under the second it gets a small share.
SETTLED_GAP = 5e-4
NARROW_GAP = 5e-3
NARROW_SHARE = 0.15
# Under a `solver.gap` the search leaves time for branching.
LIMITED_SHARE = 0.4
# Proving must not slow finding, so the search has this long first: after a dive, or from nothing.
SECONDS_AFTER_DIVE = 0.2
SECONDS_FROM_NOTHING = 1.1
# A start under a cap on risk gets this share of the time, and need be no closer than this gap.
LEAST_RISK_SHARE = 0.3
LEAST_RISK_GAP = 0.02
# Up to this many assets, branching ends soon even with no diagonal to bound by.
FEW_ASSETS = 40


def suits_bounds(problem: Problem, run: Run) -> bool:
    """Whether the Lagrangian bound can say more than the convex solvers, in the time."""
    form = problem.form
    region = problem.region
    if problem.drifts or not is_squared(form) or not is_affordable(form, run):
        return False
    if not can_relax(region, problem.pieces):
        return False
    if problem.is_convex:
        return has_diagonal(form, region.holdable) or bool(region.risk_caps)
    assets = int(region.holdable.sum())
    return (
        _dive_leads(problem)
        or is_beyond_search(region)
        or assets <= max(FEW_ASSETS, len(form.target) + 1)
        or seconds_to_enumerate(assets, region.max_assets) <= run.threads * run.remaining
    )


def solve_squared(problem: Problem, run: Run, searcher: Searcher) -> Outcome:
    """For a problem that `suits_bounds`."""
    return _Stages(problem, run, searcher).solve()


def _dive_leads(problem: Problem) -> bool:
    """Whether the relaxation is close enough to the problem to give the first portfolio."""
    form = problem.form
    return problem.is_convex or has_diagonal(form, problem.region.holdable) or not has_loss(form)


class _LeastRisk(Problem):
    """The problem's other rules, with the risk that it caps as the score."""

    def __init__(self, capped: Problem) -> None:
        vars(self).update(vars(capped))
        self.mandate = [rule for rule in capped.mandate if not capped.region_of([rule]).risk_caps]
        self.rules = [rule for rule in capped.rules if not capped.region_of([rule]).risk_caps]
        self.region = replace(capped.region, risk_caps=[])
        self.form = capped.region.risk_caps[0].risk.form(root=2)
        self.penalty = None
        self.pieces = cut(self.region)

    def score(self, weights: Floats) -> float:
        return self.form.value(weights)


class _Stages:
    def __init__(self, problem: Problem, run: Run, searcher: Searcher) -> None:
        self._problem = problem
        self._run = run
        self._seconds = run.remaining
        self._searcher = searcher
        self._searches: list[Outcome] = []
        self._prover = Prover(problem.form, problem.region, problem.pieces, self._judge, run)
        self._best = self._prover.best
        # Trading nothing is the answer to beat, if the mandate allows it.
        self._best.offer(problem.holdings.weights)

    def solve(self) -> Outcome:
        run = self._run
        best = self._best
        prover = self._prover
        blind = is_beyond_search(self._problem.region)
        if _dive_leads(self._problem):
            prover.find(run)
            if NARROW_GAP < best.gap < np.inf and not blind and not self._is_over:
                self._search(portion(run, 1.0, SECONDS_AFTER_DIVE))
        else:
            seconds = max(SECONDS_FROM_NOTHING, LIMITED_SHARE * run.remaining)
            self._search(portion(run, 0.96, seconds), bounded=True)
        if not self._is_infeasible and not run.interrupted():
            prover.prove(run)
        if best.weights is None and self._problem.region.risk_caps and not self._is_over:
            self._start_from_least_risk()

        if not self._is_over and blind and NARROW_GAP < best.gap < np.inf:
            prover.prove(run, persist=True)
        elif not self._is_over and self._search_may_gain(blind):
            share = 1.0 if run.gap is None else LIMITED_SHARE
            if self._search(portion(run, share if best.gap > NARROW_GAP else NARROW_SHARE)):
                prover.prove(run)
        if not self._is_over and (run.gap is not None or best.weights is None):
            prover.prove(run, persist=True)
        return self._outcome()

    def _start_from_least_risk(self) -> None:
        """The search cannot see a cap on risk, but it can minimise that risk."""
        part = replace(portion(self._run, LEAST_RISK_SHARE).quiet(), gap=LEAST_RISK_GAP)
        self._best.offer(solve_squared(_LeastRisk(self._problem), part, self._searcher).weights)

    def _judge(self, weights: Floats) -> float:
        return self._problem.score(weights) if self._problem.verify(weights) else np.inf

    @property
    def _is_infeasible(self) -> bool:
        searches_say_so = any(outcome.infeasible for outcome in self._searches)
        return self._best.is_infeasible or (searches_say_so and self._best.weights is None)

    @property
    def _is_over(self) -> bool:
        return self._is_infeasible or self._prover.is_done or bool(self._run.interrupted())

    def _search_may_gain(self, blind: bool) -> bool:
        if self._searches and self._searches[-1].stop_reason != "time_limit":
            return False
        return self._best.weights is None or (self._best.gap > SETTLED_GAP and not blind)

    def _search(self, run: Run, bounded: bool = False) -> bool:
        """Whether it gains."""
        best = self._best
        before = best.cutoff
        outcome = self._searcher(self._problem, run, best.weights, bounded)
        self._searches.append(outcome)
        best.offer(outcome.weights)
        if outcome.bound is not None and best.weights is not None:
            certificate = self._problem.certificate(best.weights, outcome.bound)
            best.raise_bound(certificate.bound if certificate else -np.inf)
        return best.score < before

    def _outcome(self) -> Outcome:
        if self._is_infeasible:
            return Outcome(None, "proved", infeasible=True)
        outcome = self._prover.outcome(self._run)
        if not self._searches:
            return outcome
        last = self._searches[-1]
        # The search keeps a little time for its polish, so the limit can stop it and not the run.
        spent = last.stop_reason == "max_iterations" or self._run.remaining < 0.05 * self._seconds
        if outcome.stop_reason == "converged" and not self._prover.is_done and spent:
            outcome = replace(outcome, stop_reason=last.stop_reason)
        iterations = sum(part.iterations for part in self._searches)
        return replace(outcome, iterations=iterations, agreement=last.agreement)
