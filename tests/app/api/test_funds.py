"""Risk models and orders over HTTP, on three assets whose answers work out by hand."""

import csv
import io
import json
from math import sqrt

import numpy as np
import pytest

from tests.support.api import DATA, SMALL, app_client, problem
from tests.support.funds import independent_assets

# Without C, its 0.2 is best split evenly. Each active weight has a variance of 0.01.
FUND = independent_assets([0.5, 0.3, 0.2], constraints={"max_assets": 2}, solver={"time_limit": 1})
WEIGHTS = pytest.approx({"A": 0.6, "B": 0.4}, abs=1e-6)
ERROR = pytest.approx(sqrt(0.01 * (0.1**2 + 0.1**2 + 0.2**2)), rel=1e-6)
ACCOUNT = {"quantities": {"A": 50, "C": 10}, "prices": {"A": 10, "B": 20, "C": 50}, "cash": 0}


def with_model(**changes):
    return FUND | {"risk_model": FUND["risk_model"] | changes}


def finished(client, route="solve", **sent):
    job = client.post(f"/v1/{route}?wait=60", **sent).json()
    assert job.get("state") == "succeeded", job
    return job


def orders(client, request):
    reply = client.get(f"/v1/jobs/{finished(client, json=request)['id']}/orders.csv")
    assert reply.status_code == 200, reply.text
    header, *rows = csv.reader(io.StringIO(reply.text))
    assert ",".join(header) == (
        "asset,side,quantity,price,value,cost,weight_before,weight_after,weight_change"
    )
    return [[*row[:2], *(float(cell) if cell else None for cell in row[2:])] for row in rows]


def near(*rows):
    return [pytest.approx(row, abs=1e-3) for row in rows]


def test_a_solve_needs_no_data_and_accounts_for_its_model(client):
    job = finished(client, json=FUND)
    assert (job["result"]["weights"], job["result"]["objective"]) == (WEIGHTS, ERROR)
    request = client.get(f"/v1/jobs/{job['id']}/request").json()
    assert (request["data"], request["objective"]["type"]) == (None, "tracking_error")
    assert (request["risk_model"]["n_assets"], request["risk_model"]["factors"]) == (3, ["market"])
    for name in ("report", "weights.csv"):
        assert client.get(f"/v1/jobs/{job['id']}/{name}").status_code == 200


def test_data_is_matched_by_name_and_a_model_may_come_in_binary(client):
    data = {"assets": ["C", "A", "B"], "returns": DATA["returns"]}
    plain = finished(client, json=FUND | {"data": data}, headers={"Idempotency-Key": "fund"})
    assert plain["result"]["weights"] == WEIGHTS
    files = {}
    request = json.loads(json.dumps(FUND | {"data": data}))
    for path in ("data.returns", "risk_model.exposures", "risk_model.factor_covariance"):
        holder, name = path.split(".")
        files[name] = io.BytesIO()
        np.save(files[name], request[holder].pop(name))
    files["request"] = (None, json.dumps(request))
    assert finished(client, files=files, headers={"Idempotency-Key": "fund"})["id"] == plain["id"]
    assert finished(client, files=files)["result"]["weights"] == WEIGHTS
    other = with_model(exposures=[[1], [1], [1.5]]) | {"data": data}
    reply = client.post("/v1/solve", json=other, headers={"Idempotency-Key": "fund"})
    problem(reply, 422, "idempotency_conflict")


def test_an_evaluation_a_frontier_and_a_comparison_need_no_data(client):
    terms = independent_assets([0.5, 0.3, 0.2], weights={"A": 0.6, "B": 0.4})
    assert client.post("/v1/evaluate", json=terms).json()["risk"]["tracking_error"] == ERROR
    sweep = {"parameter": "max_assets", "values": [2, 3]}
    frontier = finished(client, "frontier", json=FUND | {"sweep": sweep})
    points = frontier["result"]["points"]
    assert [point["objective"] for point in points] == [ERROR, pytest.approx(0, abs=1e-6)]
    comparison = finished(client, "compare", json=FUND | {"models": [{"name": "Two"}]})
    assert comparison["result"]["rows"][0]["weights"] == WEIGHTS
    for job in (frontier, comparison):
        problem(client.get(f"/v1/jobs/{job['id']}/orders.csv"), 409, "no_orders")
        assert client.get(f"/v1/jobs/{job['id']}/report").status_code == 200


SCHEDULE = {"schedule": {"window": 2, "step": 1}}


@pytest.mark.parametrize(
    ("route", "request_", "field", "words"),
    [
        ("solve", {}, "data", "risk_model"),
        ("evaluate", {"weights": {"A": 1}}, "data", "risk_model"),
        ("backtest", FUND | SCHEDULE, "data", "required"),
        ("solve", FUND | {"holdout": 0.5}, "holdout", ""),
        ("solve", with_model(exposures=[[1], [1]]), "risk_model.exposures", "2 rows"),
        ("solve", with_model(exposures=[]), "risk_model.exposures", "0 rows"),
        ("solve", with_model(exposures=[[1], [1, 2], [1]]), "risk_model.exposures[1]", "factor"),
        ("solve", with_model(exposures=[[1], ["x"], [1]]), "risk_model.exposures[1][0]", "market"),
        ("solve", with_model(exposures=[[1], [None], [1]]), "risk_model.exposures", "'B'"),
        ("solve", with_model(exposures=[1, 1, 1]), "risk_model.exposures[0]", "factor"),
        ("solve", with_model(factor_covariance=[[1, 0]]), "risk_model.factor_covariance", "2 val"),
        ("solve", with_model(specific_variances=[1, -1, 1]), "risk_model.specific_variances", "B"),
    ],
)
def test_a_bad_request_names_its_field(client, route, request_, field, words):
    refusal = problem(client.post(f"/v1/{route}", json=request_), 422, "invalid_request")
    assert (refusal["field"], words in refusal["detail"]) == (field, True), refusal["detail"]


def test_a_large_model_passes_the_default_limits_and_not_lower_ones(idle_redis):
    chance = np.random.default_rng(0)
    names = [f"S{number}" for number in range(20_000)]
    model = {
        "assets": names,
        "factors": names[:100],
        "exposures": chance.integers(0, 2, (20_000, 100)).tolist(),
        "factor_covariance": (np.eye(100) * 1e-4).tolist(),
        "specific_variances": [0.04] * 20_000,
        "periods_per_year": 1,
    }
    body = json.dumps({"risk_model": model, "benchmark_weights": dict.fromkeys(names, 1 / 20_000)})
    with app_client(idle_redis) as client:
        assert client.post("/v1/solve", content=body).status_code == 202
    for setting in ("max_assets", "max_cells"):
        with app_client(idle_redis, **{setting: 1000}) as client:
            refusal = problem(client.post("/v1/solve", content=body), 413)
        assert (refusal["field"], setting.upper() in refusal["detail"]) == ("risk_model", True)


def test_an_account_gets_its_orders_in_shares_with_sales_first(client):
    assert orders(client, FUND | {"account": ACCOUNT}) == near(
        ["C", "sell", 10, 50, 500, 0, 0.5, 0, -0.5],
        ["A", "buy", 10, 10, 100, 0, 0.5, 0.6, 0.1],
        ["B", "buy", 20, 20, 400, 0, 0, 0.4, 0.4],
    )


def test_lots_bought_from_cash_are_orders_too(client):
    lots = {"budget": 1000, "prices": {"A": 10, "B": 25, "C": 7}}
    assert orders(client, SMALL | {"lots": lots}) == near(
        ["A", "buy", 25, 10, 250, 0, 0, 0.25, 0.25],
        ["B", "buy", 30, 25, 750, 0, 0, 0.75, 0.75],
    )


def test_holdings_alone_give_orders_in_weights(client):
    unpriced = [None] * 4
    assert orders(client, SMALL | {"holdings": {"A": 0.25, "=X": 0.75}}) == near(
        ["'=X", "sell", *unpriced, 0.75, 0, -0.75],
        ["B", "buy", *unpriced, 0, 0.75, 0.75],
    )
    kept = {"holdings": {"A": 0.5, "C": 0.5}, "constraints": {"max_turnover": 0}}
    assert orders(client, SMALL | kept) == []


def test_no_table_is_given_where_there_is_nothing_to_go_by(client):
    job = finished(client, json=SMALL)
    problem(client.get(f"/v1/jobs/{job['id']}/orders.csv"), 409, "no_orders")
    pairs = [
        {"name": pair, "coefficients": dict.fromkeys(pair, 1), "min": 0.7}
        for pair in ("AB", "BC", "AC")
    ]
    job = finished(client, json=SMALL | {"holdings": {"A": 1}, "constraints": {"linear": pairs}})
    problem(client.get(f"/v1/jobs/{job['id']}/orders.csv"), 409, "no_portfolio")
