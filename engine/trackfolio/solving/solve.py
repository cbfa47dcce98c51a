"""A solve from end to end: compile, solve, verify, measure."""

from functools import cache
from importlib import import_module
from time import monotonic
from typing import get_args

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.errors import InputError, VerificationError
from trackfolio.data.market import Market
from trackfolio.data.names import held, listing
from trackfolio.diagnosis.screen import screen
from trackfolio.model.region import HELD_FLOOR
from trackfolio.model.results import SolveResult
from trackfolio.problem.appraisal import appraise
from trackfolio.problem.problem import OPTIMAL_GAP, Problem
from trackfolio.solvers.base import Solver, Stochastic
from trackfolio.solvers.control import Control
from trackfolio.solvers.published.specs import AnySolver
from trackfolio.solvers.run import Outcome, Run, Tracker
from trackfolio.solving.holdout import out_of_sample, split
from trackfolio.solving.request import Model
from trackfolio.solving.restarts import solve_repeatedly
from trackfolio.solving.validation import with_strengths

KERNEL_PACKAGES = ("trackfolio.solvers.search.warm_up", "trackfolio.solvers.published.warm_up")


def check(market: Market, model: Model) -> Problem:
    """Refuse at once what is malformed, plainly impossible, or beyond the chosen solver."""
    problem = Problem(split(market, model)[0], model)
    screen(problem)
    if refusal := model.solver.refusal(problem):
        solvers = [spec() for spec in get_args(get_args(AnySolver)[0])]
        able = ", ".join(solver.type for solver in solvers if not solver.refusal(problem))
        raise InputError(
            f"solver {model.solver.type} cannot serve {refusal}; these can: {able}", "solver.type"
        )
    return problem


def solve(market: Market, model: Model, control: Control | None = None) -> SolveResult:
    """Find a portfolio. Raises InputError for a request that cannot be served."""
    warm_up()
    started, control, solver = monotonic(), control or Control(), model.solver
    problem = check(market, model)
    validation = Run(started + solver.time_limit, solver.seed, control=control)
    chosen, notes = with_strengths(problem.market, model, validation)
    problem = problem if chosen is model else Problem(problem.market, chosen)
    tracker = Tracker(problem, control, started, solver.time_limit)
    run = Run(started + solver.time_limit, solver.seed, solver.max_iterations, control, tracker)
    outcome = _run(solver, problem, run)
    result = SolveResult(
        status="infeasible" if outcome.conflict else "no_solution",
        stop_reason=outcome.stop_reason,
        solver=solver.type,
        solve_seconds=0.0,
        conflict=outcome.conflict,
        iterations=outcome.iterations,
        restarts=outcome.restarts,
        regularization=problem.regularization,
    )
    if outcome.weights is not None:
        result = _with_portfolio(result, problem, outcome.weights, outcome.bound)
        run.report(outcome.iterations, problem.score(outcome.weights))
        if later := split(market, model)[1]:
            result.holdout = out_of_sample(problem, later, outcome.weights)
    result.warnings += [*notes, *outcome.warnings]
    result.history, result.solve_seconds = tracker.history(), monotonic() - started
    return result


@cache
def warm_up() -> None:
    """Compile every kernel, or load it from the cache. The first solve does so, off its clock."""
    for name in KERNEL_PACKAGES:
        import_module(name).warm_up()


def _run(solver: Solver, problem: Problem, run: Run) -> Outcome:
    if problem.terms.lots:
        # Imported here, so that the API never loads HiGHS.
        solver = import_module("trackfolio.solvers.lots.stages").InLots.around(solver)
    if isinstance(solver, Stochastic) and solver.restarts > 1:
        return solve_repeatedly(solver, problem, run)
    return solver.solve(problem, run)


def _with_portfolio(
    result: SolveResult, problem: Problem, weights: Floats, bound: float | None
) -> SolveResult:
    if not problem.verify(weights):
        finite = np.isfinite(weights).all()
        broken = [c.name for c in problem.checks(weights) if not c.satisfied] if finite else []
        raise VerificationError(
            f"solver {result.solver} gave a portfolio that breaks {listing(broken or ['budget'])}"
        )
    appraisal = appraise(problem, weights)
    result = result.model_copy(update=dict(appraisal))
    result.status, result.weights = "feasible", held(problem.market, weights)
    if bound is not None and np.isfinite(bound):
        score = problem.score(weights)
        bound = min(bound, score)
        result.bound = problem.sign * bound
        result.gap = (score - bound) / abs(score) if abs(score) > 1e-12 else None
        if problem.closes(score, bound):
            result.status, result.gap = "optimal", min(result.gap or 0.0, OPTIMAL_GAP)
    if token := [name for name, w in result.weights.items() if abs(w) == HELD_FLOOR]:
        result.warnings.append(
            f"Held at a token {HELD_FLOOR:g} only to count as held: {listing(token)}. "
            "Set min_weight for positions of a real size."
        )
    return result
