"""A finished job as a page to look at, and as tables of weights and orders."""

from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse
from pydantic import BaseModel

from trackfolio import SolveResult
from trackfolio.report import orders_csv, render_page, weights_csv
from trackfolio.service import KINDS
from trackfolio_app.api.body import off_loop
from trackfolio_app.api.dependencies import JobId, Owner, StoreDep
from trackfolio_app.api.errors import ApiError, problems
from trackfolio_worker.store import Job

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])


def _replies(media_type: str, description: str) -> dict[int | str, dict[str, Any]]:
    content = {media_type: {"schema": {"type": "string"}}}
    return {200: {"description": description, "content": content}, **problems(404, 409)}


@router.get(
    "/{job_id}/report",
    operation_id="getReport",
    summary="See a job as a page with charts",
    response_class=Response,
    responses=_replies("text/html", "The page."),
)
async def get_report(job_id: JobId, owner: Owner, store: StoreDep) -> Response:
    """One HTML file of about 5 MB that needs no network, so it can be saved and sent on.

    The answer is 409 until the job has a result.
    """

    def render() -> Response:
        job = store.jobs.get(owner, job_id)
        result, (spec, market) = _result(job), store.jobs.inputs(owner, job_id)
        about = f"Job {job.id}, {job.state} {job.finished_at:%Y-%m-%d %H:%M} UTC"
        return HTMLResponse(render_page(job.kind, market, spec, result, about))

    return await off_loop(render)


@router.get(
    "/{job_id}/weights.csv",
    operation_id="getWeightsCsv",
    summary="Download a job's weights",
    response_class=Response,
    responses=_replies("text/csv", "A row for each asset of each portfolio."),
)
async def get_weights(job_id: JobId, owner: Owner, store: StoreDep) -> Response:
    """The columns are `asset` and `weight`, and then a study's window, point or model.

    A name that a spreadsheet would not keep as text, such as `=A1`, gets a leading apostrophe.
    The answer is 409 if the job has no portfolio.
    """

    def render() -> Response:
        job = store.jobs.get(owner, job_id)
        if (table := weights_csv(_result(job))) is None:
            # An empty table could be taken for an order to sell everything.
            raise _no_portfolio()
        return _download(table, f"weights-{job.id}.csv")

    return await off_loop(render)


@router.get(
    "/{job_id}/orders.csv",
    operation_id="getOrdersCsv",
    summary="Download a solve's orders",
    response_class=Response,
    responses=_replies("text/csv", "A row for each order, sales first."),
)
async def get_orders(job_id: JobId, owner: Owner, store: StoreDep) -> Response:
    """The columns are `asset`, `side`, `quantity`, `price`, `value`, `cost`, `weight_before`,
    `weight_after` and `weight_change`. Shares and money need an `account` or `lots`.

    A table with no row means that nothing is to be traded. The answer is 409 for a study, and for
    a solve that has no portfolio or had nothing to trade from.
    """

    def render() -> Response:
        job = store.jobs.get(owner, job_id)
        result = _result(job)
        if not isinstance(result, SolveResult):
            detail = f"A {job.kind} has no single list of orders. Solve the model that you choose."
            raise ApiError(409, "no_orders", detail)
        if not result.weights:
            raise _no_portfolio()
        if (table := orders_csv(result)) is None:
            detail = "This job had nothing to trade from. Give an `account`, `holdings` or `lots`."
            raise ApiError(409, "no_orders", detail)
        return _download(table, f"orders-{job.id}.csv")

    return await off_loop(render)


def _no_portfolio() -> ApiError:
    return ApiError(409, "no_portfolio", "This job has no portfolio. Its result says why.")


def _download(table: bytes, name: str) -> Response:
    saved_as = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(table, media_type="text/csv; charset=utf-8", headers=saved_as)


def _result(job: Job) -> BaseModel:
    if not job.finished:
        detail = f"This job is still {job.state}. Wait for it at /v1/jobs/{job.id}?wait=60."
        raise ApiError(409, "not_finished", detail)
    if job.result is None:
        cause = f"failed: {job.error.message}" if job.error else "was cancelled before it began."
        raise ApiError(409, "no_result", f"This job has no result. It {cause}")
    return KINDS[job.kind].result.model_validate(job.result)
