import json
import re

import pytest

from tests.support.api import DATA, SMALL, problem, with_data

ROWS = DATA["returns"]


def with_cell(text):
    """The body with `text` at row 2 of asset B, and the names after the matrix."""
    data = {"returns": [*ROWS[:2], [0.01, "CELL", 0.03], ROWS[3]], "assets": DATA["assets"]}
    body = json.dumps({"data": {**data, "benchmark": DATA["benchmark"]}})
    return body.replace('"CELL"', text)


@pytest.mark.parametrize("route", ["solve", "evaluate"])
@pytest.mark.parametrize(
    ("cell", "word"),
    [
        ("true", "true"),
        ("false", "false"),
        ("null", "null"),
        ("NaN", "NaN"),
        ("-Infinity", "-Infinity"),
        ("1e999", "1e999"),
        ('"0.01"', "a string"),
        ('"a],b"', "a string"),
        ("[0.01]", "a list"),
        ('{"a": 1}', "an object"),
        ("01", "01"),
        ("", "empty"),
    ],
)
def test_a_bad_cell_is_named_by_row_and_asset(client, route, cell, word):
    body = with_cell(cell)
    if route == "evaluate":
        body = '{"weights": {"A": 1},' + body[1:]
    detail = problem(client.post(f"/v1/{route}", content=body), 422)["detail"]
    assert word in detail
    assert "'B'" in detail
    assert "[2][1]" in detail or "row 2" in detail


REFUSALS = {
    "ragged": (with_data(returns=[*ROWS[:3], [0.1]]), "data.returns[3]", "1 values, not 3"),
    "short first row": (with_data(returns=[[0.1], *ROWS[1:]]), "data.returns[0]", "not 3"),
    "flat": (with_data(returns=[0.1, 0.2]), "data.returns[0]", "list"),
    "no rows": (with_data(returns=[]), "data.returns", "at least one row"),
    "no columns": (with_data(returns=[[], []]), "data.returns", "at least one row"),
    "not a list": (with_data(returns="x"), "data.returns", "list"),
    "zero price": ({"data": {"prices": [[1, 2], [0, 2]]}}, "data.prices", "positive"),
    "both": (with_data(prices=ROWS), "data", "not both"),
    "short benchmark": (with_data(benchmark=[0.1]), "data.benchmark", "4 rows"),
    "benchmark true": (with_data(benchmark=[0, True, 0, 0]), "data.benchmark[1]", "number"),
    "benchmark NaN": (with_data(benchmark=[0, 0, float("nan"), 0]), "data.benchmark[2]", "NaN"),
    "repeated name": (with_data(assets=["A", "B", "A"]), "data.assets", "'A'"),
    "no data": ({}, "data", "give data"),
    "not an object": ([1], None, "object"),
    "unknown field": ({**SMALL, "constraint": {}}, "constraint", "Unknown field"),
    "objective": ({**SMALL, "objective": {"type": "best"}}, "objective", "absolute"),
    "inside a union": (
        {**SMALL, "objective": {"type": "rms", "loss_aversion": -1}},
        "objective.loss_aversion",
        "greater than 0",
    ),
    "inside a mapping": (
        {**SMALL, "constraints": {"max_weight": {"A": "x"}}},
        "constraints.max_weight.A",
        "number",
    ),
    "missing inside a list": (
        {**SMALL, "constraints": {"groups": [{"name": "G", "max": 1}]}},
        "constraints.groups[0].assets",
        "required",
    ),
    "true count": ({**SMALL, "constraints": {"max_assets": True}}, "constraints.max_assets", "int"),
    "infinite": ({**SMALL, "solver": {"time_limit": float("inf")}}, "solver.time_limit", "finite"),
    "unknown asset": ({**SMALL, "constraints": {"include": ["Z"]}}, "constraints.include", "Z"),
}


@pytest.mark.parametrize(("body", "field", "words"), REFUSALS.values(), ids=REFUSALS)
def test_a_refusal_names_its_field_and_cause(client, body, field, words):
    refusal = problem(client.post("/v1/solve", content=json.dumps(body)), 422, "invalid_request")
    assert refusal["field"] == field
    assert words in refusal["detail"]


def test_impossible_bounds_say_how_much_can_be_invested(client):
    reply = client.post("/v1/solve", json={**SMALL, "constraints": {"max_weight": 0.3}})
    detail = problem(reply, 422)["detail"]
    assert "max_weight" in detail
    assert re.search(r"\b90(\.0+)?%", detail)


def test_a_name_given_twice_in_a_mapping_is_refused(client):
    body = json.dumps(SMALL)[:-1] + ', "holdings": {"A": 0.5, "A": 0.4}}'
    assert problem(client.post("/v1/solve", content=body), 422)["field"] == "holdings.A"


@pytest.mark.parametrize(
    "body",
    [b"", b"{", b"a,b\n1,2", b'{"data": "\xff"}', b'{"\\ud800": 1}', "{}".encode("utf-16"), b"]"],
)
def test_a_body_that_is_not_json_is_refused(client, body):
    problem(client.post("/v1/solve", content=body), 422, "invalid_json")


@pytest.mark.parametrize(
    "body",
    [
        {"data": {"retruns": [[0.123456] * 200] * 200}},
        {"data": [[0.123456] * 200] * 200},
        {"data": {"returns": [["0.123456"] * 200] * 200}},
        {**SMALL, "objective": {"type": [[0.123456] * 200] * 200}},
        with_data(assets=[0.123456] * 5000),
        with_data(assets=[0.123456] * 50_000),
    ],
)
def test_a_refusal_does_not_echo_the_matrix(client, body):
    reply = client.post("/v1/solve", json=body)
    problem(reply, 422)
    assert len(reply.content) < 2500


@pytest.mark.parametrize(
    ("query", "field"),
    [("wait=61", "wait"), ("wait=-1", "wait"), ("wait=nan", "wait"), ("wiat=5", "wiat")],
)
def test_a_bad_query_is_named(client, query, field):
    assert problem(client.post(f"/v1/solve?{query}", json=SMALL), 422)["field"] == field


def test_what_is_not_there_is_a_problem_too(client):
    problem(client.get("/v2/solve"), 404, "not_found")
    problem(client.get("/v1/jobs/nothing"), 404, "not_found")
    problem(client.get("/v1/jobs/nothing/events"), 404, "not_found")
    missing = client.post("/v1/solve", json={"data": {"dataset_id": "nothing"}})
    assert problem(missing, 404)["field"] == "data.dataset_id"
    wrong = client.put("/v1/jobs/nothing")
    problem(wrong, 405, "method_not_allowed")
    assert wrong.headers["allow"] == "DELETE, GET"
