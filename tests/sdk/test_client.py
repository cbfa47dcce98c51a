"""Both clients against the running service."""

import asyncio
import inspect
import io
import uuid

import numpy as np
import pandas as pd
import polars as pl
import pytest

import trackfolio
import trackfolio_client as sdk
from tests.support.frames import FUND
from trackfolio.synthetic import synthetic_market

MIX = {"B": 0.25, "E": 0.75}
RETURNS = pd.DataFrame(
    np.random.default_rng(1).normal(0, 0.01, (60, 6)),
    pd.bdate_range("2024-01-01", periods=60),
    list("ABCDEF"),
)
BENCHMARK = RETURNS[list(MIX)] @ pd.Series(MIX)
MARKET = synthetic_market(150, 130, 3)
# Far from a proof in a minute, so it runs until it is stopped.
ENDLESS = {"solver": "milp", "time_limit": 300, "max_assets": 20}


class Blocking:
    """Calls an async object as if it were the sync one, so that one test serves both."""

    def __init__(self, target, runner):
        self._target, self._runner = target, runner

    def __getattr__(self, name):
        found = getattr(self._target, name)
        return (lambda *a, **k: self._settle(found(*a, **k))) if callable(found) else found

    def _settle(self, value):
        if inspect.isasyncgen(value):
            return iter(lambda: self._runner.run(self._next(value)), None)
        if inspect.iscoroutine(value):
            value = self._runner.run(value)
        return Blocking(value, self._runner) if isinstance(value, sdk.AsyncJob) else value

    async def _next(self, items):
        return await anext(items, None)


@pytest.fixture(params=["sync", "async"])
def client(request, service):
    if request.param == "sync":
        with sdk.Client(service.url) as client:
            yield client
    else:
        with asyncio.Runner() as runner:
            client = Blocking(sdk.AsyncClient(service.url), runner)
            yield client
            client.aclose()


def test_solve_finds_the_mix_behind_a_shuffled_benchmark(client):
    result = client.solve(RETURNS, BENCHMARK.sample(frac=1, random_state=0), max_assets=2)
    weights = result.weights_series()
    assert list(weights.index) == ["E", "B"]
    assert weights.to_dict() == pytest.approx(MIX, abs=1e-6)
    assert result.metrics.periods_per_year == 252


def test_evaluate_takes_prices_newest_first_and_a_series_of_weights(client):
    prices = (1 + RETURNS.assign(SPX=BENCHMARK)).cumprod()[::-1]
    weights = pd.Series({"A": 1.0})
    judged = client.evaluate(prices, "SPX", values="prices", weights=weights, max_weight=0.5)
    assert judged.objective == pytest.approx((RETURNS["A"] - BENCHMARK)[1:].abs().sum())
    assert [broken.name for broken in judged.violations] == ["max_weight"]


def test_a_large_matrix_gives_the_exact_answer_and_leaves_no_dataset(client):
    returns = np.random.default_rng(2).normal(0, 0.01, (3000, 8))
    job = client.submit_solve(returns, returns[:, [1, 4]] @ [0.25, 0.75], objective="rms")
    weights = job.result().weights
    assert (weights["S2"], weights["S5"]) == pytest.approx((0.25, 0.75), abs=1e-5)
    assert job.info.dataset_id is None


@pytest.mark.parametrize("copies", [1, 100])
def test_a_gap_is_refused_by_name_in_json_and_in_binary(client, copies):
    returns = pd.concat([RETURNS] * copies, ignore_index=True)
    returns.loc[7, "C"] = np.nan
    with pytest.raises(sdk.InvalidRequestError, match=r"\bC\b") as caught:
        client.solve(returns, list(BENCHMARK) * copies)
    assert caught.value.field.startswith("data.returns")


def test_a_misspelt_keyword_is_refused_by_name(client):
    with pytest.raises(sdk.InvalidRequestError, match="max_asets"):
        client.solve(RETURNS, BENCHMARK, max_asets=2)


def test_an_impossible_mandate_raises_with_its_conflict(client):
    groups = [{"name": f"only {name}", "assets": [name], "min": 0.2} for name in "ABC"]
    with pytest.raises(sdk.InfeasibleError) as caught:
        client.solve(RETURNS, BENCHMARK, max_assets=2, groups=groups)
    assert "max_assets" in caught.value.conflict.constraints


def test_a_job_streams_times_out_cancels_and_is_deleted(client):
    job = client.submit_solve(MARKET.returns, MARKET.benchmark, **ENDLESS)
    try:
        assert any(e.progress.latest and e.progress.latest.weights for e in job.events())
        with pytest.raises(sdk.WaitTimeoutError):
            job.result(timeout=0.05)
    finally:
        best = job.cancel()
    assert sum(best.weights.values()) == pytest.approx(1)
    with pytest.raises(sdk.JobCancelledError) as caught:
        client.job(job.id).result()
    assert caught.value.result == best
    assert job.id in [each.id for each in client.jobs(state="cancelled", page_size=1)]
    job.delete()
    with pytest.raises(sdk.NotFoundError):
        job.refresh()


def test_one_key_makes_one_job_with_a_report_and_weights(client):
    key = str(uuid.uuid4())
    job, again = (client.submit_solve(RETURNS, BENCHMARK, idempotency_key=key) for _ in range(2))
    assert job.id == again.id
    assert list(job.events())[-1].state == "succeeded"
    assert "<html" in job.report()
    table = pd.read_csv(io.BytesIO(job.weights_csv()), index_col="asset")
    assert table["weight"].to_dict() == pytest.approx(job.result().weights)


def test_a_file_and_its_frame_are_one_dataset(client, tmp_path):
    frame = RETURNS.assign(SPX=BENCHMARK).round(12)
    frame.to_csv(tmp_path / "returns.csv")
    dataset = client.upload(tmp_path / "returns.csv", "SPX")
    assert client.upload(frame, "SPX").id == dataset.id
    assert client.dataset(dataset.id).assets == list("ABCDEF")
    assert dataset.id in [each.id for each in client.datasets(page_size=2)]
    assert client.solve(dataset, assets=["A"]).weights == pytest.approx({"A": 1})
    client.delete_dataset(dataset.id)
    with pytest.raises(sdk.NotFoundError):
        client.solve(dataset)


def test_a_covariance_frame_meets_a_dataset_by_name(client):
    variances = pd.Series([6.0, 5, 4, 3, 2, 1], list("FEDCBA"))
    covariance = pd.DataFrame(np.diag(variances), variances.index, variances.index)
    dataset = client.upload(RETURNS, BENCHMARK)
    objective = {"type": "min_variance", "covariance": covariance}
    for names in (None, ["E", "A", "C"]):
        result = client.solve({"dataset_id": dataset.id}, assets=names, objective=objective)
        inverse = 1 / variances[names or variances.index]
        assert result.weights == pytest.approx((inverse / inverse.sum()).to_dict(), abs=1e-5)


def test_polars_frames_state_the_data_and_the_sectors(client):
    returns = pl.from_pandas(RETURNS.assign(SPX=BENCHMARK).reset_index())
    sectors = pl.DataFrame({"asset": list("FEDCBA"), "sector": list("xxxyyy")})
    result = client.solve(returns, "SPX", groups=sdk.groups_from(sectors, max=0.6))
    assert result.weights_series().filter(list("DEF")).sum() == pytest.approx(0.6)


@pytest.mark.parametrize("route", ["solve", "track"])
def test_a_fund_needs_no_history(client, route):
    result = getattr(client, route)(**FUND, max_assets=2)
    assert result.weights == pytest.approx({"A": 0.6, "B": 0.4})
    assert result.risk.tracking_error == pytest.approx(0.0006**0.5)
    orders = {order.asset: (order.side, order.quantity) for order in result.orders}
    assert orders == {"C": ("sell", pytest.approx(50)), "B": ("buy", pytest.approx(20))}
    judged = client.evaluate(weights=result.weights, **FUND)
    assert judged.risk.tracking_error == pytest.approx(0.0006**0.5)


def test_orders_come_as_a_table(client):
    job = client.submit_solve(**FUND, max_assets=2)
    job.wait()
    table = pd.read_csv(io.BytesIO(job.orders_csv()))
    assert table[["asset", "side"]].to_numpy().tolist() == [["C", "sell"], ["B", "buy"]]


def test_track_gives_what_the_library_gives(client):
    benchmark = RETURNS.mean(axis=1)[::-1]
    options = {"max_assets": 3, "max_weight": pd.Series({"A": 0.1}), "max_iterations": 20}
    served = client.track(RETURNS, benchmark, **options)
    local = trackfolio.track(RETURNS, benchmark, **options)
    pd.testing.assert_series_equal(served.weights_series(), local.weights_series())
    assert served.objective == pytest.approx(served.risk.tracking_error)


def test_a_job_is_found_by_its_metadata_and_gives_its_request(client):
    metadata = {"run": str(uuid.uuid4()), "live": False, "attempt": 2}
    job = client.submit_solve(RETURNS, BENCHMARK, max_assets=2, metadata=metadata)
    assert [each.metadata for each in client.jobs(metadata=metadata)] == [metadata]
    assert list(client.jobs(metadata=metadata | {"live": True})) == []
    assert "max_assets': 2" in str(job.request())


def test_several_files_are_one_dataset(client, tmp_path):
    prices = 100 * (1 + RETURNS.assign(SPX=BENCHMARK)).cumprod().rename_axis("Date")
    for name in ("B", "E", "SPX"):
        prices[name].rename("Close").to_csv(tmp_path / f"{name}.csv")
    (tmp_path / "README.txt").write_text("Not a table.")
    paths = sorted(tmp_path.glob("*.csv"))
    sources = (tmp_path, paths, {path.stem: path.read_bytes() for path in paths})
    datasets = [client.upload(source, "SPX") for source in sources]
    assert len({dataset.id for dataset in datasets}) == 1
    assert datasets[0].assets == ["B", "E"]
    assert client.solve(datasets[0]).weights == pytest.approx(MIX, abs=1e-6)

    weights = pd.DataFrame([MIX], prices.index[:1])
    prices.to_csv(tmp_path / "all.csv")
    for source in (RETURNS.assign(SPX=BENCHMARK), tmp_path / "all.csv"):
        assert client.upload(source, "SPX", benchmark_weights=weights).has_benchmark_weights


def test_the_studies(client):
    late = RETURNS.assign(F=RETURNS["F"].iloc[15:])
    study = client.backtest(late, BENCHMARK, schedule={"window": 20, "step": 20}, max_assets=2)
    assert [window.eligible for window in study.windows] == [5, 6]
    assert study.windows[0].weights_series().to_dict() == pytest.approx(MIX, abs=1e-6)

    one, two = client.frontier(RETURNS, BENCHMARK, sweep={"values": [1, 2]}).points
    assert (list(one.weights), two.objective) == (["E"], pytest.approx(0, abs=1e-7))

    models = [{"name": "absolute"}, {"name": "rms", "objective": {"type": "rms"}}]
    rows = client.compare(RETURNS, BENCHMARK, models=models, max_assets=2).rows
    assert [row.weights for row in rows] == [pytest.approx(MIX, abs=1e-5)] * 2

    stress = client.stress(RETURNS, BENCHMARK, weights=MIX, paths=20, seed=1)
    assert (stress.bull.paths, stress.bull.te.mean) == (20, pytest.approx(0, abs=1e-9))


def test_probes(client):
    assert client.health().status == "ok"
    assert client.readiness().workers >= 1
    assert "# TYPE" in client.metrics()


def test_a_cancelled_task_cancels_its_job(service):
    async def abandon():
        async with sdk.AsyncClient(service.url) as client:
            before = {job.id async for job in client.jobs(state="running")}
            task = asyncio.create_task(client.solve(MARKET.returns, MARKET.benchmark, **ENDLESS))
            async with asyncio.timeout(120):
                while not (new := {job.id async for job in client.jobs(state="running")} - before):
                    await asyncio.sleep(0.1)
            await asyncio.sleep(0.2)
            task.cancel()
            await asyncio.wait([task])
            return await (await client.job(new.pop())).wait(60)

    assert asyncio.run(abandon()).state == "cancelled"
