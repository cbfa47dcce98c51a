"""How `auto` shares its time between the bounds and the search, for a squared or linear form."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.problem.problem import Problem
from trackfolio.solvers.bounds.enumeration import seconds_to_enumerate
from trackfolio.solvers.bounds.prover import Prover, can_relax, is_affordable
from trackfolio.solvers.bounds.squares import has_loss, is_squared
from trackfolio.solvers.exact.watch import portion
from trackfolio.solvers.run import Outcome, Run

# The search, from the given weights if any.
Searcher = Callable[[Problem, Run, Floats | None], Outcome]

# The search has nothing to gain under the first gap, and gets a share of the time under the second.
SETTLED_GAP = 5e-4
NARROW_GAP = 5e-3
NARROW_SHARE = 0.15
# Where the search cannot help with a wider gap, branching gets this share of the time left.
SEARCHLESS_SHARE = 0.3
# Up to this many assets, branching ends soon even with no diagonal to bound by.
FEW_ASSETS = 40
# Where the bound may be weak, a run shorter than this is all for finding.
SHORT_SECONDS = 0.3


def suits_bounds(problem: Problem, run: Run) -> bool:
    """Whether the Lagrangian bound can say more than the convex solvers, in the time."""
    form = problem.form
    region = problem.region
    if problem.drifts or not is_squared(form) or not is_affordable(form, run):
        return False
    if problem.is_convex:
        useful = has_loss(form) and _has_diagonal(problem)
    elif _bounds_lead(problem):
        useful = True
    else:
        assets = int(region.holdable.sum())
        timed = run.max_iterations is None
        seconds = run.threads * run.remaining if timed else SHORT_SECONDS
        enumerable = seconds_to_enumerate(assets, region.max_assets) <= seconds
        promising = enumerable or assets <= max(FEW_ASSETS, len(form.target) + 1)
        useful = promising and not (timed and run.remaining < SHORT_SECONDS)
    return useful and can_relax(region, problem.pieces)


def solve_squared(problem: Problem, run: Run, search: Searcher) -> Outcome:
    """For a problem that `suits_bounds`."""
    searches = []
    if not _bounds_lead(problem):
        # The first second is for finding, but for a moment to bound what is found.
        seconds = max(0.9 * min(run.remaining, 1.2), 0.4 * run.remaining)
        searches.append(search(problem, portion(run, 1.0, seconds), None))
        if searches[0].stop_reason in ("proved", "cancelled"):
            return searches[0]
    prover = _prover(problem, run)
    best = prover.best
    for outcome in searches:
        best.offer(outcome.weights)
    prover.find(run)
    prover.prove(run)
    may_gain = not searches or searches[0].stop_reason == "time_limit"
    if (
        may_gain
        and not prover.is_done
        and not run.interrupted()
        and _is_for_search(problem, prover)
    ):
        share = 1.0 if run.gap is None else 0.4
        part = portion(run, share if best.gap > NARROW_GAP else NARROW_SHARE)
        searches.append(search(problem, part, best.weights))
        before = best.cutoff
        best.offer(searches[-1].weights)
        if best.score < before:
            prover.prove(run)
    if not _search_sees_all(problem) and NARROW_GAP < best.gap < np.inf and not prover.is_done:
        prover.prove(portion(run, SEARCHLESS_SHARE), persist=True)
    if not prover.is_done and (run.gap is not None or best.weights is None):
        if any(outcome.infeasible for outcome in searches):
            return searches[-1]
        prover.prove(run, persist=True)
    return _joined(prover.outcome(run), searches)


def _has_diagonal(problem: Problem) -> bool:
    return bool(np.median(problem.form.ridge[problem.region.holdable]) > 0)


def _bounds_lead(problem: Problem) -> bool:
    """Whether the dive is the surer way to a good portfolio."""
    return _has_diagonal(problem) or not has_loss(problem.form) or not _search_sees_all(problem)


def _search_sees_all(problem: Problem) -> bool:
    region = problem.region
    return not region.risk_caps and not (region.threshold and region.threshold.sets)


def _is_for_search(problem: Problem, prover: Prover) -> bool:
    """Whatever it does not see, its rescue can find a first portfolio or prove that none exists."""
    if prover.best.weights is None:
        return True
    return prover.best.gap > SETTLED_GAP and _search_sees_all(problem)


def _prover(problem: Problem, run: Run) -> Prover:
    def judge(weights: Floats) -> float:
        return problem.score(weights) if problem.verify(weights) else np.inf

    prover = Prover(problem.form, problem.region, problem.pieces, judge, run)
    # Trading nothing is the answer to beat, if the mandate allows it.
    prover.best.offer(problem.holdings.weights)
    return prover


def _joined(outcome: Outcome, searches: list[Outcome]) -> Outcome:
    """The prover's outcome, with what the searches add to it."""
    if not searches or outcome.infeasible:
        return outcome
    last = searches[-1]
    bounds = [part.bound for part in (outcome, *searches) if part.bound is not None]
    if outcome.stop_reason == "converged" and last.stop_reason == "max_iterations":
        outcome = replace(outcome, stop_reason="max_iterations")
    iterations = sum(part.iterations for part in searches)
    return replace(outcome, bound=max(bounds), iterations=iterations, agreement=last.agreement)
