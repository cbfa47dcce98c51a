import gzip
import json
import sys

import psutil
import pytest

from tests.support.api import SMALL, api_process, app_client, bearer, problem
from trackfolio_app.api.body import SMALL_BODY_BYTES

MIB = 2**20
GZIP = {"Content-Encoding": "gzip"}


def zeros(periods, assets):
    data = {"returns": [[0] * assets] * periods, "benchmark": [0] * periods}
    return {"data": data, "weights": {"S1": 1}}


@pytest.fixture(scope="module")
def tight(service):
    limits = {"max_assets": 5, "max_cells": 20, "max_nesting": 4, "max_population": 50}
    sizes = {"max_body_bytes": 2000, "max_unpacked_bytes": 4000}
    with app_client(service, max_time_limit=20, max_study_parts=1, **limits, **sizes) as client:
        yield client


def test_a_body_at_each_limit_passes_and_one_past_it_does_not(tight):
    def post(size, pack=bytes, headers=None):
        body = pack(json.dumps(zeros(4, 5)).ljust(size).encode())
        return tight.post("/v1/evaluate", content=body, headers=headers)

    assert post(2000).status_code == 200
    assert post(4000, gzip.compress, GZIP).status_code == 200
    assert "MAX_BODY_BYTES" in problem(post(2001), 413)["detail"]
    assert "MAX_BODY_BYTES" in problem(post(2001, lambda body: iter([body])), 413)["detail"]
    assert "MAX_UNPACKED_BYTES" in problem(post(4001, gzip.compress, GZIP), 413)["detail"]
    problem(post(0, lambda body: gzip.compress(body)[:-5], GZIP), 400, "unreadable_body")
    problem(post(0, headers={"Content-Encoding": "br"}), 415)


@pytest.mark.parametrize(
    ("route", "body", "status", "words"),
    [
        ("evaluate", zeros(2, 6), 413, "MAX_ASSETS"),
        ("evaluate", zeros(7, 3), 413, "MAX_CELLS"),
        ("solve", {"a": [[[[1]]]]}, 422, "4 levels"),
        ("solve", {**SMALL, "solver": {"time_limit": 21}}, 422, "MAX_TIME_LIMIT"),
        ("solve", {**SMALL, "solver": {"type": "ga", "population": 51}}, 422, "MAX_POPULATION"),
        ("backtest", {**SMALL, "schedule": {"window": 2, "step": 1}}, 422, "limit is 1"),
    ],
)
def test_a_limit_is_named(tight, route, body, status, words):
    assert words in problem(tight.post(f"/v1/{route}", json=body), status)["detail"]


def test_each_key_has_its_own_share_of_the_queue(idle_redis):
    ann, bob = "a" * 16, "b" * 16
    with app_client(idle_redis, max_queued_jobs=2, api_keys=f"{ann},{bob}") as client:

        def post(key):
            return client.post("/v1/solve", json=SMALL, headers=bearer(key))

        first, _, third = post(ann), post(ann), post(ann)
        problem(third, 429, "queue_full")
        assert int(third.headers["retry-after"]) > 0
        assert post(bob).status_code == 202
        client.post(first.headers["location"] + "/cancel", headers=bearer(ann))
        assert post(ann).status_code == 202


def test_large_bodies_take_turns_while_small_ones_pass(service):
    with app_client(service, max_body_bytes=3 * SMALL_BODY_BYTES) as client:
        small, budget, other = json.dumps(zeros(2, 2)), client.app.state.body_budget, {"state": {}}
        large = small.ljust(2 * SMALL_BODY_BYTES)
        budget.hold(other, 2 * SMALL_BODY_BYTES)
        problem(client.post("/v1/evaluate", content=large), 503, "busy")
        assert client.post("/v1/evaluate", content=small).status_code == 200
        budget.release(other)
        for _ in range(2):
            assert client.post("/v1/evaluate", content=large).status_code == 200


@pytest.fixture(scope="module")
def capped(service, tmp_path_factory):
    """An API with the default limits that may grow by 600 MiB, less than any bomb would need."""
    if sys.platform != "linux":
        pytest.skip("sets another process's memory limit, which only Linux allows")
    with api_process(service, tmp_path_factory.mktemp("capped")) as api, api.client() as client:
        client.post("/v1/evaluate", json=zeros(2, 2))
        process = psutil.Process(api.process.pid)
        process.rlimit(psutil.RLIMIT_DATA, (process.memory_info().data + 600 * MIB,) * 2)
        yield client


BAD_LIMITS = {"linear": [{"name": "x", "coefficients": dict.fromkeys(range(1000))}] * 900}
BOMBS = {
    "gzip": (lambda: gzip.compress(bytes(64 * MIB)) * 17, GZIP, 413),
    "body": (lambda: (bytes(MIB) for _ in range(769)), {"Content-Length": str(769 * MIB)}, 413),
    "nesting": (lambda: b"[" * 20 * MIB, {}, 422),
    "small values": (lambda: b'{"x": [' + b"[],0,0,0,0,0,0,0,0,0," * 5 * MIB + b"0]}", {}, 413),
    "numbers": (lambda: b'{"x": [' + b"1e0," * 25 * MIB + b"1]}", {}, 413),
    "errors": (lambda: b'{"data": {"assets": [' + b"0," * MIB + b"0]}}", {}, 422),
    "bad weights": (lambda: json.dumps({**SMALL, "constraints": BAD_LIMITS}), {}, 422),
    "names": (lambda: json.dumps(dict.fromkeys(range(900_000))), {}, 413),
    "one string": (lambda: b'{"x": "' + b"a" * 100 * MIB + b'"}', {}, 413),
    "one row": (lambda: b'{"data": {"returns": [[' + b"1e0," * 25 * MIB + b"1]]}}", {}, 413),
    "empty rows": (lambda: b'{"data": {"returns": [' + b"[]," * 15 * MIB + b"[]]}}", {}, 413),
}


@pytest.mark.parametrize(("body", "headers", "status"), BOMBS.values(), ids=BOMBS)
def test_a_bomb_is_refused_under_a_memory_cap(capped, body, headers, status):
    problem(capped.post("/v1/solve", content=body(), headers=headers), status)
    assert capped.post("/v1/evaluate", json=zeros(2, 2)).status_code == 200


def test_ten_thousand_assets_and_25_million_cells_are_within_the_limits(client):
    row = b"[" + b"0," * 9999 + b"0]"
    matrix, benchmark = b",".join([row] * 2500), b",".join([b"0.001"] * 2500)
    body = b'{"weights": {"S10000": 1}, "data": {"returns": [%b], "benchmark": [%b]}}'
    reply = client.post("/v1/evaluate", content=body % (matrix, benchmark))
    assert reply.json()["objective"] == pytest.approx(2.5)
