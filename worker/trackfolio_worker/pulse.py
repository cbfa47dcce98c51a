"""The thread that links a running part to the store: progress out, stop and threads in."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import redis
import structlog

from trackfolio import Control, Progress
from trackfolio.service import is_preparing
from trackfolio_worker.machine import Host
from trackfolio_worker.store.connection import Connection
from trackfolio_worker.store.dispatch import Claim, Dispatch
from trackfolio_worker.store.errors import StoreUnavailable

PROGRESS_SECONDS = 0.1
"""Progress is sent no more often than this."""

FALLBACK_SECONDS = 1.0
"""A part asks this often even when nothing nudges it, in case a message was lost."""

log = structlog.get_logger()


@dataclass
class Running:
    """What the engine's threads read and write. They never touch Redis."""

    claim: Claim
    threads: int
    stopped: bool = False
    progress: Progress | None = None
    sent: Progress | None = None
    asked_at: float = 0.0

    def control(self) -> Control:
        return Control(
            threads=lambda: self.threads, cancelled=lambda: self.stopped, on_progress=self._note
        )

    def progress_json(self) -> str:
        return "" if self.progress is None else self.progress.model_dump_json()

    def _note(self, progress: Progress) -> None:
        self.progress = progress


class Pulse:
    def __init__(self, connection: Connection, dispatch: Dispatch, host: Host) -> None:
        self._connection = connection
        self._dispatch = dispatch
        self._channel = f"tf:host:{host.name}"
        self._running: Running | None = None
        self._nudged = False
        threading.Thread(target=self._listen, name="pulse", daemon=True).start()

    @contextmanager
    def following(self, claim: Claim) -> Iterator[Running]:
        self._running = Running(claim, claim.threads, asked_at=time.monotonic())
        try:
            yield self._running
        finally:
            self._running = None

    def _listen(self) -> None:
        while True:
            try:
                with (
                    suppress(redis.RedisError, OSError, StoreUnavailable),
                    self._connection.redis.pubsub() as channel,
                ):
                    channel.subscribe(self._channel)
                    while True:
                        # A nudge is remembered: it may be for a part that is just being claimed.
                        self._nudged |= channel.get_message(timeout=PROGRESS_SECONDS) is not None
                        self._ask()
            except Exception:  # without this thread no part could be cancelled
                log.exception("pulse_failed")
            time.sleep(0.25)

    def _ask(self) -> None:
        running = self._running
        if running is None:
            return
        latest, silence = running.progress, time.monotonic() - running.asked_at
        news = latest if latest is not running.sent and silence >= PROGRESS_SECONDS else None
        if not (self._nudged or news is not None or silence >= FALLBACK_SECONDS):
            return
        text = "" if news is None else news.model_dump_json()
        stop, running.threads = self._dispatch.pulse(running.claim, text, is_preparing())
        running.stopped |= stop
        self._nudged = False
        if news is not None or silence >= FALLBACK_SECONDS:
            running.sent, running.asked_at = latest, time.monotonic()
