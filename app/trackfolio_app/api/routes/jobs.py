"""List, read, follow, cancel and delete jobs."""

from collections.abc import AsyncIterator
from contextlib import aclosing
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Depends, Header, Query, Response
from fastapi.sse import EventSourceResponse, ServerSentEvent
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from trackfolio.service import KINDS
from trackfolio_app.api.body import off_loop
from trackfolio_app.api.dependencies import JobId, Owner, StoreDep, WatcherDep
from trackfolio_app.api.errors import NoContent, problems
from trackfolio_app.api.schemas import Job, JobPage, JobRequest, job_json, summarise
from trackfolio_worker.store import JobState, NotFound, StoreUnavailable

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])

MAX_WAIT_SECONDS = 60


class Waiting(BaseModel):
    model_config = ConfigDict(extra="forbid")

    wait: float = Field(
        0,
        ge=0,
        le=MAX_WAIT_SECONDS,
        allow_inf_nan=False,
        description="Hold the reply until the job ends, for this many seconds at most.",
    )


def _check_label(label: str) -> str:
    if ":" not in label:
        raise ValueError("Write it as KEY:VALUE, such as fund:alpha")
    return label


class Listing(BaseModel):
    model_config = ConfigDict(extra="forbid")

    limit: int = Field(50, ge=1, le=500, description="The most jobs on a page.")
    cursor: str | None = Field(None, description="The `next_cursor` of the page before.")
    state: JobState | None = Field(None, description="Only jobs in this state.")
    kind: str | None = Field(
        None, pattern=f"^({'|'.join(KINDS)})$", description="Only jobs of this kind."
    )
    metadata: list[Annotated[str, AfterValidator(_check_label)]] = Field(
        [],
        max_length=32,
        description="Only jobs with this in their `metadata`, written `KEY:VALUE`. If it is "
        "repeated, a job must have them all.",
    )


@router.get("", operation_id="listJobs", summary="List your jobs", response_model=JobPage)
async def list_jobs(query: Annotated[Listing, Query()], owner: Owner, store: StoreDep) -> Response:
    """Newest first, without their results."""
    labels = [tuple(label.split(":", 1)) for label in query.metadata]
    filters: dict[str, Any] = query.model_dump() | {"metadata": labels}
    page = await off_loop(store.jobs.list, owner, **filters)
    body = {"items": [summarise(job) for job in page.items], "next_cursor": page.next_cursor}
    return _json(orjson.dumps(body, option=orjson.OPT_UTC_Z))


@router.get(
    "/{job_id}",
    operation_id="getJob",
    summary="Read a job",
    response_model=Job,
    responses=problems(404),
)
async def get_job(
    job_id: JobId, query: Annotated[Waiting, Query()], owner: Owner, watcher: WatcherDep
) -> Response:
    """The answer is 200 whether or not the job has ended: read its `state`."""
    return _json(job_json(await watcher.wait(owner, job_id, query.wait)))


@router.get(
    "/{job_id}/request",
    operation_id="getJobRequest",
    summary="Read what a job was asked",
    response_model=JobRequest,
    responses=problems(404),
)
async def get_request(job_id: JobId, owner: Owner, store: StoreDep) -> Response:
    """The request with its defaults filled in, as they stood when the job was accepted.

    Its data is given by digest. To run it again, put the data back and send it to the same route.
    """
    return _json(await off_loop(lambda: orjson.dumps(store.jobs.request(owner, job_id))))


LastEventId = Annotated[
    str | None,
    Header(
        alias="Last-Event-ID",
        description="The `id` of the last event received. A browser sends it as it reconnects.",
    ),
]


async def _existing_job(
    job_id: JobId, owner: Owner, store: StoreDep, last_event: LastEventId = None
) -> str:
    """A stream sends its status before its first event, so any other is found beforehand."""
    job = await off_loop(store.jobs.get, owner, job_id)
    if job.finished and last_event == str(job.revision):
        raise NoContent  # a browser opens an ended stream again and again, until it gets this
    return job.id


@router.get(
    "/{job_id}/events",
    operation_id="followJob",
    summary="Follow a job as server-sent events",
    response_class=EventSourceResponse,
    responses={204: {"description": "`Last-Event-ID` is that of `done`."}, **problems(404)},
)
async def follow_job(
    existing: Annotated[str, Depends(_existing_job)], owner: Owner, watcher: WatcherDep
) -> AsyncIterator[ServerSentEvent]:
    """Each event's data is the whole job, so a reader that reconnects misses nothing.

    `progress` comes at once and on each change, with the best portfolio so far. `done` carries
    the final state and ends the stream. If the job is deleted meanwhile, `deleted` ends it, with
    the job's `id` alone.
    """
    try:
        async with aclosing(watcher.follow(owner, existing)) as changes:
            async for job in changes:
                yield ServerSentEvent(
                    event="done" if job.finished else "progress",
                    id=str(job.revision),
                    raw_data=job_json(job).decode(),
                )
    except NotFound:
        yield ServerSentEvent(event="deleted", data={"id": existing})
    except StoreUnavailable as outage:
        yield ServerSentEvent(comment=str(outage), retry=outage.retry_after * 1000)


@router.post(
    "/{job_id}/cancel",
    operation_id="cancelJob",
    summary="Stop a job and keep its best portfolio",
    response_model=Job,
    responses=problems(404),
)
async def cancel_job(
    job_id: JobId,
    query: Annotated[Waiting, Query()],
    owner: Owner,
    store: StoreDep,
    watcher: WatcherDep,
) -> Response:
    """A running job turns `cancelled` a moment later; `wait` holds the reply until then.

    It is safe to repeat, and leaves a finished job as it is.
    """
    job = await off_loop(store.jobs.cancel, owner, job_id)
    if query.wait and not job.finished:
        job = await watcher.wait(owner, job_id, query.wait)
    return _json(job_json(job))


@router.delete(
    "/{job_id}",
    operation_id="deleteJob",
    summary="Remove a job",
    status_code=204,
    responses=problems(404),
)
async def delete_job(job_id: JobId, owner: Owner, store: StoreDep) -> None:
    """Its result and inline data go with it. A job that has not ended is stopped."""
    await off_loop(store.jobs.delete, owner, job_id)


def _json(body: bytes) -> Response:
    return Response(body, media_type="application/json")
