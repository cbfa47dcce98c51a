import gzip
import io
import json
import re
import uuid
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support.api import (
    DATA,
    EXACT,
    SMALL,
    api_process,
    app_client,
    events,
    long_solve,
    problem,
    with_data,
)
from trackfolio_app.api.schemas import Job


def test_waiting_gives_the_portfolio(client):
    reply = client.post("/v1/solve?wait=60", json=SMALL)
    job = reply.json()
    assert (reply.status_code, job["state"], job["error"]) == (200, "succeeded", None)
    assert job["result"]["weights"] == pytest.approx(EXACT, abs=1e-7)
    assert job["progress"] == {"parts_done": 1, "parts_total": 1, "latest": None}
    assert job["request_id"] == reply.headers["x-request-id"]
    assert set(job) == set(Job.model_validate(job).model_dump())
    assert client.get(reply.headers["location"]).json() == job


def test_without_waiting_the_job_is_read_at_its_location(client):
    reply = client.post("/v1/solve", json=SMALL)
    assert (reply.status_code, reply.json()["result"]) == (202, None)
    location = reply.headers["location"]
    assert client.get(location, params={"wait": 60}).json()["state"] == "succeeded"
    assert client.post(f"{location}/cancel").json()["state"] == "succeeded"
    assert client.delete(location).status_code == 204
    problem(client.get(location), 404)


def test_a_gzip_body_of_prices_is_solved(client):
    prices = {"prices": [[10, 20], [11, 19], [12, 21]], "benchmark": [100, 110, 120]}
    body = gzip.compress(json.dumps({"data": prices}).encode())
    reply = client.post("/v1/solve?wait=60", content=body, headers={"Content-Encoding": "gzip"})
    assert reply.json()["result"]["weights"] == pytest.approx({"S1": 1})


def form(request, matrix):
    npy = io.BytesIO()
    np.save(npy, matrix)
    return {"request": (None, json.dumps(request)), "returns": ("matrix.npy", npy.getvalue())}


def test_a_binary_matrix_is_the_same_request_as_its_json(client):
    labels = {"data": {"assets": DATA["assets"], "benchmark": DATA["benchmark"]}}
    files = form(labels, np.asfortranarray(DATA["returns"]))
    headers = {"Idempotency-Key": uuid.uuid4().hex}
    job = client.post("/v1/solve?wait=60", files=files, headers=headers).json()
    assert job["result"]["weights"] == pytest.approx(EXACT, abs=1e-7)
    assert client.post("/v1/solve", json=SMALL, headers=headers).json()["id"] == job["id"]


@pytest.mark.parametrize(
    ("request_part", "matrix", "status", "words"),
    [
        (SMALL, DATA["returns"], 422, "neither `returns`"),
        ([], DATA["returns"], 422, "JSON object"),
        ({}, [[0.1, np.nan]], 422, "row 0, 'S2'"),
        ({}, [[None]], 422, "plain numbers"),
        ({}, np.zeros((1, 20_001)), 413, "MAX_ASSETS"),
        ({}, np.zeros((1, 30_000)), 413, "MAX_ASSETS"),
    ],
)
def test_a_bad_form_is_refused(client, request_part, matrix, status, words):
    reply = client.post("/v1/solve", files=form(request_part, matrix))
    assert words in problem(reply, status)["detail"]


def test_events_show_a_portfolio_and_a_cancel_keeps_it(client):
    location = client.post("/v1/solve", json=long_solve()).headers["location"]
    with client.stream("GET", f"{location}/events") as reply:
        assert reply.headers["content-type"].startswith("text/event-stream")
        stream = events(reply)
        reports = (job["progress"]["latest"] or {} for _, job in stream)
        seen = next(report for report in reports if report.get("weights"))
        cancelled = client.post(f"{location}/cancel?wait=60").json()
        *earlier, last = stream
    assert sum(seen["weights"].values()) == pytest.approx(1)
    assert {name for name, _ in earlier} <= {"progress"}
    assert last == ("done", cancelled)
    assert (cancelled["state"], cancelled["result"]["stop_reason"]) == ("cancelled", "cancelled")
    assert cancelled["result"]["objective"] <= seen["objective"] + 1e-12
    with client.stream("GET", f"{location}/events") as reply:
        assert list(events(reply)) == [last]


def test_a_stream_ends_when_its_job_is_deleted(idle_redis, tmp_path):
    with api_process(idle_redis, tmp_path) as api, api.client() as client:
        job = client.post("/v1/solve", json=SMALL).json()
        with client.stream("GET", f"/v1/jobs/{job['id']}/events") as reply:
            stream = events(reply)
            assert next(stream) == ("progress", job)
            client.delete(f"/v1/jobs/{job['id']}")
            assert list(stream) == [("deleted", {"id": job["id"]})]


def test_a_wait_that_runs_out_gives_the_job_as_it_stands(idle_redis):
    with app_client(idle_redis) as client:
        reply = client.post("/v1/solve?wait=0.05", json=SMALL)
        assert (reply.status_code, reply.json()["state"]) == (202, "queued")
        again = client.get(reply.headers["location"] + "?wait=0.05")
        assert (again.status_code, again.json()["state"]) == (200, "queued")


def test_lists_page_newest_first_and_filter(idle_redis):
    with app_client(idle_redis) as client:
        ids = [client.post("/v1/solve", json=SMALL).json()["id"] for _ in range(5)]
        client.post(f"/v1/jobs/{ids[1]}/cancel")
        pages, query = [], {"limit": 2}
        while query:
            page = client.get("/v1/jobs", params=query).json()
            pages.append([job["id"] for job in page["items"]])
            query = page["next_cursor"] and {"limit": 2, "cursor": page["next_cursor"]}
        assert pages == [[ids[4], ids[3]], [ids[2], ids[1]], [ids[0]]]
        stopped = client.get("/v1/jobs?kind=solve&state=cancelled").json()["items"]
        assert [job["id"] for job in stopped] == [ids[1]]
        assert problem(client.get("/v1/jobs?cursor=x"), 422)["field"] == "cursor"


def test_one_idempotency_key_makes_one_job(client):
    headers = {"Idempotency-Key": uuid.uuid4().hex}

    def post(body):
        return client.post("/v1/solve?wait=60", json=body, headers=headers)

    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(post, [SMALL] * 8))
    replies.append(post({"data": dict(reversed(DATA.items()))}))
    assert len({reply.json()["id"] for reply in replies}) == 1
    assert sum("idempotency-replayed" not in reply.headers for reply in replies) == 1
    one_cell_apart = with_data(returns=[[0.05, 0.0, 0.01], *DATA["returns"][1:]])
    for other in (one_cell_apart, {**SMALL, "solver": {"seed": 1}}):
        problem(post(other), 422, "idempotency_conflict")


def test_a_retry_finds_its_job_after_the_dataset_is_deleted(client):
    dataset = client.post("/v1/datasets", json={**DATA, "assets": ["R", "S", "T"]}).json()["id"]
    request = {"json": {"data": {"dataset_id": dataset}}, "headers": {"Idempotency-Key": dataset}}
    first = client.post("/v1/solve", **request).json()
    client.delete(f"/v1/datasets/{dataset}")
    again = client.post("/v1/solve?wait=60", **request).json()
    assert (again["id"], again["dataset_id"]) == (first["id"], dataset)
    assert again["result"]["weights"] == pytest.approx({"R": 0.25, "S": 0.75}, abs=1e-7)


def test_evaluate_gives_hand_worked_figures(client):
    body = {**SMALL, "weights": {"A": 1}, "constraints": {"max_weight": 0.6}}
    answer = client.post("/v1/evaluate", json=body).json()
    # A's errors are 0.03, -0.03, -0.045 and 0.03.
    assert answer["objective"] == pytest.approx(0.135)
    assert answer["metrics"]["u_tot"] == pytest.approx(0.075)
    assert [broken["name"] for broken in answer["violations"]] == ["max_weight"]


def test_a_stream_reopened_after_done_tells_a_browser_to_stop(client):
    path = client.post("/v1/solve?wait=60", json=SMALL).headers["location"] + "/events"
    (last,) = re.findall(r"^id: (\d+)$", client.get(path).text, re.MULTILINE)
    again = client.get(path, headers={"Last-Event-ID": last})
    assert (again.status_code, again.content) == (204, b"")
    behind = client.get(path, headers={"Last-Event-ID": str(int(last) - 1)})
    assert [name for name, _ in events(behind)] == ["done"]
