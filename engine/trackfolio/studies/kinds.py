"""The kinds of job, each split into parts that any worker can run."""

from trackfolio.data.market import Market
from trackfolio.model.results import SolveResult
from trackfolio.solvers.control import Control
from trackfolio.solving.request import Model, SolveRequest
from trackfolio.solving.solve import check, solve
from trackfolio.studies.backtest import BACKTEST
from trackfolio.studies.compare import COMPARE
from trackfolio.studies.frontier import FRONTIER
from trackfolio.studies.parts import JobKind, Output, Part
from trackfolio.studies.stress import STRESS

__all__ = ["KINDS", "JobKind", "Output", "Part"]


def _plan_solve(market: Market, model: Model) -> list[Part]:
    return [Part(model.solver.time_limit)]


def _run_solve(
    market: Market, model: Model, index: int, needed: dict[int, Output], control: Control
) -> Output:
    return solve(market, model, control).model_dump(mode="json")


def _gather_solve(market: Market, model: Model, outputs: list[Output | None]) -> SolveResult:
    if outputs[0] is None:
        return SolveResult(
            status="no_solution", stop_reason="cancelled", solver=model.solver.type, solve_seconds=0
        )
    return SolveResult.model_validate(outputs[0])


SOLVE = JobKind(
    name="solve",
    summary="Find a portfolio",
    spec=Model,
    request=SolveRequest,
    result=SolveResult,
    check=check,
    plan=_plan_solve,
    run=_run_solve,
    gather=_gather_solve,
)

KINDS = {kind.name: kind for kind in (SOLVE, BACKTEST, FRONTIER, COMPARE, STRESS)}
