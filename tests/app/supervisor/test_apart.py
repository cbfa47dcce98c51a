"""`trackfolio api` and `trackfolio worker` as separate programs on the system's redis-server."""

import subprocess
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import psutil
import pytest

from tests.support.desk import Desk, await_workers
from tests.support.scripted import MARKET, WORKER_ENV
from tests.support.service import (
    ROOT,
    TRACKFOLIO,
    Program,
    RedisServer,
    environment,
    eventually,
    free_port,
    is_running,
)

BODY = {"data": {"returns": MARKET.returns.tolist(), "benchmark": MARKET.benchmark.tolist()}}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("apart")
    with ExitStack() as stack:

        def start(program):
            stack.callback(program.start().stop)
            return program

        redis = start(RedisServer(folder))
        settings = {"redis_url": redis.redis_url, "cache_dir": folder, "cores": 2}
        env = environment({**settings, "lease_seconds": 3, "drain_seconds": 0}, WORKER_ENV)
        api = start(Program([*TRACKFOLIO, "api", "--port", free_port()], folder / "api.log", env))
        workers = [
            start(Program([*TRACKFOLIO, "worker", "--workers", 1], folder / f"{name}.log", env))
            for name in ("one", "two")
        ]
        desk = Desk(redis.redis_url, folder)
        yield SimpleNamespace(redis=redis, api=api, workers=workers, desk=desk, env=env)


@pytest.fixture
def desk(site):
    site.api.wait_until(site.api.is_ready)
    await_workers(site.desk, 2)
    return site.desk


def worker_of(site, script):
    pid = script.starts()[-1]
    return next(w for w in site.workers if pid in [child.pid for child in w.descendants()])


def post(site, query=""):
    with site.api.client() as client:
        return client.post(f"/v1/solve{query}", json=BODY)


def assert_refused_for_now(reply):
    assert reply.status_code == 503
    assert int(reply.headers["Retry-After"]) > 0


@contextmanager
def frozen(*processes):
    for process in processes:
        process.suspend()
    try:
        yield
    finally:
        for process in processes:
            process.resume()


def test_another_worker_takes_over_from_one_that_is_killed(site, desk):
    job_id, script = desk.started("hold")
    victim = worker_of(site, script)
    family = victim.descendants()
    victim.kill()
    eventually(lambda: len(script.starts()) == 2, 30)
    assert not any(map(is_running, family))
    victim.start()
    script.let_go()
    assert desk.final(job_id).attempts == 2
    victim.wait_until(lambda: victim.events("ready"), 60)


def test_a_worker_that_wakes_late_does_not_overwrite_the_result(site, desk):
    job_id, script = desk.started("hold")
    sleeper = worker_of(site, script)
    with frozen(psutil.Process(sleeper.process.pid), *sleeper.descendants()):
        script.let_go()
        job = desk.final(job_id)
    eventually(lambda: [e for e in sleeper.events("part_ended") if e["job_id"] == job_id])
    assert sleeper.events("part_ended")[-1]["outcome"] == "dropped"
    assert desk.get(job_id) == job
    assert job.result["outputs"][0]["pid"] == script.starts()[1]


def test_service_resumes_by_itself_after_redis_is_killed(site, desk):
    running, script = desk.started("hold")
    site.redis.kill()
    assert_refused_for_now(post(site))
    assert site.api.get("/readyz").status_code == 503
    assert site.api.get("/healthz").status_code == 200
    script.let_go()
    eventually(lambda: worker_of(site, script).events("waiting_for_store"))
    site.redis.start()
    assert (desk.final(running).state, len(script.starts())) == ("succeeded", 1)
    assert post(site, "?wait=60").json()["state"] == "succeeded"
    assert [worker.events("process_died") for worker in site.workers] == [[], []]


def test_a_redis_that_hangs_gives_a_503(site, desk):
    with frozen(psutil.Process(site.redis.process.pid)):
        assert_refused_for_now(post(site))
    assert post(site, "?wait=60").json()["state"] == "succeeded"


def test_a_full_redis_refuses_new_jobs_and_still_finishes_accepted_ones(site, desk):
    study, script = desk.started("hold", "hold", "pass")
    accepted = post(site).json()["id"]
    desk.redis.config_set("maxmemory", 1)
    try:
        assert_refused_for_now(post(site))
        for worker in site.workers:  # even workers that start while it is full
            assert worker.stop() == 0
            worker.start()
        script.let_go()
        assert desk.final(study).state == "succeeded"
        with site.api.client() as client:
            assert client.get(f"/v1/jobs/{accepted}?wait=60").json()["state"] == "succeeded"
            assert client.delete(f"/v1/jobs/{accepted}").is_success
            assert client.get("/metrics").is_success
    finally:
        desk.redis.config_set("maxmemory", 0)
    assert post(site, "?wait=60").json()["state"] == "succeeded"


def test_a_job_survives_the_api_and_the_loss_of_its_ticket(site, desk):
    _, script = desk.started("hold")
    _, other = desk.started("hold")
    reply = post(site)
    assert reply.status_code == 202
    site.api.kill()
    desk.redis.delete("tf:tickets")
    script.let_go()
    other.let_go()
    site.api.start()
    assert site.api.get(f"{reply.headers['Location']}?wait=60").json()["state"] == "succeeded"


def test_a_redis_that_would_evict_jobs_is_refused(site, desk):
    desk.redis.config_set("maxmemory", "1gb", "maxmemory-policy", "allkeys-lru")
    try:
        command = [*TRACKFOLIO, "worker"]
        done = subprocess.run(command, env=site.env, cwd=ROOT, capture_output=True, timeout=60)
    finally:
        desk.redis.config_set("maxmemory", 0, "maxmemory-policy", "noeviction")
    assert (done.returncode, b"noeviction" in done.stderr) == (1, True)


def test_workers_carry_on_with_a_redis_that_lost_its_data(site, desk):
    desk.redis.flushall()
    await_workers(desk, 2)
    assert desk.outcome("pass").state == "succeeded"
    assert site.api.stop() == 0
    site.api.start()
