"""What the clients raise."""

from typing import Any

from trackfolio_client.models import Conflict, FieldError, JobError, SolveResult


class TrackfolioError(Exception):
    """The base of every error here."""

    job_id: str | None = None
    """The job concerned, if one was made. `client.job(job_id)` finds it again."""

    def __init__(self, message: str, **facts: Any) -> None:
        # Facts are plain attributes, so that an error survives the pickling of a process pool.
        super().__init__(message)
        self.__dict__.update(facts)


class DataError(TrackfolioError, ValueError):
    """The arguments do not make a request. Nothing was sent."""


class TransportError(TrackfolioError):
    """No usable reply came, even after the retries."""

    idempotency_key: str | None = None
    """Submit again with this key: if the service did store the job, no second one is made."""


class ApiError(TrackfolioError):
    """The service refused the request. `str(error)` is its explanation."""

    status: int
    code: str | None
    """A stable word for the kind of problem. None if a proxy answered."""
    field: str | None
    """The path of the first field at fault."""
    errors: list[FieldError]
    request_id: str | None
    retry_after: float | None
    """Seconds that the service asked to be left alone for."""
    idempotency_key: str | None


class InvalidRequestError(ApiError):
    """400, 415 or 422: bad data, an unknown field, or limits that plainly cannot hold."""


class AuthenticationError(ApiError):
    """401 or 403."""


class NotFoundError(ApiError):
    """404: this key has no such job or dataset, or it has expired."""


class TooLargeError(ApiError):
    """413."""


class RateLimitError(ApiError):
    """429: this key has too many unfinished jobs, or too many datasets."""


class ServerError(ApiError):
    """500 and above."""


class JobFailedError(TrackfolioError):
    """The job ended as `failed`."""

    error: JobError | None


class JobCancelledError(TrackfolioError):
    """The job was cancelled before its end."""

    result: Any
    """What it had by then, or None."""


class NoPortfolioError(TrackfolioError):
    """The solve ended without a portfolio. Raised so that no caller trades to empty weights."""

    result: SolveResult


class InfeasibleError(NoPortfolioError):
    """The mandate is proved impossible."""

    conflict: Conflict | None
    """The constraints that clash, and the nearest limits that would work."""


class WaitTimeoutError(TrackfolioError, TimeoutError):
    """The wait ran out. The job goes on."""
