import json
import shutil
import subprocess
from pathlib import Path

import jsonschema_rs
import pytest

from tests.support.api import EXACT
from tests.support.service import ROOT
from trackfolio.studies.kinds import KINDS
from trackfolio_app.api.__main__ import openapi_text

COMMITTED = ROOT / "openapi" / "openapi.json"
DOCUMENT = json.loads(openapi_text())
OPERATIONS = [each for path in DOCUMENT["paths"].values() for each in path.values()]


def examples(route):
    body = DOCUMENT["paths"][f"/v1/{route}"]["post"]["requestBody"]
    return body["content"]["application/json"]["examples"]


def faults(value, content):
    schema = {**content["application/json"]["schema"], "components": DOCUMENT["components"]}
    return [error.message[:200] for error in jsonschema_rs.iter_errors(schema, value)]


def test_the_committed_document_is_current():
    current = json.loads(COMMITTED.read_text("utf-8")) == DOCUMENT
    assert current, "run: python -m trackfolio_app.api > openapi/openapi.json"


def test_every_field_and_parameter_has_a_description():
    described = {
        f"{model}.{name}": field.get("description")
        for model, schema in DOCUMENT["components"]["schemas"].items()
        for name, field in schema.get("properties", {}).items()
    } | {
        f"{operation['operationId']}({parameter['name']})": parameter.get("description")
        for operation in OPERATIONS
        for parameter in operation.get("parameters", [])
    }
    assert "Constraints.max_assets" in described
    assert [name for name, text in described.items() if not text] == []


def test_every_refusal_is_documented_as_a_problem():
    kinds = {
        kind
        for operation in OPERATIONS
        for status, response in operation["responses"].items()
        if int(status) >= 400
        for kind in response["content"]
    }
    assert kinds == {"application/problem+json"}


@pytest.mark.parametrize("route", [*KINDS, "evaluate"])
def test_every_kind_of_request_has_an_example(route):
    assert examples(route)


@pytest.mark.parametrize(
    ("route", "name"), [(route, name) for route in [*KINDS, "evaluate"] for name in examples(route)]
)
def test_an_example_runs_and_keeps_to_the_schema(client, route, name):
    operation, request = DOCUMENT["paths"][f"/v1/{route}"]["post"], examples(route)[name]["value"]
    assert faults(request, operation["requestBody"]["content"]) == []
    reply = client.post(f"/v1/{route}" + "?wait=60" * (route in KINDS), json=request)
    assert reply.status_code == 200, reply.text
    answer = reply.json()
    assert faults(answer, operation["responses"]["200"]["content"]) == []
    if route in KINDS:
        assert answer["state"] == "succeeded", answer["error"]
    if route == "solve":
        assert answer["result"]["status"] in ("optimal", "feasible")


def test_a_generated_typescript_client_compiles_and_solves(service, tmp_path):
    npm = shutil.which("npm") or pytest.skip("needs npm on the PATH")
    shutil.copytree(Path(__file__).parent / "typescript", tmp_path, dirs_exist_ok=True)
    shutil.copy(COMMITTED, tmp_path)

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run(npm, "install", "--prefer-offline", "--no-audit", "--no-fund", "--ignore-scripts")
    run(npm, "run", "build")
    assert json.loads(run("node", "main.js", service.url)) == pytest.approx(EXACT, abs=1e-7)
