"""Shared by the tests of the HTTP layer."""

import json
from contextlib import contextmanager

from fastapi.testclient import TestClient

from tests.support.service import TRACKFOLIO, Program, environment, free_port
from trackfolio.synthetic import synthetic_market
from trackfolio_app.api import create_app
from trackfolio_worker.settings import Settings

# The benchmark is 25% A and 75% B, so that portfolio alone tracks it exactly.
DATA = {
    "assets": ["A", "B", "C"],
    "returns": [[0.04, 0.0, 0.01], [0.0, 0.04, -0.02], [-0.04, 0.02, 0.03], [0.02, -0.02, 0.05]],
    "benchmark": [0.01, 0.03, 0.005, -0.01],
}
EXACT = {"A": 0.25, "B": 0.75}
SMALL = {"data": DATA}


def with_data(**changes):
    return {"data": {**DATA, **changes}}


def long_solve():
    """A proof that would take far longer than its limit, so that it runs until it is stopped."""
    market = synthetic_market(80, 120, seed=3)
    return {
        "data": {"returns": market.returns.tolist(), "benchmark": market.benchmark.tolist()},
        "constraints": {"max_assets": 12},
        "solver": {"type": "milp", "time_limit": 60},
    }


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def problem(reply, status, code=None):
    """The body of a reply, after checking that it is a well-formed problem of this status."""
    assert reply.status_code == status, reply.text[:500]
    assert reply.headers["content-type"] == "application/problem+json"
    body = reply.json()
    assert body["status"] == status
    assert body["request_id"] == reply.headers["x-request-id"]
    assert code in (None, body["code"])
    return body


def events(reply):
    """The (name, data) pairs of a server-sent event stream, as they arrive."""
    name = None
    for line in reply.iter_lines():
        if line.startswith("event: "):
            name = line.removeprefix("event: ")
        elif line.startswith("data: "):
            yield name, json.loads(line.removeprefix("data: "))


def app_client(redis, **settings):
    """The app in this process with settings of its own, on a real store. Use it in `with`."""
    app = create_app(Settings(redis_url=redis.redis_url, **settings))
    return TestClient(app, base_url="http://127.0.0.1")


@contextmanager
def api_process(redis, folder, **settings):
    """`trackfolio api` with settings of its own, on a real store."""
    command = [*TRACKFOLIO, "api", "--port", free_port()]
    env = environment({"redis_url": redis.redis_url, **settings})
    api = Program(command, folder / "api.log", env).start()
    try:
        api.get("/healthz")
        yield api
    finally:
        api.stop()
