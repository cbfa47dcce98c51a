"""One route for each kind of job, and /v1/evaluate."""

from contextlib import suppress
from inspect import getdoc
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request, Response
from pydantic import Field

from trackfolio import EvaluateSpec, Evaluation, evaluate
from trackfolio.service import KINDS, EvaluateRequest, JobKind
from trackfolio_app.api.body import off_loop, read_body
from trackfolio_app.api.dependencies import Owner, SettingsDep, StoreDep, WatcherDep
from trackfolio_app.api.errors import problems
from trackfolio_app.api.intake import Intake, parse_request
from trackfolio_app.api.json_document import Document
from trackfolio_app.api.metadata import REQUEST_MODELS
from trackfolio_app.api.openapi import request_body
from trackfolio_app.api.routes.jobs import Waiting
from trackfolio_app.api.schemas import JOB_MODELS, job_json
from trackfolio_worker.settings import Settings
from trackfolio_worker.store import Job, Store, StoreUnavailable

router = APIRouter(prefix="/v1", tags=["Portfolios"])

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        pattern=r"^[ -~]{1,255}$",
        description="Makes a retry safe: the same key and body give the same job for as long as "
        "it is kept, and the same key with another body is a 422.",
    ),
]

_BODY_PROBLEMS = problems(400, 404, 413, 415)
_JOB_HEADERS = {
    "Location": {"description": "The job's path.", "schema": {"type": "string"}},
    "Idempotency-Replayed": {
        "description": "`true` when an earlier request with this Idempotency-Key made the job.",
        "schema": {"type": "string"},
    },
}


class Submitting(Waiting):
    # Swagger UI fills in the example, so that a first click shows a portfolio and not a receipt.
    wait: Annotated[float, Waiting.model_fields["wait"], Field(examples=[30])] = 0


def _add_route(kind: JobKind) -> None:
    async def submit(
        request: Request,
        query: Annotated[Submitting, Query()],
        owner: Owner,
        store: StoreDep,
        watcher: WatcherDep,
        settings: SettingsDep,
        key: IdempotencyKey = None,
    ) -> Response:
        caller = (owner, key, request.state.request_id)
        job, new = await off_loop(_accept, kind, await _parsed(request), store, settings, *caller)
        request.app.state.body_budget.release(request.scope)
        request.state.job_id = job.id
        if query.wait and not job.finished:
            with suppress(StoreUnavailable):  # the job is stored, so the caller must learn its id
                job = await watcher.wait(owner, job.id, query.wait)
        headers = {"Location": f"{request.scope.get('root_path', '')}/v1/jobs/{job.id}"}
        if not new:
            headers["Idempotency-Replayed"] = "true"
        return Response(job_json(job), 200 if job.finished else 202, headers, "application/json")

    job: dict[str, Any] = {"model": JOB_MODELS[kind.name], "headers": _JOB_HEADERS}
    router.post(
        f"/{kind.name}",
        operation_id=kind.name,
        summary=kind.summary,
        description=f"{getdoc(kind.request)}\n\nThis queues a job. With `wait`, the reply comes "
        "as soon as the job ends.",
        response_model=None,
        responses={
            200: {**job, "description": "The job has ended."},
            202: {**job, "description": "The job is stored and will run. Read it at `Location`."},
            **_BODY_PROBLEMS,
            **problems(429),
        },
        openapi_extra=request_body(kind.request, kind.name),
    )(submit)


async def _parsed(request: Request) -> Document:
    """The text is let go here, before the matrix is checked and stored."""
    content_type, settings = request.headers.get("content-type", ""), request.app.state.settings
    return await off_loop(parse_request, await read_body(request), content_type, settings)


def _accept(
    kind: JobKind,
    document: Document,
    store: Store,
    settings: Settings,
    owner: str,
    key: str | None,
    request_id: str,
) -> tuple[Job, bool]:
    intake = Intake(document, REQUEST_MODELS[kind.name], kind.spec, settings)
    fingerprint = intake.fingerprint(kind.name) if key else ""
    if key and (earlier := store.jobs.replay(owner, key, fingerprint)):
        return earlier, False
    market = intake.market(owner, store)
    kind.check(market, intake.spec)
    return store.jobs.submit(
        owner,
        kind.name,
        intake.spec,
        market,
        source=intake.source,
        idempotency_key=key,
        fingerprint=fingerprint,
        request_id=request_id,
        metadata=intake.metadata,
    )


for _kind in KINDS.values():
    _add_route(_kind)


@router.post(
    "/evaluate",
    operation_id="evaluate",
    summary="Judge given weights",
    response_model=Evaluation,
    responses=_BODY_PROBLEMS,
    openapi_extra=request_body(EvaluateRequest, "evaluate"),
)
async def evaluate_weights(
    request: Request, owner: Owner, store: StoreDep, settings: SettingsDep
) -> Response:
    """The objective, metrics and broken constraints of a portfolio, at once and with no job."""

    def judge(document: Document) -> str:
        intake = Intake(document, EvaluateRequest, EvaluateSpec, settings)
        return evaluate(intake.market(owner, store), intake.spec).model_dump_json()

    return Response(await off_loop(judge, await _parsed(request)), media_type="application/json")
