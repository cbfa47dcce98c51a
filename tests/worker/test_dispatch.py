"""The rules of the queue, with the test playing the workers against a real Redis."""

import asyncio
import json
import random
import re
from importlib.resources import files

import pytest

from tests.support.scripted import Step
from tests.support.service import eventually
from trackfolio_worker.machine import Host
from trackfolio_worker.store import NotFound, Watcher
from trackfolio_worker.store.metrics import BUCKETS

ME = "local"


def test_a_late_duplicate_never_overwrites_a_result(desk, workers):
    job_id, _ = desk.submit("pass")
    late = workers.take("a")
    workers.release("a", late.token, "worker_lost")
    assert desk.get(job_id).state == "queued"
    second = workers.take("a")
    assert workers.report(late, "result", '{"by": "late"}') == "dropped"
    assert workers.report(second, "result", '{"by": "second"}') == "succeeded"
    for claim in (late, second):
        assert workers.report(claim, "result", '{"by": "echo"}') == "dropped"
        assert workers.pulse(claim, '{"iteration": 9}')[0]
    job = desk.cancel(job_id)
    assert (job.state, job.result, job.attempts) == ("succeeded", {"by": "second"}, 2)
    assert job.progress is None


def test_a_claim_whose_reply_was_lost_can_be_repeated(desk, workers):
    desk.submit("pass")
    desk.submit("pass")
    claim = workers.take("a")
    assert workers.claim("a", claim.token, Host("here", 8)) == claim


def test_a_lost_ticket_is_replaced(desk, workers):
    desk.submit("pass")
    desk.redis.delete("tf:tickets")
    workers.tidy(False)
    workers.tidy(False)
    assert desk.redis.llen("tf:tickets") == 1


def test_a_record_removed_by_hand_does_not_jam_the_queue(desk, workers):
    ghost, _ = desk.submit("pass")
    behind, _ = desk.submit("pass")
    desk.redis.delete(f"tf:job:{ghost}")
    assert workers.take("a").job_id == behind


def test_threads_add_up_to_the_cores_of_each_host(desk, workers):
    for _ in range(7):
        desk.submit("pass")
    claims = []
    for slot, shares in zip("abcde", [[5], [3, 2], [2, 2, 1], [2, 1, 1, 1], [1] * 5], strict=True):
        claims.append(workers.take(slot, cores=5))
        assert [workers.pulse(claim)[1] for claim in claims] == shares
    assert workers.take("f", cores=5) is None
    assert workers.take("g", cores=5, host="there").threads == 5


def test_solves_pass_a_study_in_their_own_order(desk, workers):
    study, _ = desk.submit(*["pass"] * 50)
    first = workers.take("a")
    solves = [desk.submit("pass")[0] for _ in range(3)]
    workers.report(first, "output", "{}")
    assert [workers.take(slot).job_id for slot in "abcd"] == [*solves, study]


def test_a_stream_of_solves_does_not_shut_a_study_out(desk, workers):
    study, _ = desk.submit("pass", "pass")
    desk.redis.zincrby("tf:due", -5000, study)  # as if it had waited for five seconds
    desk.submit("pass")
    assert workers.take("a").job_id == study


def test_a_lone_part_gives_way_only_once(desk, workers):
    study, _ = desk.submit("pass", Step(needs=(0,)))
    for gives_way in (True, False):
        part = workers.take("a")
        assert (part.job_id, part.part, part.attempt) == (study, 0, 1)
        solve, _ = desk.submit("pass")
        desk.redis.zincrby("tf:due", -2000, solve)
        workers.tidy(True)
        assert workers.pulse(part)[0] is gives_way
        assert workers.report(part, "output", "{}") == ("dropped" if gives_way else "stored")
        assert workers.report(workers.take("a"), "result", "{}") == "succeeded"


def test_a_study_cancelled_between_parts_is_still_gathered(desk, workers):
    job_id, _ = desk.submit("pass", "pass", "pass")
    workers.report(workers.take("a"), "output", '{"kept": NaN}')
    assert desk.cancel(job_id).cancel_requested
    gather = workers.take("a")
    assert gather.part == gather.parts
    assert json.dumps(workers.outputs(gather, range(3))) == '[{"kept": NaN}, null, null]'
    assert workers.report(gather, "result", "{}") == "cancelled"


@pytest.mark.parametrize("seed", range(8))
def test_any_order_of_events_ends_each_job_exactly_once(desk, workers, seed):
    chance, held, ids, deleted = random.Random(seed), {}, [], set()

    def work(slot):
        if (claim := held.pop(slot, None)) is None:
            held[slot] = claim = workers.take(slot)
            assert claim is None or None not in workers.outputs(claim, claim.needs)
        elif claim.parts == 1 or workers.report(claim, "output", "{}") == "gather":
            workers.report(claim, "result", "{}")

    for _ in range(300):
        slot, roll = chance.choice("abc"), chance.random()
        if roll < 0.12 or not ids:
            count = chance.choice([1, 1, 3, 5])
            needs = [tuple(chance.sample(range(n), chance.randint(0, n))) for n in range(count)]
            ids.append(desk.submit(*(Step(needs=need) for need in needs))[0])
        elif roll < 0.18 and (job_id := chance.choice(ids[-4:])) not in deleted:
            if chance.random() < 0.3:
                desk.store.jobs.delete(ME, job_id)
                deleted.add(job_id)
            else:
                desk.cancel(job_id)
        elif roll < 0.28 and held.get(slot):  # its holder does not know, and reports later
            workers.release(slot, held[slot].token, chance.choice(["worker_lost", "shutdown"]))
        elif roll < 0.31:
            held.pop(slot, None)  # the process dies, and its replacement claims
        elif roll < 0.33 and held.get(slot):
            workers.report(held.pop(slot), "error", '{"code": "invalid_input", "message": "no"}')
        elif roll < 0.4:
            workers.tidy(True)
        else:
            work(slot)
    while desk.redis.exists("tf:due", "tf:leases"):
        work(chance.choice("abc"))

    jobs = [desk.get(job_id) for job_id in set(ids) - deleted]
    assert all(job.finished for job in jobs)
    assert not [job for job in jobs if job.error and "damaged" in job.error.message]
    assert all(job.parts_done == job.parts_total for job in jobs if job.state == "succeeded")
    states = ("succeeded", "failed", "cancelled")
    assert sum(desk.counted("jobs_finished", "scripted", state) for state in states) == len(ids)
    assert not any(map(desk.redis.keys, ["tf:job:*:*", "tf:open:*", "tf:busy:*"]))
    assert not desk.redis.exists("tf:queued", "tf:running")


def test_scripts_and_exporter_agree_on_the_buckets():
    source = (files("trackfolio_worker.store") / "lua" / "common.lua").read_text()
    assert tuple(map(float, re.search(r"BUCKETS = {(.*)}", source)[1].split(","))) == BUCKETS


def watching(desk, scenario):
    async def main():
        watcher = Watcher(desk.store)
        try:
            return await asyncio.wait_for(scenario(watcher), 60)
        finally:
            await watcher.aclose()

    return asyncio.run(main())


def test_a_wait_is_woken_and_does_not_poll(desk, workers, monkeypatch):
    job_id, _ = desk.submit("pass")
    reads, read = [], desk.store.jobs.get
    monkeypatch.setattr(desk.store.jobs, "get", lambda *key: reads.append(key) or read(*key))

    async def scenario(watcher):
        assert (await watcher.wait(ME, job_id, 0.2)).state == "queued"
        reads.clear()
        waiting = asyncio.create_task(watcher.wait(ME, job_id, 600))
        claim = workers.take("a")
        for _ in range(10):
            workers.pulse(claim, "{}")
            await asyncio.sleep(0.03)
        workers.report(claim, "result", "{}")
        return await waiting

    assert watching(desk, scenario).state == "succeeded"
    assert len(reads) <= 3


def test_an_end_is_noticed_even_if_its_message_was_missed(desk):
    job_id, _ = desk.submit("pass")

    async def scenario(watcher):
        waiting = asyncio.create_task(watcher.wait(ME, job_id, 600))
        await asyncio.to_thread(eventually, desk.redis.pubsub_channels)
        desk.redis.client_kill_filter(_type="pubsub")
        desk.cancel(job_id)
        return await waiting

    assert watching(desk, scenario).state == "cancelled"


def test_following_gives_each_change_and_ends_with_the_job(desk, workers):
    job_id, _ = desk.submit("pass")
    doomed, _ = desk.submit("pass")

    async def scenario(watcher):
        changes = watcher.follow(ME, job_id)
        assert (await anext(changes)).state == "queued"
        claim = workers.take("a")
        assert (await anext(changes)).state == "running"
        workers.pulse(claim, '{"objective": 0.5}')
        assert (await anext(changes)).progress == {"objective": 0.5}
        workers.report(claim, "result", "{}")
        assert [job.state async for job in changes] == ["succeeded"]
        changes = watcher.follow(ME, doomed)
        await anext(changes)
        desk.store.jobs.delete(ME, doomed)
        with pytest.raises(NotFound):
            await anext(changes)

    watching(desk, scenario)
