"""A solve inside a study, where one impossible case must not cost the others their answers."""

from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.diagnosis.screen import ImpossibleMandateError
from trackfolio.model.results import Conflict, SolveResult
from trackfolio.solvers.control import Control
from trackfolio.solving.request import Model
from trackfolio.solving.solve import find_portfolio


def attempt(market: Market, model: Model, control: Control) -> SolveResult:
    """What `solve` refuses comes back as a result without a portfolio."""
    try:
        return find_portfolio(market, model, control)
    except ImpossibleMandateError as refusal:
        conflict = Conflict(constraints=refusal.constraints, minimal=False, message=str(refusal))
        changes = {"status": "infeasible", "conflict": conflict, "warnings": []}
        return refused(model, str(refusal)).model_copy(update=changes)
    except InputError as refusal:
        return refused(model, str(refusal))


def refused(model: Model, reason: str) -> SolveResult:
    return SolveResult(
        status="no_solution",
        stop_reason="proved",
        solver=model.solver.type,
        solve_seconds=0.0,
        warnings=[reason],
    )


def has_portfolio(result: SolveResult) -> bool:
    return result.status in ("optimal", "feasible")


def was_cut_short(result: SolveResult) -> bool:
    """Whether a cancel stopped it before it had anything to say."""
    return result.stop_reason == "cancelled" and result.status == "no_solution"


def why_none(result: SolveResult) -> str | None:
    """Why the result has no portfolio; None if it has one."""
    if has_portfolio(result):
        return None
    if result.conflict:
        return result.conflict.message
    return " ".join(result.warnings) or "The solver found no portfolio, and ruled none out."
