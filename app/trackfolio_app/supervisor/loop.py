"""The supervisor's main loop. It has one thread, since it forks."""

import os
import select
import signal
import sys
import time
from collections.abc import Callable
from types import FrameType

import structlog

from trackfolio_app.supervisor.children import Child
from trackfolio_app.supervisor.keeper import Keeper
from trackfolio_app.supervisor.starts import StartWatch

TICK_SECONDS = 0.2
API_STOP_SECONDS = 5.0

log = structlog.get_logger()


class StopRequests:
    """Counts SIGINT, SIGTERM and SIGHUP. The first drains, and a second hurries."""

    def __init__(self, stop_with_stdin: bool = False) -> None:
        self.count = 0
        self._watched = [sys.stdin.fileno()] if stop_with_stdin else []
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._note)
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # ignored under nohup
            signal.signal(signal.SIGHUP, self._note)

    def pause(self, seconds: float) -> None:
        for descriptor in select.select(self._watched, [], [], seconds)[0]:
            if not os.read(descriptor, 1024):
                self._watched = []
                self.count += 1

    def _note(self, number: int, frame: FrameType | None) -> None:
        self.count += 1


class Supervisor:
    def __init__(
        self,
        keeper: Keeper,
        workers: dict[str, Child],
        api: Child | None = None,
        store: Child | None = None,
    ) -> None:
        self._keeper = keeper
        self._workers = workers
        self._api = api
        self._store = store
        self._services = [*workers.values(), *([api] if api else [])]
        self._worker_starts = {slot: StartWatch(worker) for slot, worker in workers.items()}
        self._api_start = StartWatch(api) if api else None

    def run(self, stop: StopRequests, drain_seconds: float, on_warm: Callable[[], None]) -> None:
        """Keep everything running until asked to stop. The store is left for its owner to stop.

        Raises StartFailed if the API or a worker dies at every start.
        """
        announced = False
        try:
            while not stop.count:
                # Patrol first: what an earlier run left behind must go before the API reads it.
                self._keeper.patrol()
                self._check_starts()
                for child in (self._store, *self._services):
                    if child is not None:
                        child.keep_alive()
                if self._keeper.warm and not announced:
                    announced = True
                    on_warm()
                stop.pause(TICK_SECONDS)
            log.info("stopping", drain_seconds=drain_seconds)
            self._drain(stop, drain_seconds)
            self._stop_api(stop)
        finally:
            for child in self._services:
                child.kill()
            self._keeper.hand_back()
        log.info("stopped")

    def _check_starts(self) -> None:
        if self._api_start is not None:
            self._api_start.check_api()
        for slot, start in self._worker_starts.items():
            start.check_worker(warm=slot in self._keeper.warm)

    def _drain(self, stop: StopRequests, seconds: float) -> None:
        """Let running parts end. The API stays up meanwhile, to answer those who wait on them."""
        for worker in self._workers.values():
            worker.ask_to_stop()
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and stop.count < 2 and self._keeper.busy_slots():
            self._keeper.patrol(stopping=True)
            stop.pause(0.05)
        for worker in self._workers.values():
            worker.kill()
        self._keeper.hand_back()

    def _stop_api(self, stop: StopRequests) -> None:
        if self._api is None:
            return
        self._api.ask_to_stop()
        deadline = time.monotonic() + API_STOP_SECONDS
        while self._api.alive and time.monotonic() < deadline and stop.count < 2:
            stop.pause(0.02)
