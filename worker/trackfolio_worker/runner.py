"""Runs one part of a job, of whatever kind, and gathers the job if that part was its last."""

import json
import os
import time
import uuid
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, Literal, TypeVar

import numpy as np
import structlog

from trackfolio import InputError
from trackfolio.service import KINDS
from trackfolio_worker.machine import this_host
from trackfolio_worker.pulse import Pulse, Running
from trackfolio_worker.settings import Settings
from trackfolio_worker.store import JobError, NotFound, Store, StoreUnavailable
from trackfolio_worker.store.dispatch import Claim, Dispatch

T = TypeVar("T")
log = structlog.get_logger()


class Runner:
    def __init__(self, settings: Settings, slot: str) -> None:
        self._slot = slot
        self._host = this_host(settings.cores)
        self._store = Store(settings)
        self._dispatch = Dispatch(self._store.connection, settings)
        self._pulse = Pulse(self._store.connection, self._dispatch, self._host)

    def report_warm(self) -> None:
        """Count towards readiness. From here on the supervisor vouches for this process."""
        _patiently(lambda: self._dispatch.renew(self._slot, os.getpid()))

    def run_next(self) -> None:
        token = uuid.uuid4().hex
        claim = _patiently(lambda: self._dispatch.claim(self._slot, token, self._host))
        if claim is None:
            return
        names = {"job_id": claim.job_id, "request_id": claim.request_id, "kind": claim.kind}
        with (
            structlog.contextvars.bound_contextvars(**names, part=claim.part),
            self._pulse.following(claim) as running,
        ):
            log.info("part_started", attempt=claim.attempt, threads=claim.threads)
            start = time.monotonic()
            outcome = self._attempt(running)
            log.info("part_ended", outcome=outcome, seconds=round(time.monotonic() - start, 4))

    def _attempt(self, running: Running) -> str:
        claim = running.claim
        try:
            return self._work(running)
        except MemoryError:
            _patiently(lambda: self._dispatch.release(claim.slot, claim.token, "out_of_memory"))
            return "out_of_memory"
        except InputError as refusal:
            error = JobError("invalid_input", str(refusal), refusal.field)
        except Exception as fault:
            # The same input would raise it again, so there is no second attempt.
            if not isinstance(fault, NotFound):
                log.exception("part_failed")
            error = JobError(
                "internal_error",
                f"The job hit a fault in the service ({type(fault).__name__}). "
                "The worker's log has the details under this job's id.",
            )
        return self._report(running, "error", json.dumps(asdict(error)))

    def _work(self, running: Running) -> str:
        claim = running.claim
        kind = KINDS[claim.kind]
        spec, market = _patiently(lambda: self._store.jobs.inputs(claim.owner, claim.job_id))
        outputs: list[Any] | None = None
        if claim.part < claim.parts:
            needed = dict(zip(claim.needs, self._outputs(claim, claim.needs), strict=True))
            output = kind.run(market, spec, claim.part, needed, running.control())
            if claim.parts == 1:
                outputs = [output]  # a solve goes straight to its result, in one write
            else:
                verdict = self._report(running, "output", json.dumps(output, default=_plain))
                if verdict != "gather":
                    return verdict
        if outputs is None:
            outputs = self._outputs(claim, tuple(range(claim.parts)))
        result = kind.gather(market, spec, outputs)
        return self._report(running, "result", result.model_dump_json(by_alias=True))

    def _outputs(self, claim: Claim, parts: tuple[int, ...]) -> list[Any]:
        return _patiently(lambda: self._dispatch.outputs(claim, parts))

    def _report(
        self, running: Running, what: Literal["output", "result", "error"], value: str
    ) -> str:
        progress = running.progress_json()
        return _patiently(lambda: self._dispatch.report(running.claim, what, value, progress))


def _patiently(call: Callable[[], T]) -> T:
    """Wait out an outage of Redis: a finished solve is worth more than a free worker."""
    warned = False
    while True:
        try:
            return call()
        except StoreUnavailable as outage:
            if not warned:
                log.warning("waiting_for_store", reason=str(outage))
            warned = True
            time.sleep(0.2)


def _plain(value: object) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"a part's output holds a {type(value).__name__}, which is not JSON")
