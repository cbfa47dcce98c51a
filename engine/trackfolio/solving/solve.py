"""A solve from end to end: compile, solve, verify, measure."""

from functools import cache
from importlib.metadata import version
from time import monotonic

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.calendar import infer_periods_per_year
from trackfolio.data.encoding import data_digest
from trackfolio.data.errors import InputError, VerificationError
from trackfolio.data.fields import changed
from trackfolio.data.market import Market
from trackfolio.data.names import held, listing
from trackfolio.diagnosis.screen import screen
from trackfolio.model.charge import NO_TRADE
from trackfolio.model.region import HELD_FLOOR
from trackfolio.model.results import Conflict, Provenance, SolveResult
from trackfolio.model.risk.estimate import load_estimators
from trackfolio.problem.appraisal import appraise, frozen_by_costs
from trackfolio.problem.problem import Problem
from trackfolio.solvers.base import Solver, Stochastic
from trackfolio.solvers.control import Control
from trackfolio.solvers.registry import SOLVERS, AnySolver
from trackfolio.solvers.run import Outcome, Run, Tracker
from trackfolio.solvers.warm_up import prepare_for
from trackfolio.solving.advice import request_warnings
from trackfolio.solving.holdout import out_of_sample, split
from trackfolio.solving.overfit import overfit_warnings
from trackfolio.solving.proof import in_words
from trackfolio.solving.repeatable import CUT_SHORT, solve_repeatably
from trackfolio.solving.request import Model
from trackfolio.solving.restarts import solve_repeatedly
from trackfolio.solving.validation import with_strengths


def check(market: Market, model: Model) -> Problem:
    """Refuse at once what is malformed, plainly impossible, or beyond the chosen solver."""
    problem = Problem(split(market, model)[0], model)
    screen(problem)
    require_served(problem, model.solver)
    return problem


def require_served(problem: Problem, solver: AnySolver) -> None:
    if refusal := solver.refusal(problem):
        others = [spec() for spec in SOLVERS]
        able = ", ".join(other.type for other in others if not other.refusal(problem))
        raise InputError(
            f"solver {solver.type} cannot serve {refusal}; these can: {able}", "solver.type"
        )


def solve(market: Market | None, model: Model, control: Control | None = None) -> SolveResult:
    """Find a portfolio. Raises InputError for a request that cannot be served.

    With a risk model, `market` may be None.
    """
    market = market or model.market_without_data()
    control = control or Control()
    solver = model.solver

    def solve_by(solver: AnySolver, control: Control) -> SolveResult:
        return find_portfolio(market, changed(model, solver=solver), control)

    if solver.repeatable and solver.max_iterations is None:
        # Before the series' own clock starts.
        prepare_for(solver, check(market, _with_year(model, market)), control)
        result, replay = solve_repeatably(solve_by, solver, control)
    else:
        result = solve_by(solver, control)
        replay = solver if solver.max_iterations and result.stop_reason not in CUT_SHORT else None
    result.warnings[:0] = request_warnings(market, model, result.weights)
    if market.periods:
        fitted = split(market, model)[0].periods
        result.warnings += overfit_warnings(model, len(market.assets), fitted)
    result.provenance = Provenance(
        version=_version(),
        seed=solver.seed,
        data_digest=data_digest(market),
        replay=replay.model_dump(mode="json") if replay else None,
    )
    return result


@cache
def _version() -> str:
    return version("trackfolio")


def find_portfolio(market: Market, model: Model, control: Control) -> SolveResult:
    """`solve`, without the warnings about the request as a whole."""
    load_estimators()
    started = monotonic()
    solver = model.solver
    model = _with_year(model, market)
    problem = check(market, model)
    started += prepare_for(solver, problem, control)
    validation = Run(started + solver.time_limit, solver.seed, control=control)
    chosen, notes = with_strengths(problem.market, model, validation)
    problem = problem if chosen is model else Problem(problem.market, chosen)
    tracker = Tracker(problem, control, started, solver.time_limit)
    run = Run(started + solver.time_limit, solver.seed, solver.max_iterations, control, tracker)
    outcome = _run(solver, problem, run)
    result = SolveResult(
        status="infeasible" if outcome.infeasible else "no_solution",
        stop_reason=outcome.stop_reason,
        solver=solver.type,
        solve_seconds=0.0,
        conflict=_explained(problem, run) if outcome.infeasible else None,
        iterations=outcome.iterations,
        restarts=outcome.restarts,
        agreement=outcome.agreement,
        regularization=problem.regularization,
    )
    if outcome.weights is not None:
        weights = _on_holdings(problem, outcome.weights)
        result = with_portfolio(result, problem, weights, outcome.bound)
        run.report(outcome.iterations, problem.score(weights))
        if later := split(market, model)[1]:
            result.holdout = out_of_sample(problem, later, weights)
    result.warnings += [*notes, *outcome.warnings]
    result.history, result.solve_seconds = tracker.history(), monotonic() - started
    return result


def _with_year(model: Model, market: Market) -> Model:
    """The year's length is settled once, so that the periods fitted and those held out agree."""
    periods = model.periods_per_year or infer_periods_per_year(market.dates)
    return changed(model, periods_per_year=periods)


def _run(solver: Solver, problem: Problem, run: Run) -> Outcome:
    if problem.terms.lots:
        from trackfolio.solvers.lots.stages import InLots  # here, so that the API loads no solver

        solver = InLots.around(solver)
    if isinstance(solver, Stochastic) and solver.restarts > 1:
        return solve_repeatedly(solver, problem, run)
    return solver.solve(problem, run)


def _on_holdings(problem: Problem, weights: Floats) -> Floats:
    """An asset that is not traded keeps exactly its holding."""
    before = problem.holdings.weights
    exact = np.where((np.abs(weights - before) <= NO_TRADE) & (before != 0), before, weights)
    return exact if before.any() and problem.verify(exact) else weights


def _explained(problem: Problem, run: Run) -> Conflict:
    from trackfolio.diagnosis.conflict import explain  # here, so that the API loads no solver

    return explain(problem, run)


def with_portfolio(
    result: SolveResult, problem: Problem, weights: Floats, bound: float | None
) -> SolveResult:
    """The result with these weights, once verified, and with what the bound proves of them."""
    if not problem.verify(weights):
        finite = np.isfinite(weights).all()
        broken = [c.name for c in problem.checks(weights) if not c.satisfied] if finite else []
        raise VerificationError(
            f"solver {result.solver} gave a portfolio that breaks {listing(broken or ['budget'])}"
        )
    appraisal = appraise(problem, weights)
    result = result.model_copy(update=dict(appraisal))
    result.status, result.weights = "feasible", held(problem.market, weights)
    result.bound = result.gap = None
    if certificate := problem.certificate(weights, bound):
        result.bound = problem.sign * certificate.bound
        result.gap = certificate.gap
        result.status = "optimal" if certificate.optimal else "feasible"
    result.proof = in_words(result)
    if frozen := frozen_by_costs(problem, weights):
        result.warnings.append(frozen)
    if token := [name for name, w in result.weights.items() if abs(w) == HELD_FLOOR]:
        result.warnings.append(
            f"Held at a token {HELD_FLOOR:g} only to count as held: {listing(token)}. "
            "Set min_weight for positions of a real size."
        )
    return result
