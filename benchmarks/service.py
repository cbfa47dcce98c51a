"""The service's own cost.

Starts `trackfolio serve` on loopback with one worker and then with two.
The client shares the machine's cores with the service.
"""

import gzip
import http.client
import io
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import orjson

from benchmarks.markdown import header, row
from trackfolio.data.market import Market
from trackfolio.synthetic import synthetic_market

CLIENTS = 8
COLD_START_SECONDS = 900
Row = tuple[str, str, str]


class Client:
    """One kept-alive connection. The standard library's client adds the least time of its own."""

    def __init__(self, port: int) -> None:
        self._connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)

    def call(self, path: str, body: bytes | None = None, **headers: str) -> Any:
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        self._connection.request("GET" if body is None else "POST", path, body, named)
        reply = self._connection.getresponse()
        answer = json.loads(reply.read())
        if reply.status >= 300:
            raise RuntimeError(f"{path}: {answer}")
        return answer

    def solve(self, body: bytes) -> float:
        """The seconds that the engine itself took."""
        job = self.call("/v1/solve?wait=60", body)
        if job["state"] != "succeeded":
            raise RuntimeError(f"the solve did not succeed: {job}")
        return job["result"]["solve_seconds"]


@contextmanager
def serving(workers: int) -> Iterator[tuple[int, float]]:
    """The port of a service whose workers are all warm, and its time from start to ready."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    env = {k: v for k, v in os.environ.items() if "TRACKFOLIO_" not in k or "CACHE_DIR" in k}
    with tempfile.TemporaryDirectory(prefix="tf-") as folder, tempfile.TemporaryFile() as log:
        options = ["--port", str(port), "--data-dir", folder, "--workers", str(workers)]
        started = time.perf_counter()
        command = [sys.executable, "-m", "trackfolio_app", "serve", *options]
        process = subprocess.Popen(command, env=env, stdout=log, stderr=log)
        try:
            await_workers(process, port, 1)
            seconds = time.perf_counter() - started
            await_workers(process, port, workers)
            yield port, seconds
        finally:
            process.terminate()
            process.wait()


def await_workers(process: subprocess.Popen[bytes], port: int, workers: int) -> None:
    deadline = time.monotonic() + COLD_START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(OSError, RuntimeError):
            if Client(port).call("/readyz")["workers"] >= workers:
                return
        time.sleep(0.05)
    raise SystemExit(f"`trackfolio serve --workers {workers}` did not become ready.")


def timed(work: Callable[..., Any], *args: Any) -> tuple[float, Any]:
    started = time.perf_counter()
    answer = work(*args)
    return time.perf_counter() - started, answer


def dump(value: Any) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


def data_of(market: Market) -> dict[str, Any]:
    return {"assets": market.assets, "returns": market.returns, "benchmark": market.benchmark}


def small_solves(objective: str, count: int) -> list[bytes]:
    """Convex problems on distinct data, so that no cache of the service helps."""
    markets = (synthetic_market(20, 60, seed) for seed in range(count))
    return [dump({"data": data_of(m), "objective": {"type": objective}}) for m in markets]


def round_trip(port: int, objective: str, count: int) -> Row:
    client = Client(port)
    runs = np.array([timed(client.solve, body) for body in small_solves(objective, count)]) * 1000
    total, engine = np.median(runs, axis=0)
    figure = f"{total:.1f} ms median, {np.quantile(runs[:, 0], 0.95):.1f} ms at 95%"
    about = f"{engine:.1f} ms of it in the engine"
    return f"Round trip of a convex `{objective}` solve, 20 assets by 60 periods", figure, about


def throughput(port: int, workers: int, count: int) -> Row:
    bodies = small_solves("rms", count)

    def post_share(share: int) -> None:
        client = Client(port)
        for body in bodies[share::CLIENTS]:
            client.solve(body)

    with ThreadPoolExecutor(CLIENTS) as pool:
        seconds, _ = timed(lambda: list(pool.map(post_share, range(CLIENTS))))
    name = f"Small solves with {workers} worker{'s' * (workers > 1)}"
    return name, f"{count / seconds:.0f} jobs/s", f"{CLIENTS} clients, {count} jobs"


def intake(port: int, name: str, path: str, body: bytes, **headers: str) -> Row:
    """Post a large body while another connection asks /healthz a hundred times a second."""
    probe, waits = Client(port), []
    with ThreadPoolExecutor(1) as pool:
        upload = pool.submit(timed, lambda: Client(port).call(path, body, **headers))
        while not waits or not upload.done():
            waits.append(timed(probe.call, "/healthz")[0] * 1000)
            time.sleep(0.01)
    about = f"`/healthz` meanwhile: {np.median(waits):.0f} ms median, {max(waits):.0f} ms at worst"
    return f"{name}, {len(body) / 1e6:.0f} MB", f"{upload.result()[0]:.2f} s", about


def large_bodies(port: int, assets: int, periods: int) -> Iterator[Row]:
    markets = (synthetic_market(assets, periods, seed) for seed in range(4))
    size, upload = f"{assets:,} by {periods:,}", "/v1/datasets"
    yield intake(port, f"Upload {size} as JSON", upload, dump(data_of(next(markets))))
    packed = gzip.compress(dump(data_of(next(markets))), 1)
    yield intake(port, f"Upload {size} as gzipped JSON", upload, packed, Content_Encoding="gzip")
    binary = io.BytesIO()
    np.save(binary, next(markets).returns)
    yield intake(port, f"Upload {size} as .npy", f"{upload}?values=returns", binary.getvalue())
    # Last, since the worker then takes the cores.
    request = {"data": data_of(next(markets)), "solver": {"time_limit": 0.1}}
    yield intake(port, f"Queue a solve with {size} inline", "/v1/solve", dump(request))


def peer_parse(assets: int, periods: int) -> Row:
    body = dump(data_of(synthetic_market(assets, periods)))
    seconds, _ = timed(lambda: np.array(json.loads(body)["returns"]))
    return "For scale: `json.loads` and numpy on that JSON", f"{seconds:.2f} s", "parsing alone"


def one_off(name: str, cold: bool) -> Row:
    """The time that `trackfolio solve` takes beyond its solve, for 10 of 100 assets."""
    with tempfile.TemporaryDirectory(prefix="tf-") as folder:
        env = os.environ | ({"TRACKFOLIO_CACHE_DIR": folder} if cold else {})

        def run(arguments: str) -> bytes:
            command = [sys.executable, "-m", "trackfolio_app", *arguments.split()]
            return subprocess.check_output(command, cwd=folder, env=env, stderr=subprocess.DEVNULL)

        run("sample")
        solve = "solve prices.csv --benchmark INDEX --max-assets 10 --time-limit 1 --json"
        seconds, output = timed(run, solve)
    beyond = seconds - json.loads(output)["result"]["solve_seconds"]
    return name, f"{beyond:.1f} s", "beyond the solve itself"


def measure(solves: int, assets: int, periods: int) -> Iterator[Row]:
    with serving(1) as (port, _):  # this start also fills the kernel cache
        yield throughput(port, 1, 3 * solves)
    with serving(2) as (port, seconds):
        yield throughput(port, 2, 3 * solves)
        yield "Start to ready", f"{seconds:.1f} s", "warm kernel cache, 2 workers"
        yield from (round_trip(port, objective, solves) for objective in ("rms", "absolute"))
        yield from large_bodies(port, assets, periods)
    yield peer_parse(assets, periods)


def report(quick: bool) -> None:
    header("Measure", "Figure", "Notes", text_columns=3)
    for cells in measure(*((8, 100, 100) if quick else (200, 2000, 1200))):
        row(*cells)
    row(*one_off("`trackfolio solve`, warm kernel cache", cold=False))
    if not quick:
        row(*one_off("`trackfolio solve`, empty kernel cache", cold=True))
