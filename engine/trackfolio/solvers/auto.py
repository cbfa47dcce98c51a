"""The `auto` solver: the bounds for a squared form, exact where convex, and else the search."""

from dataclasses import replace
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from trackfolio.data.arrays import Floats
from trackfolio.problem.problem import Problem
from trackfolio.solvers.exact import convex
from trackfolio.solvers.exact.milp import solve_milp
from trackfolio.solvers.run import Outcome, Run
from trackfolio.solvers.search.polish import polish_locally
from trackfolio.solvers.search.search import Search
from trackfolio.solvers.squared import solve_squared, suits_bounds
from trackfolio.solvers.surrogate import is_beyond_search, solve_by_surrogates

# An exact solve does about this many multiplications a second, at worst.
EXACT_SPEED = 4e8
# Up to this many assets and cells, branch and bound proves the search's answer in a moment.
PROVABLE_ASSETS, PROVABLE_CELLS, PROOF_NODES = 14, 2000, 2000
DRIFT_ROUNDS = (0.1, 0.2, 0.4, 1.0)


def solve_auto(problem: Problem, run: Run) -> Outcome:
    with _blas().limit(limits=1):
        if suits_bounds(problem, run):
            return solve_squared(problem, run, _solve_without_dual)
        return _solve_without_dual(problem, run, None, bounded=True)


def solve_warm_milp(problem: Problem, run: Run) -> Outcome:
    """Branch and bound from the portfolio of a short search."""
    if problem.is_convex:
        return solve_auto(problem, run)
    with _blas().limit(limits=1):
        # `max_iterations` counts nodes here; the search before them must then be repeatable too.
        brief = (
            replace(run, max_iterations=100)
            if run.max_iterations
            else run.part(0.15 * run.remaining)
        )
        first = Search(problem, problem.form, brief).solve()
        return first if first.infeasible else solve_milp(problem, run, first.weights)


def polish(problem: Problem, weights: Floats, run: Run) -> Floats:
    """The best weights on the same assets; `weights` itself if nothing better verifies."""
    if not run.remaining:
        return weights
    if problem.form.is_convex:
        found = convex.polish(problem, weights, run)
    else:
        found = polish_locally(problem, weights)
    if found is None or not problem.verify(found):
        return weights
    return found if problem.score(found) <= problem.score(weights) else weights


def _solve_without_dual(problem: Problem, run: Run, start: Floats | None, bounded: bool) -> Outcome:
    if is_beyond_search(problem.region):
        return solve_by_surrogates(problem, run, _solve_by_search)
    if problem.is_convex:
        return _solve_convex(problem, run, start)
    return _solve_by_search(problem, run, start, bounded)


def _solve_convex(problem: Problem, run: Run, start: Floats | None) -> Outcome:
    """The search stands behind the exact solve, and goes first where that may run out of time."""
    periods, assets = problem.form.matrix.shape
    risky = periods * assets * min(periods, assets) > EXACT_SPEED * run.remaining
    first = Search(problem, problem.form, _share(run, 0.6), start).solve() if risky else None
    if first and first.infeasible:
        return first
    exact = convex.solve_convex(problem, run if first else _share(run, 0.9))
    if exact.stop_reason == "proved":
        return exact
    found = first if first and first.weights is not None else None
    if found is None or (run.remaining and found.stop_reason == "time_limit"):
        found = Search(problem, problem.form, run, found.weights if found else None).solve()
    if exact.weights is not None and (
        found.weights is None or problem.score(exact.weights) < problem.score(found.weights)
    ):
        return exact
    return replace(found, bound=exact.bound)


def _solve_by_search(
    problem: Problem, run: Run, start: Floats | None, bounded: bool = False
) -> Outcome:
    """With `bounded`, the convex relaxation gives a bound."""
    bounded = bounded and problem.form.is_convex and not problem.drifts
    reserve = min(0.04 * run.remaining, 1.0) if problem.form.is_convex else 0.0
    searching = run.part(run.remaining - reserve)
    if problem.drifts:
        outcome = _follow_drift(problem, searching)
    else:
        wants_bound = bounded and run.max_iterations is None
        outcome = Search(problem, problem.form, searching, start, wants_bound).solve()
    if outcome.weights is None or outcome.stop_reason == "cancelled":
        return outcome
    weights = polish(problem, outcome.weights, run) if problem.form.is_convex else outcome.weights
    if outcome.stop_reason != "proved" and _is_provable(problem):
        proof = solve_milp(problem, replace(run, max_iterations=PROOF_NODES), weights)
        if proof.stop_reason == "proved":
            return replace(proof, iterations=outcome.iterations)
    bound = outcome.bound
    if bounded and bound is None and outcome.stop_reason != "time_limit":
        bound = convex.relaxation_bound(problem, run.part(min(0.2 * run.remaining, 1.0)))
    return replace(outcome, weights=weights, bound=bound)


def _is_provable(problem: Problem) -> bool:
    matrix = problem.form.matrix
    small = matrix.shape[1] <= PROVABLE_ASSETS and matrix.size <= PROVABLE_CELLS
    return small and problem.nonlinear_part is None


def _follow_drift(problem: Problem, run: Run) -> Outcome:
    """Search on the tangent of the buy-and-hold returns, taken anew at each round's best."""
    assets = len(problem.market.assets)
    outcome, iterations = Outcome(None, "time_limit"), 0
    for share in DRIFT_ROUNDS:
        around = np.full(assets, 1 / assets) if outcome.weights is None else outcome.weights
        part = _share(run, share)
        if run.max_iterations:
            left = run.max_iterations - iterations
            part = replace(run, max_iterations=max(round(share * left), 1))
        outcome = Search(problem, problem.form_near(around), part, outcome.weights).solve()
        iterations += outcome.iterations
        if outcome.infeasible or run.interrupted() or iterations == run.max_iterations:
            break
    return replace(outcome, iterations=iterations)


def _share(run: Run, share: float) -> Run:
    """A stage's part of the time left; all of it in a repeatable run."""
    return run if run.max_iterations else run.part(share * run.remaining)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()
