import re

import pytest

from tests.support.api import DATA, SMALL, api_process, app_client, bearer, problem
from tests.support.service import eventually

ANN, BOB = "ann-0123456789abcdef", "bob-0123456789abcdef"


@pytest.fixture(scope="module")
def keyed(service):
    with app_client(service, api_keys=f"ann:{ANN},bob:{BOB}") as client:
        yield client


@pytest.mark.parametrize("headers", [{}, bearer(ANN[:-1]), {"X-API-Key": b"\xff" * 20}])
def test_every_route_but_the_probes_needs_a_key(keyed, headers):
    let_in = set()
    for path, operations in keyed.get("/openapi.json").json()["paths"].items():
        for method in operations:
            reply = keyed.request(method, re.sub("{.*}", "x", path), headers=headers)
            if reply.status_code == 401:
                problem(reply, 401, "unauthorized")
                assert reply.headers["www-authenticate"] == "Bearer"
            else:
                let_in.add(path)
    assert let_in == {"/healthz", "/readyz"}


def test_a_key_sees_only_its_own_jobs_and_datasets(keyed):
    ann, bob = {"X-API-Key": ANN}, bearer(BOB)
    dataset = keyed.post("/v1/datasets", json=DATA, headers=ann).json()["id"]
    stored, same_key = {"data": {"dataset_id": dataset}}, {"Idempotency-Key": "shared"}
    job = keyed.post("/v1/solve?wait=60", json=stored, headers=ann | same_key).json()["id"]

    for path, operations in keyed.get("/openapi.json").json()["paths"].items():
        if "{" in path:
            target = re.sub("{.*}", job if "jobs" in path else dataset, path)
            for method in operations:
                problem(keyed.request(method, target, headers=bob), 404)
    problem(keyed.post("/v1/solve", json=stored, headers=bob), 404)
    problem(keyed.post("/v1/evaluate", json={**stored, "weights": {"A": 1}}, headers=bob), 404)
    for listing, own in (("/v1/jobs", job), ("/v1/datasets", dataset)):
        assert keyed.get(listing, headers=bob).json()["items"] == []
        assert [item["id"] for item in keyed.get(listing, headers=ann).json()["items"]] == [own]
    assert keyed.post("/v1/solve", json=SMALL, headers=bob | same_key).json()["id"] != job


def test_the_log_ties_request_to_job_and_holds_no_key(service, tmp_path):
    settings = {"api_keys": f"logged:{ANN}", "log_level": "debug"}
    with api_process(service, tmp_path, **settings) as api, api.client() as client:
        client.get(f"/v1/jobs?key={ANN}", headers=bearer(BOB))
        reply = client.post("/v1/solve", json=SMALL, headers=bearer(ANN) | {"X-Request-ID": "r-1"})
        (line,) = eventually(lambda: [e for e in api.events("request") if e["request_id"] == "r-1"])
    assert reply.headers["x-request-id"] == "r-1"
    assert (line["job_id"], line["owner"], line["status"]) == (reply.json()["id"], "logged", 202)
    assert ANN not in api.log()
    assert BOB not in api.log()


# These go to the app in this process: the names are only ever header values.
@pytest.fixture(scope="module")
def keyless(service):
    allowed = {"allowed_hosts": "Desk.example", "allowed_origins": "https://ui.example/"}
    with app_client(service, **allowed) as client:
        yield client


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "localhost:8000"},
        {"Host": "[::1]:8000"},
        {"Host": "desk.example:81", "Origin": "http://desk.example:81"},
        {"Host": "127.0.0.1:8000", "Origin": "http://127.0.0.1:8000"},
    ],
)
def test_local_callers_are_let_in(keyless, headers):
    assert keyless.get("/v1/jobs", headers=headers).status_code == 200


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Host": "page.example"}, "forbidden_host"),
        ({"Host": "localhost.page.example"}, "forbidden_host"),
        ({"Host": "127.0.0.1.page.example:8000"}, "forbidden_host"),
        ({"Host": "page.example", "Origin": "http://page.example"}, "forbidden_host"),
        ({"Origin": "https://page.example"}, "forbidden_origin"),
        ({"Origin": "null"}, "forbidden_origin"),
        ({"Host": "localhost:8000", "Origin": "http://localhost:3000"}, "forbidden_origin"),
    ],
)
def test_without_keys_a_web_page_is_refused(keyless, headers, code):
    problem(keyless.post("/v1/solve", json=SMALL, headers=headers), 403, code)


def test_an_allowed_origin_may_read_replies(keyless):
    origin = {"Origin": "https://ui.example"}
    ask = keyless.options("/v1/solve", headers=origin | {"Access-Control-Request-Method": "POST"})
    for reply in (ask, keyless.get("/v1/jobs", headers=origin)):
        assert reply.status_code == 200
        assert reply.headers["access-control-allow-origin"] == "https://ui.example"


def test_with_keys_any_host_name_will_do(keyed):
    assert keyed.get("/v1/jobs", headers=bearer(BOB) | {"Host": "desk.example"}).status_code == 200
