"""Reports from the real service, opened in Chromium with the network switched off."""

import csv
import io
import shutil
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from tests.support.api import long_solve, problem
from tests.support.service import eventually
from tests.support.studies import inline, outputs_of
from trackfolio.report import render_page
from trackfolio.report.page import REPORTS
from trackfolio.studies.kinds import KINDS
from trackfolio.synthetic import synthetic_market

NAMES = ("</script><b id=own>A</b>", "=1+1 %{x} &amp;", "2024-01-01", "D", "E", "F")
DAYS = tuple((np.datetime64("2024-01-01") + np.arange(40)).astype(str))
MARKET = replace(synthetic_market(6, 40, 1), assets=NAMES, dates=DAYS)
GROUP = {"name": "<i id=own>G</i>", "assets": NAMES[:2], "min": 0.7}
MODEL = {
    "constraints": {"max_assets": 4, "include": NAMES[:3], "min_weight": 0.05, "groups": [GROUP]},
    "solver": {"max_iterations": 5, "time_limit": 60},
}
SCHEDULE = {"window": 20, "step": 8}
MODELS = [{"name": "<u id=own>M</u>"}, {"name": "=P", "objective": {"type": "prospect"}}]
REQUESTS = {
    "solve": {**MODEL, "holdout": 10},
    "backtest": {**MODEL, "schedule": SCHEDULE},
    "frontier": {**MODEL, "sweep": {"values": [2, 3, 4]}},
    "compare": {**MODEL, "models": MODELS, "schedule": SCHEDULE},
    "stress": {"weights": {NAMES[0]: 0.6, NAMES[1]: 0.4}, "paths": 50},
}
SECTIONS = {
    "solve": {"Active returns", "Weights", "Groups", "Cumulative tracking difference", "Solver"},
    "backtest": {"Active returns", "Weights by window", "Binding constraints", "Turnover"},
    "frontier": {"Frontier", "Results", "Weights", "Convergence"},
    "compare": {"Results", "In and out of sample"},
    "stress": {"Quantiles", "Prospect utility", "Weights"},
}
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def client(service):
    with service.client() as http:
        yield http


def finished(client, kind, request):
    reply = client.post(f"/v1/{kind}", json={**request, "data": inline(MARKET)})
    assert reply.is_success, reply.text
    path = reply.headers["location"]
    eventually(lambda: client.get(f"{path}?wait=30").json()["finished_at"], 300)
    job = client.get(path).json()
    assert job["state"] == "succeeded", job["error"]
    return job


@pytest.fixture(scope="module")
def jobs(client):
    return {kind: finished(client, kind, request) for kind, request in REQUESTS.items()}


@pytest.fixture(scope="module")
def browser():
    binary = shutil.which("chromium") or pytest.skip("needs chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=binary, args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a saved page, and afterwards checks that it raised and fetched nothing."""
    page, faults = browser.new_page(offline=True), []
    page.set_default_timeout(180_000)
    page.on("pageerror", faults.append)
    page.on("console", lambda note: note.type == "error" and faults.append(note.text))
    page.on("request", lambda sent: sent.url.startswith("http") and faults.append(sent.url))

    def visit(html):
        (tmp_path / "report.html").write_bytes(html)
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page

    yield visit
    page.close()
    assert not faults


def test_every_kind_of_job_has_a_report():
    assert set(REPORTS) == set(KINDS) == set(REQUESTS)


@pytest.mark.parametrize("kind", REQUESTS)
def test_the_page_draws_offline_and_names_stay_text(client, jobs, show, kind):
    reply = client.get(f"/v1/jobs/{jobs[kind]['id']}/report")
    assert reply.headers["content-type"] == "text/html; charset=utf-8", reply.text
    page = show(reply.content)
    assert {"Growth", *SECTIONS[kind]} <= set(page.locator("h2").all_inner_texts())
    for chart in page.locator(".chart").all():
        assert chart.locator(".js-line, .point, .hm image").count()
    assert set(NAMES[:2]) <= set(page.locator(".ytick text").all_text_contents())
    assert not page.locator("#own").count()
    if kind == "backtest":
        drawn = page.locator(".chart").first.evaluate("chart => chart.data[0].y")
        assert drawn == pytest.approx(np.cumprod([1, *np.add(1, jobs[kind]["result"]["returns"])]))


@pytest.mark.parametrize(
    ("kind", "columns", "portfolios"),
    [
        ("solve", [], None),
        ("stress", [], None),
        ("backtest", ["window", "row", "date"], "windows"),
        ("frontier", ["max_assets"], "points"),
        ("compare", ["model"], "rows"),
    ],
)
def test_the_table_holds_every_portfolio(client, jobs, kind, columns, portfolios):
    reply, result = client.get(f"/v1/jobs/{jobs[kind]['id']}/weights.csv"), jobs[kind]["result"]
    header, *rows = csv.reader(io.StringIO(reply.text))
    assert header == ["asset", "weight", *columns]
    held = [pair for each in result.get(portfolios, [result]) for pair in each["weights"].items()]
    assert [(row[0].removeprefix("'"), float(row[1])) for row in rows] == held
    assert not any(cell.startswith("=") for row in rows for cell in row)


@pytest.mark.parametrize("kind", REQUESTS)
def test_a_job_cancelled_before_any_part_ran_has_a_page(kind):
    job = KINDS[kind]
    spec = job.spec.model_validate(REQUESTS[kind])
    result = job.gather(MARKET, spec, [None] * len(job.plan(MARKET, spec)))
    assert "Job 7" in render_page(kind, MARKET, spec, result, "Job 7")


@pytest.mark.parametrize("kind", ["solve", "backtest", "frontier", "compare"])
def test_log_returns_without_dates_or_a_benchmark_have_a_page(kind):
    market = replace(MARKET, benchmark=None, dates=None, return_type="log")
    request = REQUESTS[kind] | {"objective": {"type": "min_variance"}}
    request |= {"models": MODELS[:1]} if kind == "compare" else {}
    spec, outputs = outputs_of(kind, market, request)
    result = KINDS[kind].gather(market, spec, outputs)
    titles = {block.title for block in REPORTS[kind](market, spec, result).blocks if block}
    assert "Growth" in titles
    assert "Active returns" not in titles


def test_an_impossible_mandate_shows_its_conflict_and_has_no_table(client):
    pairs = [(NAMES[0], NAMES[1]), (NAMES[1], NAMES[2]), (NAMES[0], NAMES[2])]
    rows = [
        {"name": f"pair {i}", "coefficients": dict.fromkeys(p, 1), "min": 0.7}
        for i, p in enumerate(pairs)
    ]
    job = finished(client, "solve", {"constraints": {"linear": rows}})
    assert "pair 2" in client.get(f"/v1/jobs/{job['id']}/report").text
    problem(client.get(f"/v1/jobs/{job['id']}/weights.csv"), 409, "no_portfolio")


def test_there_is_nothing_to_show_before_a_job_ends_or_after_it_is_deleted(client):
    path = client.post("/v1/solve", json=long_solve()).headers["location"]
    early = [client.get(f"{path}/{name}") for name in ("report", "weights.csv")]
    client.delete(path)
    for reply in early:
        problem(reply, 409, "not_finished")
        problem(client.get(reply.url), 404)
