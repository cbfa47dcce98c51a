"""From a job's fields, as the scripts return them, to a `Job`."""

from typing import Any, get_args

import orjson
import structlog

from trackfolio.service import KINDS
from trackfolio_worker.store.records import Job, JobError, JobState, check_format, moment

log = structlog.get_logger()


def named(pairs: list[bytes]) -> dict[str, bytes]:
    return {name.decode(): value for name, value in zip(pairs[::2], pairs[1::2], strict=True)}


def read_job(pairs: list[bytes]) -> Job:
    fields = named(pairs)
    try:
        return _parsed(fields)
    except (KeyError, TypeError, ValueError, OverflowError):
        log.warning("record_damaged", job_id=fields["id"].decode(), exc_info=True)
        return _damaged(fields)


def _damaged(fields: dict[str, bytes]) -> Job:
    """A record that cannot be read, as a failed job: it can still be listed and deleted."""
    kind = fields.get("kind", b"").decode(errors="replace")
    message = "This job's record in the store is damaged. Send the request again."
    return Job(
        id=fields["id"].decode(),
        kind=kind if kind in KINDS else "solve",
        state="failed",
        created_at=moment(0),
        started_at=None,
        finished_at=moment(0),
        expires_at=None,
        parts_total=0,
        parts_done=0,
        attempts=0,
        cancel_requested=False,
        request_id=None,
        dataset_id=None,
        metadata={},
        revision=-1,
        progress=None,
        result=None,
        error=JobError("internal_error", message),
    )


def _parsed(fields: dict[str, bytes]) -> Job:
    check_format(fields["format"])
    if fields["state"].decode() not in get_args(JobState):
        raise ValueError("the state is unknown")

    def optional(name: str, parse: Any = bytes.decode) -> Any:
        return parse(fields[name]) if name in fields else None

    return Job(
        id=fields["id"].decode(),
        kind=fields["kind"].decode(),
        state=optional("state"),
        created_at=moment(fields["created"]),
        started_at=optional("started", moment),
        finished_at=optional("finished", moment),
        expires_at=optional("expires", moment),
        parts_total=int(fields["parts"]),
        parts_done=int(fields["done"]),
        attempts=int(fields["attempts"]),
        cancel_requested="cancel" in fields,
        request_id=optional("request_id"),
        dataset_id=optional("dataset_id"),
        metadata=dict(orjson.loads(fields.get("metadata", b"{}"))),
        revision=int(fields["revision"]),
        progress=optional("progress", _progress),
        result=optional("result", orjson.loads),
        error=optional("error", lambda text: JobError(**orjson.loads(text))),
    )


def _progress(text: bytes) -> Any:
    """Progress is only a preview, so a job goes on without one that is damaged."""
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError:
        return None
