"""schemathesis against the running service: no 500, and no reply off the schema."""

import json
import os

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from tests.support.api import DATA, SMALL, api_process, bearer
from trackfolio_app.api.__main__ import openapi_text

KEY = bearer("contract-0123456789abcdef")
EXAMPLES = int(os.environ.get("CONTRACT_EXAMPLES", 8))
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
PATHS = json.loads(openapi_text())["paths"]
OPERATIONS = [(path, method) for path, item in PATHS.items() for method in item]


@pytest.fixture(scope="module")
def api(service, tmp_path_factory):
    """An API with a key of its own, so that its deletions touch no other test's data."""
    key = KEY["Authorization"].split()[1]
    with api_process(service, tmp_path_factory.mktemp("contract"), api_keys=key) as process:
        yield process


@pytest.fixture(scope="module")
def schema(api):
    return schemathesis.openapi.from_dict(api.get("/openapi.json").json())


def make_reachable(case, http):
    """Random data and ids are refused at the door, so put in some that get further."""
    if "job_id" in case.path_parameters:
        case.path_parameters["job_id"] = http.post("/v1/solve?wait=60", json=SMALL).json()["id"]
    if "dataset_id" in case.path_parameters:
        case.path_parameters["dataset_id"] = http.post("/v1/datasets", json=DATA).json()["id"]
    if isinstance(case.body, dict) and "data" in case.body:
        case.body["data"] = DATA


@pytest.mark.parametrize(("path", "method"), OPERATIONS)
def test_replies_keep_to_the_schema(api, schema, path, method):
    operation = schema[path][method]
    cases = st.one_of([operation.as_strategy(generation_mode=mode) for mode in GenerationMode])

    @settings(
        max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
    )
    @given(cases, st.booleans())
    def exercise(case, as_generated):
        if not as_generated:
            make_reachable(case, http)
        if method == "post" and "wait" in (case.query or {}):
            case.query["wait"] = 0  # a generated job may have a time limit of an hour
        reply = case.call(base_url=api.url, headers=KEY, timeout=90)
        if reply.status_code == 202:
            http.delete(reply.headers["location"][0])
        case.validate_response(reply, checks=CHECKS)

    with api.client(headers=KEY) as http:
        exercise()
