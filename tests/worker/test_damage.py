"""One damaged record fails its own job alone, whenever the damage is done."""

import json
from contextlib import suppress

import pytest

from tests.support.scripted import Step
from trackfolio_worker.store import NotFound, StoreUnavailable

ME = "local"
FIELDS = "format kind state created retention parts done active attempts revision"
# Each is a command, with ID for the job's id.
DAMAGE = [
    *(f"HDEL tf:job:ID {name}" for name in FIELDS.split()),
    *(f"HSET tf:job:ID {name} ?" for name in [*FIELDS.split(), "started"] if name != "kind"),
    "HDEL tf:job:ID owner",
    "HSET tf:job:ID:parts needs:1 ?",
    "HSET tf:job:ID:parts blocked:1 ?",
    "DEL tf:job:ID",
    "DEL tf:job:ID:parts",
    "SET tf:job:ID ?",
    "SET tf:job:ID:parts ?",
    "SET tf:job:ID:ready ?",
]


def finish(workers, claim):
    if claim.parts == 1 or workers.report(claim, "output", "{}") == "gather":
        workers.report(claim, "result", "{}")


def drain(workers):
    while claim := workers.take("a"):
        workers.pulse(claim, "{}")
        finish(workers, claim)
    workers.tidy(True)


def assert_failed_alone(desk, victim, other):
    assert desk.get(other).state == "succeeded"
    with suppress(NotFound):  # a record without an owner is nobody's to read
        job = desk.get(victim)
        assert (job.state, job.error.code) == ("failed", "internal_error")
        assert "damaged" in job.error.message
        assert [each.id for each in desk.store.jobs.list(ME).items] == [other, victim]
        assert not desk.redis.exists(f"tf:open:{ME}")
        desk.store.jobs.delete(ME, victim)
    assert not desk.redis.exists("tf:due", "tf:leases", "tf:queued", "tf:running", "tf:busy:here")
    assert desk.redis.keys(f"tf:job:{victim}*") == []


@pytest.mark.parametrize("then", ["waits", "reports", "is lost", "is cancelled"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_job_fails_alone(desk, workers, damage, then):
    victim, _ = desk.submit("pass", Step(needs=(0,)))
    claim = None if then == "waits" else workers.take("b")
    other, _ = desk.submit("pass")
    desk.redis.execute_command(*damage.replace("ID", victim).split())
    if then == "is lost":
        workers.release(claim.slot, claim.token, "worker_lost")
    elif then == "is cancelled":
        with suppress(NotFound):
            desk.cancel(victim)
    if claim:
        workers.pulse(claim, "{}")
        finish(workers, claim)
    drain(workers)
    if then == "is cancelled" and ":ID:" in damage:  # it needs its other parts no more
        assert (desk.get(victim).finished, desk.get(other).state) == (True, "succeeded")
    else:
        assert_failed_alone(desk, victim, other)


def test_a_job_in_line_whose_part_was_popped_fails_alone(desk, workers):
    """The first release left this behind when its user was not allowed to PUBLISH."""
    victim, _ = desk.submit("pass")
    other, _ = desk.submit("pass")
    desk.redis.zpopmin(f"tf:job:{victim}:ready")
    drain(workers)
    assert_failed_alone(desk, victim, other)


@pytest.mark.parametrize("text", ["{", "7", json.dumps({"slot": "b", "pid": "?"})])
def test_a_damaged_lease_slot_or_metric_stops_no_other_job(desk, workers, text):
    victim, _ = desk.submit("pass")
    workers.take("b")
    other, _ = desk.submit("pass")
    desk.redis.hset("tf:leases", "b", text)
    desk.redis.hset("tf:slots", "b", text)
    desk.redis.hset("tf:metrics", "jobs_finished\tscripted\tsucceeded", "?")
    survey = workers.survey("")
    assert (survey.leases, survey.warm, desk.store.readiness().workers) == ({}, {}, 0)
    drain(workers)
    desk.redis.srem("tf:busy:here", "b")  # it counts for nothing without a lease
    assert_failed_alone(desk, victim, other)


@pytest.mark.parametrize("damage", [*DAMAGE, "HDEL tf:job:ID market", "HSET tf:job:ID finished ?"])
def test_a_finished_job_that_is_damaged_still_expires(desk, workers, damage):
    victim, _ = desk.submit("pass")
    drain(workers)
    desk.redis.execute_command(*damage.replace("ID", victim).split())
    assert all(job.finished for job in desk.store.jobs.list(ME).items)
    desk.redis.zadd("tf:expiry", {victim: 0})
    workers.tidy(True)
    assert not desk.redis.exists("tf:expiry", f"tf:job:{victim}")


def test_a_shared_key_of_the_wrong_type_is_named_and_fails_no_job(desk, workers):
    job_id, _ = desk.submit("pass")
    desk.redis.set("tf:running", "another program's")
    with pytest.raises(StoreUnavailable, match="tf:running holds a string"):
        workers.take("a")
    assert "tf:running" in desk.store.readiness().refusal
    desk.redis.delete("tf:running")
    drain(workers)
    assert desk.get(job_id).state == "succeeded"
