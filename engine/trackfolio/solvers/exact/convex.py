"""Exact solves of convex problems, and of the convex pieces of other ones.

All of them take the portfolio as continuous and fully invested, whatever `lots` says.
"""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.cells import cell_around, hull
from trackfolio.problem.problem import Problem
from trackfolio.solvers.exact.continuous import minimise, settle
from trackfolio.solvers.exact.objective import can_state
from trackfolio.solvers.exact.portfolio import Cash
from trackfolio.solvers.exact.settle import obeys
from trackfolio.solvers.run import Outcome, Run

DRIFT_ROUNDS = 6


def solve_convex(problem: Problem, run: Run) -> Outcome:
    """The optimum and its bound, or a proof of none; neither if the problem is too large."""
    form, penalty, box = problem.form, problem.penalty, hull(problem.region)
    if problem.drifts or not can_state(form):
        return Outcome(None, "converged")
    best, score, bound, residual, iterations = None, np.inf, -np.inf, None, 0
    # A second pass, scaled by the first one's residuals, closes the gap of a very close fit.
    for _ in range(2):
        optimum = minimise(box, form, penalty, run, residual=residual)
        if optimum.infeasible and best is None:
            return Outcome(None, "proved", infeasible=True)
        iterations += optimum.iterations
        bound = bound if optimum.bound is None else max(bound, optimum.bound)
        weights = settle(box, optimum.rough, problem.mandate, form, penalty)
        if weights is not None and problem.score(weights) < score:
            best, score = weights, problem.score(weights)
        closed = problem.is_proved(best, bound)
        if optimum.rough is None or closed:
            break
        residual = float(np.sqrt(np.mean((form.matrix @ optimum.rough - form.target) ** 2)))
    reason = "proved" if closed else run.interrupted()
    if best is not None:
        run.report(iterations, score, best, bound)
    known = bound if np.isfinite(bound) else None
    return Outcome(best, reason or "converged", known, iterations=iterations)


def relaxation_bound(problem: Problem, run: Run, cash: Cash | None = None) -> float | None:
    """The least score with no discrete choice enforced, if the form is convex and time allows."""
    if problem.drifts or not can_state(problem.form):
        return None
    return minimise(hull(problem.region), problem.form, problem.penalty, run, cash=cash).bound


def polish(problem: Problem, weights: Floats, run: Run) -> Floats | None:
    """The optimum with the same assets and signs, and no new weight above the threshold.

    It is never worse than feasible `weights`. Where weights drift it is a local optimum.
    """
    if not can_state(problem.form):
        return None
    box = cell_around(problem.region, weights, problem.penalty)
    score = problem.score(weights)
    if not np.isfinite(score):
        return None
    best, score = (
        (weights, score) if obeys(problem.mandate, weights, box.budget) else (None, np.inf)
    )
    for _ in range(DRIFT_ROUNDS if problem.drifts else 1):
        form = problem.form_near(weights if best is None else best)
        rough = minimise(box, form, problem.penalty, run).rough
        if rough is None:
            return None if best is weights else best
        found = settle(box, rough, problem.mandate, form, problem.penalty)
        if found is None or (better := problem.score(found)) >= score:
            break
        best, score = found, better
    return best
