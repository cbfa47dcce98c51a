"""A supervised process, restarted when it dies and killed when the supervisor does."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import structlog

PR_SET_PDEATHSIG = 1
STABLE_SECONDS = 5.0
"""A child that dies sooner than this is restarted after a growing pause."""

log = structlog.get_logger()


@dataclass
class Child:
    name: str
    command: Sequence[str]
    environment: Mapping[str, str] | None = None
    folder: Path | None = None
    inherits: Sequence[int] = ()
    process: subprocess.Popen[bytes] | None = field(default=None, init=False)
    _started_at: float = field(default=0.0, init=False)
    _restart_at: float = field(default=0.0, init=False)
    _pause: float = field(default=0.0, init=False)

    @property
    def alive(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def start(self) -> None:
        # A session of its own keeps Ctrl-C for the supervisor, and lets one signal reach all
        # that the child has started.
        self.process = subprocess.Popen(
            self.command,
            env=self.environment,
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            pass_fds=self.inherits,
            start_new_session=True,
            preexec_fn=_die_with(os.getpid()),
        )
        self._started_at = time.monotonic()
        log.debug("process_started", name=self.name, pid=self.process.pid)

    def keep_alive(self) -> None:
        now = time.monotonic()
        if self.process is not None and not self.alive:
            log.warning("process_died", name=self.name, exit_code=self.process.returncode)
            self.kill()
            stable = now - self._started_at > STABLE_SECONDS
            self._pause = 0.0 if stable else min(2 * self._pause + 0.1, STABLE_SECONDS)
            self._restart_at = now + self._pause
        if self.process is None and now >= self._restart_at:
            try:
                self.start()
            except OSError as error:  # short of memory or processes, perhaps only for now
                log.error("process_not_started", name=self.name, reason=str(error))
                self._restart_at = now + 1

    def ask_to_stop(self) -> None:
        if self.process is not None:
            self.process.terminate()

    def kill(self) -> None:
        if self.process is not None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
            self.process = None


def python_command(module: str, *arguments: str) -> list[str]:
    """Run one of our modules, whatever the current folder holds."""
    return [sys.executable, "-P", "-m", module, *arguments]


def _die_with(parent: int) -> Callable[[], None] | None:
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl

    def arrange() -> None:
        prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL))
        if os.getppid() != parent:
            os._exit(1)

    return arrange
