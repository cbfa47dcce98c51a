"""Tells a child that can never start, such as one with a broken dependency, from one that died.

Only a child that has not yet worked is given up. What stops it later may pass.
"""

import signal
import time
from contextlib import suppress

import psutil

from trackfolio_app.supervisor.children import Child

ATTEMPTS = 3
API_START_SECONDS = 60.0
"""The API does not tell the supervisor that it works. It has, once it has lived this long."""
_STOPPED_FROM_OUTSIDE = (0, -signal.SIGKILL, -signal.SIGTERM)


class StartFailed(RuntimeError):
    """A child crashed at every start. It has written its own error to the log."""


class StartWatch:
    """Counts a child's crashes until it first works. Ask it before the child is restarted."""

    def __init__(self, child: Child) -> None:
        self._child = child
        self._has_worked = False
        self._crashes = 0
        self._pid: int | None = None
        self._seen_at = 0.0
        self._pool: set[int] = set()

    def check_api(self) -> None:
        if not self._has_worked and self._observe():
            self._has_worked = time.monotonic() - self._seen_at > API_START_SECONDS

    def check_worker(self, warm: bool) -> None:
        """Celery replaces a pool child that fails to warm up, so its deaths are counted too."""
        self._has_worked |= warm
        if self._has_worked or not self._observe():
            return
        with suppress(psutil.Error):
            pool = {process.pid for process in psutil.Process(self._pid).children()}
            if self._pool - pool:
                self._note_crash("while it loaded the solvers")
            self._pool = pool

    def _observe(self) -> bool:
        """Count a crash, if it has just had one, and say whether it runs."""
        process = self._child.process
        if process is None:
            return False
        if process.pid != self._pid:
            self._pid = process.pid
            self._seen_at = time.monotonic()
            self._pool = set()
        code = process.poll()
        if code is not None and code not in _STOPPED_FROM_OUTSIDE:
            self._note_crash(f"with exit code {code}" if code > 0 else f"of signal {-code}")
        return code is None

    def _note_crash(self, how: str) -> None:
        self._crashes += 1
        if self._crashes >= ATTEMPTS:
            raise StartFailed(
                f"The process {self._child.name} died at each of {ATTEMPTS} starts, {how}. "
                "Its own error is above. If that names a package, install Trackfolio again."
            )
