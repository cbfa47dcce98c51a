"""A private service for the length of one command."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from trackfolio_app.supervisor import LISTENING
from trackfolio_app.supervisor.children import python_command

_NOT_INHERITED = ("TRACKFOLIO_REDIS_URL", "TRACKFOLIO_API_KEYS")


class ServiceFailed(RuntimeError):
    """The embedded service stopped before it was ready. The message ends with its log."""


@contextmanager
def embedded_service(
    workers: int | None = None, on_wait: Callable[[float], None] | None = None
) -> Iterator[str]:
    """The URL of a ready service on a free loopback port, with its data in a temporary folder.

    `on_wait` is called with the seconds waited so far, since a first start compiles the kernels.
    Ctrl-C does not reach the service, so the caller can still cancel its job and read the result.
    It stops when the block ends, or when this process dies.
    """
    environment = {name: text for name, text in os.environ.items() if name not in _NOT_INHERITED}
    environment |= {"TRACKFOLIO_DRAIN_SECONDS": "0", "TRACKFOLIO_LOG_FORMAT": "text"}
    with tempfile.TemporaryDirectory(prefix="trackfolio-") as folder:
        log = Path(folder) / "service.log"
        options = ["--port", "0", "--data-dir", folder, "--stop-with-stdin"]
        options += ["--workers", str(workers)] if workers else []
        with (
            log.open("wb") as errors,
            subprocess.Popen(
                python_command("trackfolio_app", "serve", *options),
                env=environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
                start_new_session=True,
            ) as process,
        ):
            try:
                yield _await_ready(process, log, on_wait)
            finally:
                # Nothing of it is kept, so it gets the two requests that make it stop at once.
                process.terminate()
                process.communicate()  # closes its input


def _await_ready(
    process: subprocess.Popen[str], log: Path, on_wait: Callable[[float], None] | None
) -> str:
    assert process.stdout is not None
    start = time.monotonic()
    url = process.stdout.readline().removeprefix(LISTENING).strip()
    # The service speaks plain HTTP, and loading certificates would take a tenth of a second.
    with httpx.Client(trust_env=False, timeout=1, verify=False) as client:
        while url and process.poll() is None and "warm_up_failed" not in log.read_text():
            with suppress(httpx.TransportError):
                if client.get(f"{url}/readyz").status_code == 200:
                    return url
            if on_wait is not None:
                on_wait(time.monotonic() - start)
            time.sleep(0.03)
    lines = [line for line in log.read_text().splitlines() if "/readyz" not in line]
    raise ServiceFailed("\n".join(["The embedded service did not start.", *lines[-20:]]))
