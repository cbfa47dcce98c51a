"""The owner's side of the store, on a real Redis with no workers."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.scripted import MARKET, Step
from tests.support.service import eventually
from trackfolio.data.errors import InputError
from trackfolio.data.market import Market, Note
from trackfolio.data.source import DatasetRef
from trackfolio.model.risk.spec import RiskModel
from trackfolio.solving.request import Model
from trackfolio_worker.store import (
    IdempotencyConflict,
    InvalidCursor,
    NotFound,
    QueueFull,
    StoreUnavailable,
    TooManyDatasets,
)
from trackfolio_worker.store.dispatch import Dispatch

ME = "local"


def large_market(seed=0):
    """Three chunks, with a gap, in column order."""
    returns = np.asfortranarray(np.random.default_rng(seed).normal(0, 0.01, (1100, 1000)))
    returns[3, 7] = np.nan
    dates = tuple(str(np.datetime64("2020-01-01") + day) for day in range(1100))
    return Market(tuple(f"Ä{n}" for n in range(1000)), returns, returns[:, 0] * 2, "log", dates)


def matrices(desk):
    return [key for key in desk.redis.keys("tf:market:*") if not key.endswith(b":users")]


@pytest.mark.parametrize("market", [MARKET, replace(MARKET, benchmark=None), large_market()])
def test_a_job_gives_back_its_spec_and_market_bit_for_bit(desk, market):
    model = Model.model_validate({"objective": {"type": "rms"}, "holdings": {"é": 0.1 + 0.2}})
    job, _ = desk.store.jobs.submit(ME, "solve", model, market)
    spec, stored = desk.store.jobs.inputs(ME, job.id)
    assert spec.model_dump() == model.model_dump()
    for name in ("assets", "returns", "benchmark", "return_type", "dates"):
        np.testing.assert_array_equal(getattr(stored, name), getattr(market, name))
    assert stored.returns.flags.aligned
    assert stored.returns.flags.c_contiguous


def test_a_matrix_is_stored_once_and_never_in_a_message(desk):
    market = large_market()
    desk.store.datasets.put(ME, market)
    for owner in (ME, ME, "other"):
        desk.submit("pass", market=market, owner=owner)
    (key,) = matrices(desk)
    assert sum(map(len, desk.redis.lrange(key, 0, -1))) < 1.01 * market.returns.nbytes
    assert desk.redis.ttl(key) == -1
    assert [len(ticket) < 500 for ticket in desk.redis.lrange("tf:tickets", 0, -1)] == [True]
    assert desk.redis.keys("tf:upload:*") == []


def test_a_job_outlives_its_dataset_and_then_frees_the_matrix(desk):
    market = large_market()
    dataset, _ = desk.store.datasets.put(ME, market)
    source = DatasetRef(dataset_id=dataset.id, rows=[10, 20], assets=["Ä5", "Ä2"])
    job, _ = desk.store.jobs.submit(ME, "solve", Model(), source.select(market), source=source)
    desk.store.datasets.delete(ME, dataset.id)
    _, stored = desk.store.jobs.inputs(ME, job.id)
    np.testing.assert_array_equal(stored.returns, market.returns[10:20][:, [5, 2]])
    with pytest.raises(NotFound, match="dataset"):
        desk.store.jobs.submit(ME, "solve", Model(), stored, source=source)
    desk.store.jobs.delete(ME, job.id)
    assert matrices(desk) == []


@pytest.mark.parametrize("assets", [3, 6000])
def test_a_risk_model_is_stored_once_and_freed_with_its_last_job(desk, assets):
    """The larger needs an upload of two chunks, as does the market beside it."""
    chance = np.random.default_rng(assets)
    names = [f"Ä{number}" for number in range(assets)]
    arrays = chance.normal(size=(assets, 100)), np.eye(100) / 3, chance.random(assets)
    risk_model = RiskModel.model_construct(
        assets=names,
        factors=[f"F{number}" for number in range(100)],
        periods_per_year=252,
        **dict(zip(("exposures", "factor_covariance", "specific_variances"), arrays, strict=True)),
    )
    model = Model(objective={"type": "utility"}).model_copy(update={"risk_model": risk_model})
    history = Market(tuple(names), chance.normal(0, 0.01, (100, assets)))
    first, second = (
        desk.store.jobs.submit(ME, "solve", model, market)[0].id
        for market in (history, model.market_without_data())
    )
    assert len(matrices(desk)) == 3
    assert len(desk.redis.hget(f"tf:job:{first}", "spec")) < 5000
    assert desk.redis.keys("tf:upload:*") == []

    desk.store.jobs.delete(ME, first)
    assert len(matrices(desk)) == 2
    spec, market = desk.store.jobs.inputs(ME, second)
    assert (spec.objective.type, market.assets, market.periods) == ("utility", tuple(names), 0)
    assert (spec.risk_model.assets, spec.risk_model.periods_per_year) == (names, 252)
    for stored, sent in zip(spec.risk_model.arrays(), arrays, strict=True):
        np.testing.assert_array_equal(stored, sent)
    desk.store.jobs.delete(ME, second)
    assert desk.redis.keys("tf:market:*") == []


def test_a_job_keeps_the_notes_of_its_dataset(desk):
    noted = replace(MARKET, notes=(Note("B was filled", ("B",)),))
    source = DatasetRef(dataset_id=desk.store.datasets.put(ME, noted)[0].id)
    job, _ = desk.store.jobs.submit(ME, "solve", Model(), noted, source=source)
    desk.store.datasets.delete(ME, source.dataset_id)
    assert desk.store.jobs.inputs(ME, job.id)[1].notes == noted.notes


def test_datasets_are_kept_by_owner_and_content(desk_with):
    datasets = desk_with(max_datasets=1).store.datasets
    mine, created = datasets.put(ME, MARKET, {"warnings": ["thin"]})
    assert (created, mine.periods, mine.assets) == (True, 2, ("A", "B"))
    assert datasets.put(ME, MARKET, mine.details) == (mine, False)
    assert datasets.get(ME, mine.id) == mine
    theirs, _ = datasets.put("other", MARKET)
    assert datasets.list("other").items == [theirs]
    with pytest.raises(TooManyDatasets):
        datasets.put(ME, replace(MARKET, return_type="log"))
    for call in (datasets.get, datasets.market, datasets.delete):
        with pytest.raises(NotFound):
            call("other", mine.id)


def test_another_owner_and_odd_ids_find_nothing(desk):
    job_id, _ = desk.submit("pass")
    jobs = desk.store.jobs
    for call in (jobs.get, jobs.cancel, jobs.delete, jobs.inputs, jobs.request):
        for owner, name in [("other", job_id), (ME, f"{job_id}:ready"), (ME, "\ud800"), (ME, "")]:
            with pytest.raises(NotFound):
                call(owner, name)
    assert jobs.list("other").items == []
    assert desk.get(job_id).state == "queued"


def test_one_key_sent_at_once_makes_one_job(desk):
    def send(fingerprint, owner=ME):
        options = {"idempotency_key": "k", "fingerprint": fingerprint}
        return desk.store.jobs.submit(owner, "solve", Model(), MARKET, **options)

    with ThreadPoolExecutor(16) as pool:
        replies = list(pool.map(send, ["same"] * 32))
    (job_id,) = {job.id for job, _ in replies}
    assert sum(created for _, created in replies) == 1
    assert desk.store.jobs.replay(ME, "k", "same").id == job_id
    with pytest.raises(IdempotencyConflict):
        send("different")
    with pytest.raises(IdempotencyConflict):
        desk.store.jobs.replay(ME, "k", "different")
    assert send("different", "other")[1]
    desk.store.jobs.delete(ME, job_id)
    assert desk.store.jobs.replay(ME, "k", "different") is None


def test_the_queue_cap_is_per_owner_and_counts_unfinished_jobs(desk_with):
    desk = desk_with(max_queued_jobs=1)
    first, _ = desk.submit("pass")
    with pytest.raises(QueueFull):
        desk.submit("pass", market=large_market())
    assert len(matrices(desk)) == 1
    desk.submit("pass", owner="other")
    assert desk.cancel(first).state == desk.cancel(first).state == "cancelled"
    desk.submit("pass")


def test_a_study_is_limited_in_parts_and_time(desk_with):
    desk = desk_with(max_study_parts=2, max_study_seconds=10)
    with pytest.raises(InputError, match="3 parts"):
        desk.submit("pass", "pass", "pass")
    with pytest.raises(InputError, match="12 s"):
        desk.submit(Step(seconds=6), Step(seconds=6))


def test_paging_is_steady_while_jobs_come_and_go(desk):
    ids = [desk.submit("pass")[0] for _ in range(7)][::-1]
    first = desk.store.jobs.list(ME, limit=3)
    desk.submit("pass")
    desk.store.jobs.delete(ME, ids[2])
    rest = desk.store.jobs.list(ME, limit=4, cursor=first.next_cursor)
    assert [job.id for job in first.items + rest.items] == ids
    assert rest.next_cursor is None
    desk.cancel(ids[5])
    assert [job.id for job in desk.store.jobs.list(ME, state="cancelled").items] == [ids[5]]
    with pytest.raises(InvalidCursor):
        desk.store.jobs.list(ME, cursor="-inf")


def test_only_finished_jobs_expire_and_they_leave_nothing(desk_with):
    desk = desk_with(retention_seconds=0.05)
    dispatch = Dispatch(desk.store.connection, desk.settings)
    waiting, _ = desk.submit("pass")
    done, _ = desk.submit("pass", market=large_market(), idempotency_key="k")
    job = desk.cancel(done)
    assert (job.expires_at - job.finished_at).total_seconds() == pytest.approx(0.05, abs=1e-3)
    eventually(lambda: dispatch.tidy(False) or len(matrices(desk)) == 1)
    assert [job.id for job in desk.store.jobs.list(ME).items] == [waiting]
    desk.cancel(waiting)
    lasting = {b"tf:metrics", b"tf:sequence:local", b"tf:tickets"}
    eventually(lambda: dispatch.tidy(False) or set(desk.redis.keys()) == lasting)


def test_a_record_of_a_later_release_is_not_misread(desk):
    job_id, _ = desk.submit("pass")
    desk.redis.hset(f"tf:job:{job_id}", "format", 3)
    with pytest.raises(StoreUnavailable, match="later release"):
        desk.get(job_id)


def test_any_process_reports_the_metrics_of_all(desk_with):
    one, other = desk_with(), desk_with()
    one.submit("pass")
    one.cancel(one.submit("pass")[0])
    one.store.metrics.record_request("GET", "/v1/jobs", 200, 0.02)
    one.store.close()
    other.store.metrics.record_request("GET", "/v1/jobs", 200, 0.3)
    families = text_string_to_metric_families(other.store.metrics.render().decode())
    value = {
        (sample.name.removeprefix("trackfolio_"), sample.labels.get("le")): sample.value
        for family in families
        for sample in family.samples
    }
    assert value["jobs_queued", None] == value["jobs_finished_total", None] == 1
    assert value["jobs_submitted_total", None] == value["http_requests_total", None] == 2
    bounds = ["0.01", "0.025", "0.25", "0.5", "+Inf"]
    assert [value["http_request_seconds_bucket", bound] for bound in bounds] == [0, 1, 1, 2, 2]
    assert value["http_request_seconds_sum", None] == pytest.approx(0.32)
