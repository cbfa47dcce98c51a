"""Probes and metrics."""

from typing import Literal

from fastapi import APIRouter, Depends, Response
from fastapi.responses import PlainTextResponse, RedirectResponse
from pydantic import BaseModel, Field

from trackfolio_app.api.body import off_loop
from trackfolio_app.api.dependencies import StoreDep, authenticate
from trackfolio_app.api.errors import problems, unavailable

router = APIRouter(tags=["Service"])

_STARTING = (
    "No worker is warm yet. A first start compiles the kernels, which takes a while. "
    "The workers' log shows how far they are."
)
_ABSENT = "No worker is connected to the job store. Start one, or see its log for the cause."


class Health(BaseModel):
    """The API process is alive."""

    status: Literal["ok"] = Field(description="Always `ok`.")


class Readiness(BaseModel):
    """The service can run jobs."""

    status: Literal["ready"] = Field(description="Always `ready`.")
    workers: int = Field(description="Worker processes with their kernels loaded, busy or idle.")


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", operation_id="getHealth", summary="Is the API alive?")
async def healthz() -> Health:
    """It needs no key, and does not touch Redis."""
    return Health(status="ok")


@router.head("/readyz", include_in_schema=False)
@router.get(
    "/readyz", operation_id="getReadiness", summary="Can it solve?", responses=problems(503)
)
async def readyz(store: StoreDep) -> Readiness:
    """200 when a job sent now would run; otherwise `detail` gives the cause. It needs no key."""
    readiness = await off_loop(store.readiness)
    if readiness.refusal:
        raise unavailable(readiness.refusal)
    if not readiness.workers:
        raise unavailable(_STARTING if readiness.starting else _ABSENT, "no_worker")
    return Readiness(status="ready", workers=readiness.workers)


@router.get(
    "/metrics",
    operation_id="getMetrics",
    summary="Prometheus metrics",
    response_class=PlainTextResponse,
    dependencies=[Depends(authenticate)],
    responses=problems(401, 503),
)
async def metrics(store: StoreDep) -> Response:
    """Queue depth, waits, solve times, outcomes and requests, for the whole deployment."""
    return Response(await off_loop(store.metrics.render), media_type=store.metrics.content_type)


@router.get("/", include_in_schema=False)
async def home() -> Response:
    return RedirectResponse("docs")
