"""Real services for tests.

`service` is one `trackfolio serve` for the whole session. For other settings, or to break things:

    def test_keys(start_service):
        private = start_service(api_keys="desk:0123456789abcdef", max_queued_jobs=2)

Keyword arguments are settings. `running_service` does the same for a fixture of wider scope.
"""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
import psutil
import pytest

from trackfolio_app.supervisor import LISTENING
from trackfolio_worker.settings import Settings

ROOT = Path(__file__).resolve().parents[2]
TRACKFOLIO = (sys.executable, "-m", "trackfolio_app")
COLD_START_SECONDS = 900


def eventually(condition, seconds=60, explain=lambda: ""):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s\n{explain()}"
        time.sleep(0.03)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def environment(settings, extra=None):
    """Ours, with these settings in place of any that the person running the tests has set."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("TRACKFOLIO_") or name == "TRACKFOLIO_CACHE_DIR"
    }
    given = {f"TRACKFOLIO_{name.upper()}": str(value) for name, value in settings.items()}
    return kept | given | (extra or {})


def is_running(process):
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Program:
    """A process with its output in a file, which can be killed and started again."""

    def __init__(self, command, log_path, env=None, cwd=ROOT):
        self.command, self.log_path, self.env, self.cwd = command, log_path, env, cwd
        self.process = None

    def start(self):
        with self.log_path.open("ab") as log:
            self._log_start = log.tell()
            self.process = subprocess.Popen(
                [str(word) for word in self.command],
                env=self.env,
                cwd=self.cwd,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        return self

    def log(self):
        """What it has written since it was last started."""
        return self.log_path.read_bytes()[self._log_start :].decode(errors="replace")

    def events(self, name):
        """The log's records of one event. A line that is still being written is left out."""
        lines = [line for line in self.log().split("\n")[:-1] if line.startswith("{")]
        return [record for record in map(json.loads, lines) if record["event"] == name]

    def descendants(self):
        with suppress(psutil.Error):
            return psutil.Process(self.process.pid).children(recursive=True)
        return []

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        if self.process.poll() is None:
            self.process.terminate()
            try:
                self.process.wait(60)
            except subprocess.TimeoutExpired:
                self.kill()
                raise
        return self.process.returncode

    def wait_until(self, condition, seconds=COLD_START_SECONDS):
        def check():
            assert self.process.poll() is None, f"it exited:\n{self.log()[-4000:]}"
            assert "warm_up_failed" not in self.log(), self.log()[-4000:]
            return condition()

        return eventually(check, seconds, lambda: self.log()[-4000:])

    @property
    def url(self):
        def announced():
            return re.search(f"{LISTENING}(\\S+)\n", self.log())

        return (announced() or self.wait_until(announced, 120))[1]

    def is_ready(self):
        with suppress(httpx.TransportError):
            return self.get("/readyz").status_code == 200
        return False

    def get(self, path, **options):
        # There is no TLS here, and loading the system's certificates takes longer than a request.
        return httpx.get(self.url + path, trust_env=False, verify=False, timeout=90, **options)

    def client(self, **options):
        return httpx.Client(base_url=self.url, trust_env=False, **{"timeout": 90, **options})


class Service(Program):
    """`trackfolio serve` on a free port: `.url`, `.client()`, `.log()`, `.redis_url`."""

    def __init__(self, folder, workers, settings, env=None):
        self.data_dir = folder / "data"
        self.redis_url = f"unix://{self.data_dir}/valkey.sock"
        options = ["--port", free_port(), "--data-dir", self.data_dir, "--workers", workers]
        settings = {"drain_seconds": 0, **settings}
        super().__init__(
            [*TRACKFOLIO, "serve", *options], folder / "serve.log", environment(settings, env)
        )

    def settings(self, **overrides):
        """Settings that put a Store, or an app from `create_app`, on this service's Redis."""
        return Settings(redis_url=self.redis_url, **overrides)

    def wait_ready(self):
        self.wait_until(self.is_ready)
        return self


@contextmanager
def running_service(workers=1, ready=True, env=None, **settings):
    """With `ready=False` it is handed over as soon as the API answers."""
    # Not under pytest's own folder, whose paths can be too long for a socket.
    with tempfile.TemporaryDirectory(prefix="tf-") as folder:
        service = Service(Path(folder), workers, settings, env).start()
        try:
            if ready:
                service.wait_ready()
            else:
                service.get("/healthz")
            yield service
        finally:
            service.stop()


class RedisServer(Program):
    """The system's redis-server on a free loopback port, syncing every write."""

    def __init__(self, folder, *options):
        binary = shutil.which("redis-server") or pytest.skip("needs redis-server on the PATH")
        self.port = free_port()
        self.redis_url = f"redis://127.0.0.1:{self.port}/0"
        durable = ["--appendonly", "yes", "--appendfsync", "always", "--save", ""]
        command = [binary, "--bind", "127.0.0.1", "--port", self.port, *durable, *options]
        super().__init__(command, folder / "redis.log", cwd=folder)

    def start(self):
        super().start()
        self.wait_until(lambda: "Ready to accept" in self.log(), 60)
        return self


@pytest.fixture
def dead_port():
    """A loopback port that refuses connections, held so that nothing else can take it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@pytest.fixture(scope="session")
def service():
    with running_service(workers=2) as shared_service:
        yield shared_service


@pytest.fixture
def start_service():
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(running_service(**options))
