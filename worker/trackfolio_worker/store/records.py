"""What the store hands out."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Generic, Literal, TypeVar

from trackfolio_worker.store.errors import StoreUnavailable

FORMAT = 1
"""Version of a stored job or dataset, unless it holds what a reader of this one would misread."""
LATEST_FORMAT = 2
"""The latest version of any job, dataset or matrix. A release reads every earlier one too."""

JobState = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ErrorCode = Literal["invalid_input", "worker_lost", "timed_out", "out_of_memory", "internal_error"]
Metadata = dict[str, str | int | float | bool]
Item = TypeVar("Item")


@dataclass(frozen=True)
class JobError:
    code: ErrorCode
    message: str
    field: str | None = None


@dataclass(frozen=True)
class Job:
    id: str
    kind: str
    state: JobState
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None
    parts_total: int
    parts_done: int
    attempts: int
    """Starts of the part that was tried most often; above 1 only after a worker was lost."""
    cancel_requested: bool
    request_id: str | None
    dataset_id: str | None
    metadata: Metadata
    revision: int
    """Grows with every change to the job."""
    progress: dict[str, Any] | None
    """The latest `trackfolio.model.results.Progress` of any part, as JSON. Lists leave it out."""
    result: dict[str, Any] | None
    """The kind's result, as JSON. Lists leave it out."""
    error: JobError | None

    @property
    def finished(self) -> bool:
        return self.state not in ("queued", "running")


@dataclass(frozen=True)
class Dataset:
    id: str
    created_at: datetime
    assets: tuple[str, ...]
    periods: int
    return_type: str
    has_benchmark: bool
    first_date: str | None
    last_date: str | None
    details: dict[str, Any]
    """What the uploader stored beside the data: warnings, what the reader detected."""


@dataclass(frozen=True)
class Page(Generic[Item]):
    items: list[Item]
    next_cursor: str | None


@dataclass(frozen=True)
class Readiness:
    refusal: str | None = None
    """Why the store would refuse a job now."""
    workers: int = 0
    """Worker processes that have their kernels loaded, busy or not."""
    starting: bool = False
    """Whether some worker is still loading its kernels."""


def moment(milliseconds: bytes | int) -> datetime:
    return datetime.fromtimestamp(int(milliseconds) / 1000, UTC)


def check_format(version: bytes | int) -> None:
    if int(version) > LATEST_FORMAT:
        raise StoreUnavailable(
            f"A later release stored this record (format {int(version)}). Upgrade this process."
        )
