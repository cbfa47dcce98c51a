"""Parts on real Celery workers: fan-out, cancelling, sharing, and parts that go wrong."""

import os
import signal

import pytest

from tests.support.desk import await_workers, scripted_service
from tests.support.scripted import Step
from tests.support.service import eventually

COMPILE_SECONDS = 4.5  # longer than Celery's own patience with a new child


@pytest.fixture(scope="module")
def pair():
    limits = {"max_attempts": 2, "overrun_seconds": 2, "worker_memory": "500MiB"}
    env = {"COMPILE_SECONDS": str(COMPILE_SECONDS)}
    with scripted_service(workers=5, env=env, lease_seconds=4, **limits) as service:
        yield service


@pytest.fixture
def desk(pair):
    await_workers(pair.desk, 2)
    return pair.desk


def compiler_warmed(service):
    """The `worker_warm` record of the one process that compiled, once it is in the log."""
    record = service.cache_dir / "compiled"
    (pid,) = map(int, eventually(lambda: record.exists() and record.read_text().split()))
    return eventually(lambda: [e for e in service.events("worker_warm") if e["pid"] == pid])[0]


def test_a_cold_cache_is_compiled_once_before_readiness(pair, desk):
    assert (pair.cache_dir / "compiled").exists()
    assert compiler_warmed(pair)["seconds"] >= COMPILE_SECONDS
    assert pair.events("fewer_workers")[0]["workers"] == 2


def test_parts_fan_out_wait_for_their_needs_and_are_gathered(pair, desk):
    steps = ["hold", "hold", Step(needs=(0, 1)), Step(needs=(2, 0))]
    job_id, script = desk.submit(*steps, request_id="request-7")
    eventually(lambda: script.starts(0) and script.starts(1) and desk.get(job_id).progress)
    job = desk.get(job_id)
    assert (job.state, job.parts_done, job.parts_total) == ("running", 0, 4)
    assert script.starts(0) != script.starts(1)
    assert script.starts(2) == []
    script.let_go()
    job = desk.final(job_id)
    assert (job.state, job.parts_done) == ("succeeded", 4)
    assert [output["depth"] for output in job.result["outputs"]] == [1, 1, 3, 5]
    assert {output["blas"] for output in job.result["outputs"]} == {"1"}
    logged = [line for line in pair.events("part_started") if line["job_id"] == job_id]
    assert [line["request_id"] for line in logged] == ["request-7"] * 4


def test_cancel_reaches_every_part_and_keeps_their_output(desk):
    job_id, script = desk.submit("pass", "hold", "hold", "hold")
    eventually(lambda: script.starts(1) and script.starts(2))
    desk.cancel(job_id)
    job = desk.final(job_id)
    assert job.state == "cancelled"
    assert [out and out["cut_short"] for out in job.result["outputs"]] == [False, True, True, None]


def test_a_lone_job_has_every_core_and_shares_them_when_another_comes(desk):
    first, alone = desk.started("hold")
    eventually(lambda: alone.threads() == 2)
    second, other = desk.started("hold")
    eventually(lambda: alone.threads() == other.threads() == 1)
    desk.store.jobs.delete("local", second)
    eventually(lambda: alone.threads() == 2)
    alone.let_go()
    assert desk.final(first).state == "succeeded"


def test_a_study_on_every_worker_gives_way_to_a_solve(desk):
    study, script = desk.submit("hold", "hold", "hold")
    eventually(lambda: script.starts(0) and script.starts(1))
    assert desk.outcome("pass").state == "succeeded"
    script.let_go()
    job = desk.final(study)
    assert (job.state, job.attempts, len(script.starts(0))) == ("succeeded", 1, 1)
    assert [output["cut_short"] for output in job.result["outputs"]] == [False] * 3


def test_an_input_error_fails_the_job_at_once_and_stops_its_other_parts(desk):
    job_id, script = desk.submit("hold", "refuse", "hold")
    error = desk.final(job_id).error
    assert (error.code, error.field) == ("invalid_input", "schedule.window")
    assert error.message == "the window is too short"
    eventually(lambda: not desk.redis.exists("tf:leases"))
    assert (len(script.starts(1)), script.starts(2)) == (1, [])


def test_a_bug_is_logged_and_not_shown(pair, desk):
    job = desk.outcome("raise")
    assert (job.state, job.error.code, job.attempts) == ("failed", "internal_error", 1)
    assert "private detail" not in job.error.message
    (line,) = [line for line in pair.events("part_failed") if line["job_id"] == job.id]
    assert "private detail" in line["exception"]


@pytest.mark.parametrize(
    ("step", "code"),
    [
        ("crash", "worker_lost"),
        (Step(action="hang", seconds=0.01), "timed_out"),
        ("hog", "out_of_memory"),
        ("exhaust", "out_of_memory"),
    ],
    ids=["crash", "hang", "hog", "exhaust"],
)
def test_a_deadly_job_fails_with_the_reason_and_the_queue_moves_on(desk, step, code):
    job_id, script = desk.submit(step)
    behind, _ = desk.submit("pass")
    job = desk.final(job_id)
    assert (job.state, job.error.code, len(script.starts())) == ("failed", code, 2)
    assert "2 attempts" in job.error.message
    assert desk.final(behind).state == "succeeded"


def test_native_code_keeps_its_lease_but_cannot_ignore_a_cancel(desk):
    slow, _ = desk.started("seize")
    deaf, _ = desk.started("hang")
    desk.cancel(deaf)
    assert desk.final(deaf).state == "cancelled"
    job = desk.final(slow)
    assert (job.state, job.attempts) == ("succeeded", 1)


def test_the_time_that_a_part_waits_for_its_kernels_is_not_counted(desk):
    job = desk.outcome(Step(action="compile", seconds=0.01))
    assert (job.state, job.attempts) == ("succeeded", 1)


def test_a_replacement_child_may_take_its_time_to_compile(pair, desk):
    (pair.cache_dir / "compiled").unlink()
    job_id, script = desk.started("hold")
    os.kill(script.starts()[0], signal.SIGKILL)
    script.let_go()
    assert desk.final(job_id).state == "succeeded"
    assert compiler_warmed(pair)["seconds"] >= COMPILE_SECONDS
