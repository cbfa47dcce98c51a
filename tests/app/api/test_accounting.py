"""A job's request and its metadata. No worker is needed, so the jobs stay queued."""

import hashlib
import io
import json
import struct

import numpy as np
import pytest

from tests.support.api import DATA, SMALL, app_client, problem
from tests.support.service import RedisServer
from trackfolio.service import KINDS
from trackfolio_app.api.examples import examples_of


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    server = RedisServer(tmp_path_factory.mktemp("accounting")).start()
    with app_client(server) as http:
        yield http
    server.stop()


def request_of(client, route="solve", **sent):
    reply = client.post(f"/v1/{route}", **sent)
    assert reply.status_code == 202, reply.text
    return client.get(f"{reply.headers['location']}/request").json()


def test_a_request_comes_back_with_its_defaults_and_a_digest_worked_by_hand(client):
    request = request_of(client, json={**SMALL, "constraints": {"max_assets": 2}})
    assert (request["objective"]["type"], request["solver"]["seed"]) == ("absolute", 0)
    assert request["constraints"].items() >= {"max_assets": 2, "allow_short": False}.items()
    header = (
        b'{"format":1,"assets":["A","B","C"],"periods":4,"benchmark":true,'
        b'"return_type":"simple","dates":null}'
    )
    header += b" " * (-(4 + len(header)) % 8)
    numbers = [cell for row in DATA["returns"] for cell in row] + DATA["benchmark"]
    stored = struct.pack("<I", len(header)) + header + struct.pack("<16d", *numbers)
    digest = hashlib.sha256(stored).hexdigest()
    assert request["data"] == {"digest": digest, "n_assets": 3, "periods": 4, "dataset_id": None}


def test_the_digest_is_of_the_data_that_the_job_saw_however_it_came(client):
    returns = np.array(DATA["returns"])[1:, :2]
    labels = {"assets": ["A", "B"], "benchmark": DATA["benchmark"][1:]}
    inline = request_of(client, json={"data": {**labels, "returns": returns.tolist()}})
    npy = io.BytesIO()
    np.save(npy, returns)
    files = {"request": (None, json.dumps({"data": labels})), "returns": npy.getvalue()}
    assert request_of(client, files=files) == inline

    dataset_id = client.post("/v1/datasets", json=DATA).json()["id"]
    selection = {"dataset_id": dataset_id, "rows": [1, 4], "assets": ["A", "B"]}
    path = client.post("/v1/solve", json={"data": selection}).headers["location"]
    client.delete(f"/v1/datasets/{dataset_id}")
    assert (
        client.get(f"{path}/request").json()["data"].items() >= (inline["data"] | selection).items()
    )

    returns[0, 0] += 1e-15
    other = request_of(client, json={"data": {**labels, "returns": returns.tolist()}})
    assert other["data"]["digest"] != inline["data"]["digest"]


def test_index_weights_are_read_as_a_matrix_from_json_or_binary(client):
    weights = [[0.25, 0.75, 0.0]] * 4
    inline = request_of(client, json={"data": DATA | {"benchmark_weights": weights}})
    npy = io.BytesIO()
    np.save(npy, weights)
    files = {"request": (None, json.dumps(SMALL)), "benchmark_weights": npy.getvalue()}
    assert request_of(client, files=files) == inline != request_of(client, json=SMALL)
    bad = {"data": DATA | {"benchmark_weights": [[0.25, "x", 0]]}}
    assert "'B'" in problem(client.post("/v1/solve", json=bad), 422)["detail"]


@pytest.mark.parametrize(
    ("route", "name"), [(route, name) for route in KINDS for name in examples_of(route)]
)
def test_a_request_with_its_data_put_back_is_the_same_request(client, route, name):
    sent = examples_of(route)[name]["value"] | {"metadata": {"example": name}}
    request = request_of(client, route, json=sent)
    assert request["metadata"] == {"example": name}
    by_digest = {field: sent[field] for field in ("data", "risk_model") if field in sent}
    assert request_of(client, route, json=request | by_digest) == request


def test_metadata_comes_back_and_filters_the_list(client):
    labels = [
        {"fund": "Ä:1", "order": 7, "live": True},
        {"fund": "Ä:1", "order": 8, "size": 0.5},
        {"fund": "Ä", "order": "7", "live": 1, "note": ""},
    ]
    jobs = [client.post("/v1/solve", json={**SMALL, "metadata": each}).json() for each in labels]
    assert json.dumps([job["metadata"] for job in jobs]) == json.dumps(labels)

    def listed(*wanted, **query):
        page = client.get("/v1/jobs", params={"metadata": wanted, **query}).json()
        return [jobs.index(item | {"result": None}) for item in page["items"]], page["next_cursor"]

    assert listed("fund:Ä:1") == ([1, 0], None)
    assert listed("order:7")[0] == [2, 0]
    assert listed("fund:Ä:1", "order:7")[0] == listed("live:true")[0] == [0]
    assert (listed("size:0.5")[0], listed("note:")[0]) == ([1], [2])
    assert listed("order:7", "order:8")[0] == listed("order:7", state="failed")[0] == []
    first, cursor = listed("order:7", limit=1)
    assert (first, listed("order:7", cursor=cursor)) == ([2], ([0], None))
    assert "KEY:VALUE" in problem(client.get("/v1/jobs?metadata=fund"), 422)["detail"]


@pytest.mark.parametrize(
    "metadata",
    [
        "alpha",
        {"fund": {"name": "alpha"}},
        {"fund": None},
        {"fund": "x" * 501},
        {"a:b": "c"},
        {"": "c"},
        dict.fromkeys(map(str, range(33)), "c"),
    ],
)
def test_bad_metadata_is_refused_by_name(client, metadata):
    reply = client.post("/v1/solve", json={**SMALL, "metadata": metadata})
    assert problem(reply, 422, "invalid_request")["field"].startswith("metadata")
