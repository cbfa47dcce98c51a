"""Every later release must open what this one stored.

format_1.json is a Redis caught with a dataset and a finished, a failed, a running and a queued
job. Never regenerate it: a new format gets a sample of its own.
"""

import json
from pathlib import Path

import pytest

from tests.support.stored import restored_client

SAMPLE = json.loads(Path(__file__).with_name("format_1.json").read_text())
IDS = SAMPLE["ids"]
# The benchmark is this mix of two of the three assets, so every objective recovers it.
WEIGHTS = pytest.approx({"AAA": 0.75, "BBB": 0.25}, abs=1e-5)


@pytest.fixture(scope="module")
def client():
    with restored_client(SAMPLE["keys"]) as client:
        yield client


def held(job):
    return {name: weight for name, weight in job["result"]["weights"].items() if weight > 1e-5}


@pytest.mark.parametrize("state", ["succeeded", "running", "queued"])
def test_its_jobs_end_with_their_portfolios(client, state):
    job = client.get(f"/v1/jobs/{IDS[state]}?wait=60").json()
    assert job["state"] == "succeeded"
    assert held(job) == WEIGHTS


def test_its_failed_job_still_says_why(client):
    assert client.get(f"/v1/jobs/{IDS['failed']}").json()["error"]["code"] == "worker_lost"
    listed = [job["id"] for job in client.get("/v1/jobs").json()["items"]]
    assert listed[-4:] == [IDS[state] for state in ("queued", "running", "failed", "succeeded")]


def test_its_dataset_solves(client):
    dataset = client.get(f"/v1/datasets/{IDS['dataset']}").json()
    assert (dataset["assets"], dataset["periods"]) == (["AAA", "BBB", "Ç"], 5)
    data = {"dataset_id": IDS["dataset"], "start": "2024-01-02"}
    assert held(client.post("/v1/solve?wait=60", json={"data": data}).json()) == WEIGHTS


def test_its_idempotency_key_is_honoured(client):
    headers = {"Idempotency-Key": "order-1"}
    reply = client.post("/v1/solve", json=SAMPLE["first_request"], headers=headers)
    assert reply.json()["id"] == IDS["succeeded"]


@pytest.mark.parametrize("state", ["succeeded", "failed", "running", "queued"])
def test_its_jobs_give_their_requests_and_have_no_metadata(client, state):
    stored = SAMPLE["keys"]["hash"][f"tf:job:{IDS[state]}"]
    request = client.get(f"/v1/jobs/{IDS[state]}/request").json()
    data = request.pop("data")
    assert request == json.loads(stored["spec"]) | {"metadata": {}}
    assert data["dataset_id"] == stored.get("dataset_id")
    # The queued job alone has selected a part of the matrix.
    assert (data["digest"] == stored["market"]) == (state != "queued")
    assert client.get(f"/v1/jobs/{IDS[state]}").json()["metadata"] == {}
    assert client.get("/v1/jobs?metadata=fund:alpha").json()["items"] == []
