"""The kinds of job, each split into parts that any worker can run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from engine.control import Control
from engine.market import Market
from engine.solving import check, solve
from engine.spec.model import Model, SolveRequest
from engine.spec.result import SolveResult

Output = dict[str, Any]


@dataclass(frozen=True)
class Part:
    """A piece of a job: its time limit, and the earlier parts whose output it needs."""

    seconds: float
    needs: tuple[int, ...] = ()


@dataclass(frozen=True)
class JobKind:
    """All that the API and the workers know of a kind of job."""

    name: str
    summary: str
    spec: type[BaseModel]
    request: type[BaseModel]
    result: type[BaseModel]
    check: Callable[[Market, Any], object]
    plan: Callable[[Market, Any], list[Part]]
    run: Callable[[Market, Any, int, dict[int, Output], Control], Output]
    # An output is None for a part that a cancel kept from running.
    gather: Callable[[Market, Any, list[Output | None]], BaseModel]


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

KINDS = {kind.name: kind for kind in (SOLVE,)}
