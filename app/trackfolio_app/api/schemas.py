"""Jobs as the API shows them."""

from dataclasses import asdict
from datetime import datetime
from functools import reduce
from operator import or_
from typing import Annotated, Any, Literal

import orjson
from pydantic import BaseModel, ConfigDict, Field, RootModel, create_model

from trackfolio import Progress
from trackfolio.service import KINDS, JobKind
from trackfolio_worker import store
from trackfolio_worker.store.records import ErrorCode, Metadata


class JobError(BaseModel):
    """Why a job failed."""

    code: ErrorCode = Field(description="A stable word for the kind of failure.")
    message: str = Field(description="What happened and what to do about it.")
    field: str | None = Field(description="Path of the request's field at fault, if one is.")


class JobProgress(BaseModel):
    """How far a job has come."""

    parts_done: int = Field(description="Parts that have ended.")
    parts_total: int = Field(description="Parts in all: 1 for a solve, many for a study.")
    latest: Progress | None = Field(
        description="The latest report from any part. Null before the first, once there is a "
        "result, and in lists."
    )


class JobSummary(BaseModel):
    """A job without its result."""

    id: str = Field(description="Names the job in /v1/jobs/{job_id}.")
    kind: str = Field(description="The route that made the job: `solve`, `backtest` and so on.")
    state: store.JobState = Field(
        description="`succeeded`, `failed` and `cancelled` are final. A job that proves its "
        "mandate impossible has succeeded: read the result's `status`."
    )
    progress: JobProgress = Field(description="How far the job has come.")
    error: JobError | None = Field(description="Why the job failed; null in any other state.")
    created_at: datetime = Field(description="When the job was accepted.")
    started_at: datetime | None = Field(description="When a worker first took it up.")
    finished_at: datetime | None = Field(description="When it reached its final state.")
    expires_at: datetime | None = Field(description="When the finished job will be removed.")
    attempts: int = Field(description="Starts of its most-tried part; over 1 after a lost worker.")
    cancel_requested: bool = Field(description="Whether it has been asked to stop.")
    dataset_id: str | None = Field(description="The dataset it reads; null for inline data.")
    request_id: str | None = Field(description="The id of the request that made it.")
    metadata: Metadata = Field(description="The request's `metadata`; empty if it had none.")


class JobPage(BaseModel):
    """One page of jobs."""

    items: list[JobSummary] = Field(description="The jobs, newest first.")
    next_cursor: str | None = Field(description="`cursor` for the next page; null on the last.")


class DataDigest(BaseModel):
    """The data that a job saw. With a dataset, the rest of the request's `data` is here too."""

    model_config = ConfigDict(extra="allow")

    digest: str = Field(
        description="SHA-256 of the names, dates and returns, the same however they were sent."
    )
    n_assets: int = Field(description="The number of assets.")
    periods: int = Field(description="The number of periods.")
    dataset_id: str | None = Field(description="The dataset it came from; null for inline data.")


class RiskModelDigest(BaseModel):
    """The risk model that a job used."""

    digest: str = Field(description="SHA-256 of its names and numbers, however they were sent.")
    n_assets: int = Field(description="The number of assets.")
    factors: list[str] = Field(description="The factors' names.")
    periods_per_year: float = Field(description="As it was sent.")


class JobRequest(BaseModel):
    """A job's request. Its other fields are those of the route that made the job."""

    model_config = ConfigDict(extra="allow")

    data: DataDigest | None = Field(description="The data, by its digest; null if there was none.")
    risk_model: RiskModelDigest | None = Field(
        None, description="The risk model, by its digest, if there was one."
    )
    metadata: Metadata = Field(description="The request's `metadata`; empty if it had none.")


def _job_model(kind: JobKind) -> type[JobSummary]:
    result = "The answer. Null until the job ends, or if it ends with nothing to show."
    fields: dict[str, Any] = {
        "kind": (Literal[kind.name], Field(description="The route that made the job.")),
        "result": (kind.result | None, Field(description=result)),
    }
    name, about = f"{kind.name.title()}Job", f"A job made by /v1/{kind.name}."
    return create_model(name, __base__=JobSummary, __doc__=about, **fields)


JOB_MODELS = {name: _job_model(kind) for name, kind in KINDS.items()}
_AnyJob: Any = Annotated[reduce(or_, JOB_MODELS.values()), Field(discriminator="kind")]


class Job(RootModel[_AnyJob]):
    """A job of any kind; `kind` tells the shape of its `result`."""


def summarise(job: store.Job) -> dict[str, Any]:
    """The fields of a JobSummary."""
    derived = {
        "progress": {
            "parts_done": job.parts_done,
            "parts_total": job.parts_total,
            # Beside a result, an earlier portfolio could only be mistaken for it.
            "latest": job.progress if job.result is None else None,
        },
        "error": job.error and asdict(job.error),
    }
    return {
        name: derived[name] if name in derived else getattr(job, name)
        for name in JobSummary.model_fields
    }


def job_json(job: store.Job) -> bytes:
    """The worker dumped the result from its model, so it is passed on without a second check."""
    first = {"id": job.id, "kind": job.kind, "state": job.state, "result": job.result}
    return orjson.dumps(first | summarise(job), option=orjson.OPT_UTC_Z)
