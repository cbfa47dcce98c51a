"""Studies on the real service, with its two workers."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.api import SMALL, events, long_solve
from tests.support.service import eventually
from tests.support.studies import inline, study
from trackfolio.synthetic import synthetic_market

MARKET = synthetic_market(10, 60, 1)
SEARCH = {"max_iterations": 5, "time_limit": 60}
SCHEDULE = {"window": 30, "step": 5}


@pytest.fixture
def client(service):
    with service.client() as http:
        yield http


@pytest.fixture
def submit(client):
    paths = []

    def post(kind, request):
        reply = client.post(f"/v1/{kind}", json=request)
        assert reply.status_code in (200, 202), reply.text
        paths.append(reply.headers["location"])
        return paths[-1]

    yield post
    for path in paths:
        client.delete(path)


def parts_started(service, path):
    return [e["part"] for e in service.events("part_started") if path.endswith(e["job_id"])]


@pytest.mark.parametrize("limits", [{"max_assets": 4}, {"max_assets": 4, "max_turnover": 0.2}])
def test_a_backtest_with_gaps_gives_the_same_answer_on_the_workers(client, submit, limits):
    returns = MARKET.returns.copy()
    returns[:8, 0] = returns[47:, 1] = np.nan
    market = replace(MARKET, returns=returns)
    request = {"schedule": SCHEDULE, "constraints": limits, "solver": SEARCH}
    with client.stream(
        "GET", submit("backtest", {**request, "data": inline(market)}) + "/events"
    ) as s:
        jobs = [job for _, job in events(s)]
    counts = [job["progress"]["parts_done"] for job in jobs]
    assert counts == sorted(counts)
    assert (jobs[-1]["state"], counts[-1], jobs[-1]["progress"]["parts_total"]) == (
        "succeeded",
        6,
        6,
    )
    assert jobs[-1]["result"]["returns"] == pytest.approx(
        study("backtest", market, **request).returns
    )


def test_parts_run_side_by_side_and_a_cancel_reaches_them_all(service, client, submit):
    request = {**long_solve(), "sweep": {"values": [10, 11, 12, 13]}, "holdout": 0}
    path = submit("frontier", request)
    eventually(lambda: len(parts_started(service, path)) >= 2, 120)
    job = client.post(f"{path}/cancel", params={"wait": 60}).json()
    assert (job["state"], job["result"]["complete"]) == ("cancelled", False)
    assert sorted(parts_started(service, path)) == [0, 1]
    assert [point["status"] for point in job["result"]["points"][2:]] == ["not_run"] * 2


def test_a_quick_solve_overtakes_a_long_study_whose_cancel_keeps_its_windows(client, submit):
    request = {**long_solve(), "schedule": {"window": 60, "step": 1, "type": "expanding"}}
    path = submit("backtest", request | {"solver": {"type": "milp", "time_limit": 1}})
    eventually(lambda: client.get(path).json()["progress"]["parts_done"] >= 2, 120)
    assert client.get(submit("solve", SMALL), params={"wait": 60}).json()["state"] == "succeeded"
    job = client.post(f"{path}/cancel", params={"wait": 60}).json()
    assert job["state"] == "cancelled"
    assert 1 <= len(job["result"]["windows"]) == len(job["result"]["returns"]) < 30


def test_a_study_past_the_services_limits_is_refused(client):
    request = {"data": inline(MARKET), "schedule": {"window": 10, "step": 1}}
    reply = client.post("/v1/backtest", json={**request, "solver": {"time_limit": 3600}})
    assert reply.status_code == 422
    assert "time limits" in reply.json()["detail"]
