"""Mixed jobs from many clients while processes are killed at random. Prints Markdown.

    python -m benchmarks.soak                   # the soak
    python -m benchmarks.soak --kill-every 0    # no kills: what a job costs each kind of process

It runs redis-server, two `trackfolio api` and two `trackfolio worker` on loopback, and exits with
1 if a job was lost or doubled.
"""

import argparse
import json
import os
import random
import socket
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import psutil
import redis

from trackfolio.synthetic import synthetic_market

FINAL = ("succeeded", "failed", "cancelled")
PATIENCE = 180
"""Seconds after which a job that has not ended counts as lost."""

Json = dict[str, Any]


class Site:
    """The processes under test, each restarted at once when it is killed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.redis_port, *ports = free_ports(3)
        self.urls = [f"http://127.0.0.1:{port}" for port in ports]
        trackfolio = [sys.executable, "-m", "trackfolio_app"]
        durable = ["--appendonly", "yes", "--appendfsync", "always", "--dir", str(folder)]
        address = ["--bind", "127.0.0.1", "--port", str(self.redis_port)]
        self.commands = {"Redis 0": ["redis-server", *address, *durable, "--save", ""]}
        for number, port in enumerate(ports):
            self.commands[f"API {number}"] = [*trackfolio, "api", "--port", str(port)]
            self.commands[f"Worker {number}"] = [*trackfolio, "worker", "--workers", "1"]
        self.processes: dict[str, psutil.Popen] = {}
        self.kills: Counter[str] = Counter()
        self.peak_bytes: Counter[str] = Counter()
        self._cpu_seconds: defaultdict[str, dict[int, float]] = defaultdict(dict)

    def start(self, name: str) -> None:
        settings = {k: v for k, v in os.environ.items() if k != "TRACKFOLIO_API_KEYS"}
        settings["TRACKFOLIO_REDIS_URL"] = f"redis://127.0.0.1:{self.redis_port}/0"
        with (self.folder / f"{name}.log").open("ab") as log:
            command = self.commands[name]
            self.processes[name] = psutil.Popen(command, env=settings, stdout=log, stderr=log)

    def stop(self) -> None:
        for process in reversed(self.processes.values()):
            process.terminate()
            process.wait()

    def kill_one(self, chance: random.Random) -> None:
        target = chance.choice(["Redis", "API", "Worker", "Celery parent", "pool child"])
        role = target if target in ("Redis", "API") else "Worker"
        name = chance.choice([name for name in self.processes if name.startswith(role)])
        victim: psutil.Process = self.processes[name]
        with suppress(psutil.NoSuchProcess, IndexError):  # it may still be restarting
            for _ in range({"Celery parent": 1, "pool child": 2}.get(target, 0)):
                victim = victim.children()[0]
            victim.kill()
            self.kills[target] += 1
        if target == role:
            victim.wait()
            self.start(name)

    def sample(self) -> None:
        for name, root in self.processes.items():
            role = name.split()[0]
            with suppress(psutil.Error):
                family = [root, *root.children(recursive=True)]
                resident = sum(process.memory_info().rss for process in family)
                self.peak_bytes[role] = max(self.peak_bytes[role], resident)
                for process in family:
                    self._cpu_seconds[role][process.pid] = sum(process.cpu_times()[:2])

    def cpu_seconds(self) -> dict[str, float]:
        self.sample()
        return {role: sum(used.values()) for role, used in self._cpu_seconds.items()}

    def stored_bytes(self) -> int:
        info: Any = redis.Redis("127.0.0.1", self.redis_port).info("memory")
        return int(info["used_memory"])

    def endings_logged(self) -> Counter[str]:
        """How often the workers say that they ended each job."""
        endings: Counter[str] = Counter()
        for log in self.folder.glob("Worker*.log"):
            for line in log.read_text(errors="replace").splitlines():
                with suppress(ValueError):
                    if (record := json.loads(line)).get("outcome") in FINAL:
                        endings[record["job_id"]] += 1
        return endings


class Client:
    """Retries, on either API, whatever fails to connect or gets a 503."""

    def __init__(self, urls: list[str]) -> None:
        self._urls = urls
        self._http = httpx.Client(trust_env=False, timeout=30)
        self.retries = 0

    def call(self, method: str, path: str, patience: float = PATIENCE, **options: Any) -> Any:
        deadline = time.monotonic() + patience
        while time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                reply = self._http.request(method, random.choice(self._urls) + path, **options)
                if reply.status_code == 404:
                    return None
                if reply.status_code != 503:
                    return reply.raise_for_status().json()
            self.retries += 1
            time.sleep(0.2)
        raise TimeoutError(f"{method} {path} had no answer in {patience} s")

    def jobs(self) -> set[str]:
        ids: set[str] = set()
        query: Json = {"limit": 100}
        while True:
            page = self.call("GET", "/v1/jobs", params=query)
            ids |= {job["id"] for job in page["items"]}
            if page["next_cursor"] is None:
                return ids
            query["cursor"] = page["next_cursor"]


@dataclass
class Receipt:
    job_id: str
    final: Json | None
    seconds: float


def market_json(assets: int, periods: int, seed: int) -> Json:
    market = synthetic_market(assets, periods, seed)
    assert market.benchmark is not None
    return {"returns": market.returns.tolist(), "benchmark": market.benchmark.tolist()}


def draw_request(number: int, dataset_id: str) -> tuple[str, Json, bool]:
    """A route, a body, and whether to cancel the job."""
    stored = {"data": {"dataset_id": dataset_id}}
    sparse = {"constraints": {"max_assets": 6}, "solver": {"time_limit": 0.03, "seed": number}}
    mix: dict[tuple[str, int], Json] = {
        ("solve", 50): {"data": market_json(12, 50, number)},
        ("solve", 20): {**stored, "objective": {"type": "rms"}},
        ("solve", 15): {**stored, **sparse},
        ("solve", 10): {**stored, **sparse, "objective": {"type": "prospect"}},
        ("backtest", 5): {**stored, **sparse, "schedule": {"window": 60, "step": 20}},
    }
    chance = random.Random(number)
    (choice,) = chance.choices(list(mix), [share for _, share in mix])
    return f"/v1/{choice[0]}", mix[choice], chance.random() < 0.05


def run_job(client: Client, number: int, dataset_id: str) -> Receipt:
    path, body, cancel = draw_request(number, dataset_id)
    start = time.monotonic()
    job = client.call("POST", path, json=body, headers={"Idempotency-Key": f"soak-{number}"})
    job_id = job["id"]
    if cancel:
        client.call("POST", f"/v1/jobs/{job_id}/cancel")
    while job and job["state"] not in FINAL and time.monotonic() - start < PATIENCE:
        job = client.call("GET", f"/v1/jobs/{job_id}?wait=20")
    return Receipt(job_id, job if job and job["state"] in FINAL else None, time.monotonic() - start)


def wreak_havoc(site: Site, every: float, seed: int, done: threading.Event) -> None:
    chance, last_kill = random.Random(seed), time.monotonic()
    pause = every * chance.uniform(0.5, 1.5)
    while not done.wait(0.5):
        site.sample()
        if every and time.monotonic() - last_kill > pause:
            site.kill_one(chance)
            last_kill, pause = time.monotonic(), every * chance.uniform(0.5, 1.5)


def audit(site: Site, client: Client, receipts: list[Receipt]) -> tuple[int, int]:
    """Lost: never ended, or gone since. Doubled: made twice, ended twice, or changed after."""
    again = {r.job_id: client.call("GET", f"/v1/jobs/{r.job_id}") for r in receipts}
    lost = {r.job_id for r in receipts if r.final is None or again[r.job_id] is None}
    doubled = {r.job_id for r in receipts if r.job_id not in lost and again[r.job_id] != r.final}
    doubled |= {job_id for job_id, count in site.endings_logged().items() if count > 1}
    doubled |= client.jobs() - again.keys()
    return len(lost), len(doubled)


def soak(site: Site, options: argparse.Namespace) -> bool:
    client = Client(site.urls)
    deadline = time.monotonic() + 900
    while client.call("GET", "/readyz", patience=deadline - time.monotonic())["workers"] < 2:
        time.sleep(0.2)
    dataset_id = client.call("POST", "/v1/datasets", json=market_json(30, 120, 0))["id"]
    client.retries, cpu_before, bytes_before = 0, site.cpu_seconds(), site.stored_bytes()

    done, start = threading.Event(), time.monotonic()
    havoc = threading.Thread(
        target=wreak_havoc, args=(site, options.kill_every, options.seed, done)
    )
    havoc.start()
    try:
        with ThreadPoolExecutor(options.clients) as pool:
            numbers = range(options.jobs)
            receipts = list(pool.map(lambda number: run_job(client, number, dataset_id), numbers))
    finally:
        done.set()
        havoc.join()
    seconds, cpu_after, retries = time.monotonic() - start, site.cpu_seconds(), client.retries

    lost, doubled = audit(site, client, receipts)
    finals = [receipt.final for receipt in receipts if receipt.final]
    stored = (site.stored_bytes() - bytes_before) / len(receipts)
    latency = np.percentile([receipt.seconds for receipt in receipts], [50, 95, 99, 100])
    figures = {
        "Accepted": f"{len(receipts):,} from {options.clients} clients",
        "Finished": f"{len(finals):,} ({listed(Counter(job['state'] for job in finals))})",
        "Lost": lost,
        "Doubled": doubled,
        "Failed, by reason": listed(Counter(j["error"]["code"] for j in finals if j["error"])),
        "Kills": listed(site.kills),
        "Jobs that ran again": sum(job["attempts"] > 1 for job in finals),
        "Requests sent again": retries,
        "Duration": f"{seconds:.0f} s, {len(receipts) / seconds:.1f} jobs a second",
        "Latency: median, 95%, 99%, longest": ", ".join(f"{value:.2f} s" for value in latency),
        "Stored for each job": f"{stored / 1e3:.1f} kB",
    }
    print("| Figure | Value |\n| --- | --- |")
    print(*(f"| {name} | {value} |" for name, value in figures.items()), sep="\n")
    print(
        "\n| Program | Peak resident memory, with children | CPU time a job |\n| --- | --- | --- |"
    )
    for role, peak in site.peak_bytes.items():
        cost = (cpu_after[role] - cpu_before[role]) / len(receipts)
        print(f"| {role} | {peak / 1e6:.0f} MB | {cost * 1e3:.1f} ms |")
    return lost == doubled == 0


def listed(counts: Counter[str]) -> str:
    return ", ".join(f"{name}: {count:,}" for name, count in counts.most_common()) or "none"


def free_ports(count: int) -> list[int]:
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [listener.getsockname()[1] for listener in listeners]
    for listener in listeners:
        listener.close()
    return ports


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, default=2000)
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--kill-every", type=float, default=4, help="mean seconds; 0 for no kills")
    parser.add_argument("--seed", type=int, default=0, help="of the kills")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="trackfolio-soak-") as folder:
        site = Site(Path(folder))
        try:
            for name in site.commands:
                site.start(name)
            return 0 if soak(site, options) else 1
        finally:
            site.stop()


if __name__ == "__main__":
    sys.exit(main())
