"""The dataset routes, on the running service."""

import gzip
import json

import numpy as np
import pytest

from tests.support.files import ASSETS, LONG, PRICES, bars, npy, saved

CSV = PRICES.to_csv().encode()
DAYS = list(PRICES.index.strftime("%Y-%m-%d"))
LABELS = {"assets": ASSETS, "dates": DAYS, "benchmark": PRICES.SPX.tolist()}
OBJECT = {**LABELS, "prices": PRICES[ASSETS].to_numpy().tolist()}
SOLVER = {"seed": 0, "time_limit": 5}


def upload(client, content=None, status=201, **request):
    request.setdefault("params", {"benchmark": "spx"})
    reply = client.post("/v1/datasets", content=content, **request)
    assert reply.status_code == status, reply.text
    return reply.json()


def finished(client, route, **body):
    reply = client.post(f"/v1/{route}?wait=60", json={"solver": SOLVER, **body})
    assert reply.status_code == 200, reply.text
    assert reply.json()["state"] == "succeeded", reply.text
    return reply.json()["result"]


def test_every_way_of_sending_gives_one_dataset(client):
    matrix = npy(PRICES[ASSETS].to_numpy())
    labelled = {"file": ("m.npy", matrix), "labels": ("l.json", json.dumps(LABELS))}
    replies = [
        upload(client, CSV, headers={"Content-Type": "application/x-www-form-urlencoded"}),
        upload(client, gzip.compress(CSV), headers={"Content-Encoding": "gzip"}),
        upload(client, gzip.compress(CSV)),
        upload(client, files={"file": ("prices.csv.gz", gzip.compress(CSV))}, data={"labels": ""}),
        upload(client, files={"file": ("prices.xlsx", saved(PRICES.to_excel))}),
        upload(client, saved(LONG.to_parquet)),
        upload(client, files=[("file", (f"{n}.csv", bars(PRICES[n]).to_csv())) for n in PRICES]),
        upload(client, json=OBJECT, params={}),
        upload(client, json.dumps(OBJECT).encode("utf-16"), params={}),
        upload(client, files=labelled, params={"values": "prices"}),
    ]
    assert len({reply["id"] for reply in replies}) == 1
    expected = {"assets": ASSETS, "periods": 29, "start": DAYS[1], "end": DAYS[-1], "warnings": []}
    assert {name: replies[0][name] for name in expected} == expected


def test_read_list_and_delete(client):
    created = [upload(client, PRICES[:rows].to_csv()) for rows in (11, 12)]
    assert client.get(f"/v1/datasets/{created[0]['id']}").json() == created[0]
    first = client.get("/v1/datasets?limit=1").json()
    second = client.get("/v1/datasets", params={"limit": 1, "cursor": first["next_cursor"]}).json()
    listed = [(item["id"], item["n_assets"]) for item in first["items"] + second["items"]]
    assert listed == [(created[1]["id"], 3), (created[0]["id"], 3)]
    place = f"/v1/datasets/{created[0]['id']}"
    statuses = [call(place).status_code for call in (client.delete, client.get, client.delete)]
    assert statuses == [204, 404, 404]


@pytest.mark.parametrize("span", [{"start": DAYS[6], "end": DAYS[20]}, {"rows": [5, 20]}])
def test_a_solve_takes_a_span_and_a_subset(client, span):
    data = {"dataset_id": upload(client, CSV)["id"], "assets": ["0005", "NA"], **span}
    result = finished(client, "solve", data=data, objective={"type": "rms"})
    index, _, a, b = PRICES.pct_change()[6:21].to_numpy().T
    weight = (index - b) @ (a - b) / ((a - b) @ (a - b))
    assert result["weights"] == pytest.approx({"NA": weight, "0005": 1 - weight}, abs=1e-6)


def test_gaps_are_kept_for_a_backtest_alone(client):
    prices = PRICES.copy()
    prices.iloc[:8, 1] = prices.iloc[24:, 2] = np.nan
    assert "'Nestlé' has no value at 2024-01-02" in upload(client, prices.to_csv(), 422)["detail"]
    kept = upload(client, prices.to_csv(), params={"benchmark": "SPX", "missing": "keep"})
    assert kept["gaps"] == 8 + 6
    data = {"dataset_id": kept["id"]}
    refused = client.post("/v1/solve", json={"data": data})
    assert (refused.status_code, "'Nestlé'" in refused.json()["detail"]) == (422, True)
    assert finished(client, "solve", data={**data, "rows": [8, 23]})["weights"]
    result = finished(client, "backtest", data=data, schedule={"window": 10, "step": 5})
    held = [set(window["weights"]) for window in result["windows"]]
    assert ["Nestlé" in assets for assets in held] == [False, False, True, True]
    assert "NA" not in held[3]
    assert np.isfinite(result["returns"]).sum() == 19


def test_a_job_hears_what_is_wrong_with_the_part_that_it_uses(client):
    prices = PRICES.copy()
    prices.loc[DAYS[20] :, "NA"] /= 2
    files = [("file", prices[ASSETS].to_csv()), ("file", prices.SPX.drop(DAYS[25]).to_csv())]
    dataset = upload(client, files=files)
    assert [each["at"] for each in dataset["joined"]] == [[DAYS[25]], []]
    split, unmatched = dataset["warnings"]
    assert (f"'NA' at {DAYS[20]}" in split, DAYS[25] in unmatched) == (True, True)

    def heard(**part):
        result = finished(client, "solve", data={"dataset_id": dataset["id"], **part})
        return [warning for warning in result["warnings"] if warning in dataset["warnings"]]

    assert heard() == [split, unmatched]
    assert heard(assets=["0005"]) == [unmatched]
    assert heard(end=DAYS[19]) == []


def test_the_index_weights_by_date_reach_a_solve(client):
    by_date = {DAYS[0]: {"NA": 1.0}, DAYS[9]: {"NA": 0.25, "0005": 0.75}}
    table = f"Date,NA,0005\n{DAYS[0]},100,\n{DAYS[9]},25,75\n"
    dataset = upload(client, files={"file": CSV, "benchmark_weights": table})
    assert dataset["has_benchmark_weights"]
    same = upload(client, json={**OBJECT, "benchmark_weights": by_date}, params={})
    assert same["id"] == dataset["id"] != upload(client, CSV)["id"]
    data = {"dataset_id": dataset["id"]}
    result = finished(client, "solve", data=data, objective={"type": "tracking_error"})
    assert result["weights"] == pytest.approx(by_date[DAYS[9]], abs=1e-4)


def test_nulls_in_a_data_object_are_gaps(client):
    data = {"assets": ["A"], "prices": [[8], [None], [10]], "benchmark": [4, 5, None]}
    assert upload(client, status=422, json=data, params={})["field"] == "missing"
    repairs = upload(client, json=data, params={"missing": "carry_forward"})["repairs"]
    assert [(each["asset"], each["at"]) for each in repairs] == [
        ("benchmark", ["row 2"]),
        ("A", ["row 1"]),
    ]


def test_a_data_object_is_taken_at_its_word(client):
    data = {"assets": ["benchmark"], "returns": [[1.0], [-0.5]], "benchmark": [0.5, -0.25]}
    assert upload(client, json=data, params={})["periods"] == 2


@pytest.mark.parametrize(
    ("request_", "status", "cause"),
    [
        ({"content": b""}, 422, "empty"),
        ({"content": CSV, "params": {"benchmrk": "SPX"}}, 422, "benchmrk"),
        ({"content": CSV, "params": {"missing": "zero"}}, 422, "drop_assets"),
        ({"content": gzip.compress(CSV)[:-9]}, 400, "gzip"),
        ({"content": b"1," * 300_000}, 413, "columns"),
        ({"content": CSV, "headers": {"Content-Type": "multipart/form-data"}}, 422, "boundary"),
        ({"files": {"file": CSV}, "data": {"benchmark": "SPX"}}, 422, "query string"),
        ({"files": {"file": CSV, "labels": b"{}"}}, 422, "only with an .npy"),
        ({"files": {"file": npy(np.ones((2, 2))), "labels": json.dumps(LABELS)}}, 422, "2 columns"),
        ({"json": {**OBJECT, "dataset": 1}}, 422, "dataset"),
        ({"json": OBJECT, "params": {"values": "returns"}}, 422, "says prices"),
        ({"json": OBJECT, "params": {"benchmark": "NA"}}, 422, "its own benchmark"),
        ({"json": {"returns": []}, "params": {}}, 422, "at least one row"),
    ],
    ids=range(13),
)
def test_refusals_are_problems(client, request_, status, cause):
    assert cause in upload(client, status=status, **request_)["detail"]


def test_swagger_opens_on_a_file_chooser(client):
    route = client.get("/openapi.json").json()["paths"]["/v1/datasets"]["post"]
    kind, form = next(iter(route["requestBody"]["content"].items()))
    assert kind == "multipart/form-data"
    assert form["schema"]["properties"]["file"]["format"] == "binary"
