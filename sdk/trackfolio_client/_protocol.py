"""The rules of talking to the service, free of I/O so that both clients share them."""

import ipaddress
import json
import math
import os
import random
import uuid
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, TypeVar
from urllib.parse import quote

import httpx
from pydantic import ValidationError

from trackfolio_client import _errors as errors
from trackfolio_client._reply import Reply
from trackfolio_client.models import JobSummary, Problem, SolveResult

R = TypeVar("R", bound=Reply)

DEFAULT_URL = "http://127.0.0.1:8000"
FIRST_PAUSE = 0.25
LONGEST_PAUSE = 8.0
LONGEST_RETRY_AFTER = 120.0
"""Past this, the caller is told rather than kept waiting."""
FINAL_STATES = ("succeeded", "failed", "cancelled")

_REFUSALS: dict[int, type[errors.ApiError]] = {
    400: errors.InvalidRequestError,
    401: errors.AuthenticationError,
    403: errors.AuthenticationError,
    404: errors.NotFoundError,
    413: errors.TooLargeError,
    415: errors.InvalidRequestError,
    422: errors.InvalidRequestError,
    429: errors.RateLimitError,
}


def service_url(url: str | None) -> str:
    url = url or os.environ.get("TRACKFOLIO_URL") or DEFAULT_URL
    with suppress(httpx.InvalidURL):
        if (parts := httpx.URL(url)).scheme in ("http", "https") and parts.host:
            return url.rstrip("/")
    raise errors.DataError(f"Write the service's address as {DEFAULT_URL} or https://HOST.")


def is_local(url: str) -> bool:
    host = httpx.URL(url).host
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def key_headers(api_key: str | None) -> dict[str, str]:
    key = (api_key or os.environ.get("TRACKFOLIO_API_KEY") or "").strip()
    if not (key.isascii() and key.isprintable()):  # httpx's own error would quote the key
        raise errors.DataError("The API key holds a character that no key has.")
    return {"Authorization": f"Bearer {key}"} if key else {}


def idempotency_header(key: str | None) -> dict[str, str]:
    """The caller's key, or a new one. HTTP carries no other characters, nor spaces at the ends."""
    if isinstance(key, bytes):
        key = key.decode("latin-1")
    key = str(key or uuid.uuid4())
    if not (key.isascii() and key.isprintable()) or key != key.strip():
        raise errors.DataError(
            f"idempotency_key is {key!r}, but must be printable ASCII with no space at either end."
        )
    return {"Idempotency-Key": key}


def path_of(collection: str, name: str) -> str:
    if not name.strip("."):
        raise errors.DataError(f"{name!r} is not an id.")
    return f"/v1/{collection}/{quote(name, safe='')}"


def parse(model: type[R], content: Any) -> R:
    """A model from a reply's bytes, or from a part of them that is already decoded."""
    try:
        if isinstance(content, bytes):
            return model.model_validate_json(content)
        return model.model_validate(content)
    except ValidationError as fault:
        message = f"The reply is no {model.__name__}. Is this address a Trackfolio service?"
        raise errors.TransportError(message) from fault


def refusal(response: httpx.Response) -> errors.ApiError:
    status = response.status_code
    facts: dict[str, Any] = {"code": None, "field": None, "errors": [], "request_id": None}
    try:
        problem = Problem.model_validate_json(response.content)
        detail, facts = problem.detail, {name: getattr(problem, name) for name in facts}
    except ValidationError:
        detail = f"{status} {response.reason_phrase}: {response.text[:200]}"
    kind = errors.ServerError if status >= 500 else _REFUSALS.get(status, errors.ApiError)
    pause = _retry_after(response.headers.get("Retry-After", ""))
    key = response.request.headers.get("Idempotency-Key")
    return kind(detail, status=status, retry_after=pause, idempotency_key=key, **facts)


def no_reply(request: httpx.Request, cause: Exception) -> errors.TransportError:
    place = f"{request.url.scheme}://{request.url.netloc.decode()}"
    error = errors.TransportError(
        f"No reply from {place} ({str(cause) or type(cause).__name__}). Is the service running?",
        idempotency_key=request.headers.get("Idempotency-Key"),
    )
    error.__cause__ = cause
    return error


def pause_before_retry(error: errors.TrackfolioError, attempt: int) -> float | None:
    """Seconds to wait after failed attempt number `attempt`, from 0; None if a retry is futile."""
    backoff = min(FIRST_PAUSE * 2 ** min(attempt, 20), LONGEST_PAUSE) * random.uniform(0.75, 1)
    if not isinstance(error, errors.ApiError):
        return backoff
    if error.status not in (408, 429, 502, 503, 504) or error.code == "too_many_datasets":
        return None
    asked = error.retry_after or 0.0
    return max(asked, backoff) if asked <= LONGEST_RETRY_AFTER else None


def _retry_after(header: str) -> float | None:
    with suppress(ValueError):
        return max(float(header), 0.0) if math.isfinite(float(header)) else None
    with suppress(ValueError, TypeError):
        return max((parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds(), 0.0)
    return None


class EventReader:
    """Server-sent events from chunks of bytes.

    Not from httpx's lines, which also break at separators that JSON strings may hold.
    """

    def __init__(self) -> None:
        self._rest, self._name = b"", ""
        self._data: list[bytes] = []

    def feed(self, chunk: bytes) -> Iterator[tuple[str, bytes]]:
        *lines, self._rest = (self._rest + chunk).split(b"\n")
        for line in (line.removesuffix(b"\r") for line in lines):
            field, _, value = line.partition(b":")
            if field == b"event":
                self._name = value.strip().decode(errors="replace")
            elif field == b"data":
                self._data.append(value.removeprefix(b" "))
            elif not line:
                if self._data:
                    yield self._name, b"\n".join(self._data)
                self._name, self._data = "", []


def split_job(content: bytes) -> tuple[JobSummary, Any]:
    """A job's summary, and its result as plain JSON."""
    try:
        fields = json.loads(content)
        result = fields.pop("result", None)
    except (ValueError, AttributeError, TypeError):
        fields = result = None
    return parse(JobSummary, fields), result


def is_final(job: JobSummary) -> bool:
    return job.state in FINAL_STATES or job.finished_at is not None


def answer(job: JobSummary, result: R | None) -> R:
    """The result of a job that has ended, if it can be acted on."""
    if job.state == "cancelled":
        raise errors.JobCancelledError(f"Job {job.id} was cancelled.", job_id=job.id, result=result)
    if job.state != "succeeded" or result is None:
        reason = job.error.message if job.error else f"Job {job.id} ended as {job.state}."
        raise errors.JobFailedError(reason, job_id=job.id, error=job.error)
    if isinstance(result, SolveResult) and not result.weights:
        facts: dict[str, Any] = {"job_id": job.id, "result": result}
        if result.status == "infeasible":
            reason = result.conflict.message if result.conflict else "The mandate is impossible."
            raise errors.InfeasibleError(reason, conflict=result.conflict, **facts)
        reason = f"No portfolio was found ({result.status}, {result.stop_reason})."
        raise errors.NoPortfolioError(" ".join([reason, *result.warnings]), **facts)
    return result
