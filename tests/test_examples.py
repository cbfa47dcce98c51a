"""The examples in the manual run as printed. CONTRIBUTING.md says what each fence means."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import httpx
import pytest

from tests.support.manual import PAGES, blocks, joined, page
from tests.support.service import ROOT, environment
from trackfolio_app.cli.sample import sample_csv

# Something that each page's examples must print, in each language that it has.
PRINTS = {
    ("api.md", "sh"): r'"weights":\{"[AB]":0\.[27]\d*,"[AB]":0\.[27]\d*\}',
    ("cli.md", "sh"): r"Turnover",
    ("data.md", "sh"): r'"periods":500',
    ("data.md", "python"): r"'SYN001': 0\.6.*'Energy'.*410",
    ("forecasts.md", "python"): r"forecast +\d\.\d\d%, likely between",
    ("sdk.md", "python"): r"90%.*\n$",
}
# The README's are below. The benchmarks take far too long, and the rest have tests of their own:
# tests/engine/test_extension.py, test_mandates_page.py and notebook/test_page.py.
ELSEWHERE = {
    "README.md",
    "performance.md",
    "replication.md",
    "extending.md",
    "fund.md",
    "notebook.md",
}
INTERPRETERS = {"sh": ("sh", "-ec"), "python": (sys.executable, "-c")}
PROGRAMS = [
    (name, language)
    for name in PAGES
    for language in INTERPRETERS
    if name not in ELSEWHERE and joined(page(name), language)
]
REQUESTS = [
    pytest.param(route, content, id=f"{name}-{number}")
    for name in PAGES
    for number, (language, route, content) in enumerate(blocks(page(name)))
    if language == "json" and route
]
SECONDS_A_SOLVE = 0.2


def readme_example(title, language):
    section = re.split(r"\n##+ ", page("README.md").partition(f"\n### {title}\n")[2])[0]
    program = joined(section, language)
    assert program
    return *INTERPRETERS[language], program


@pytest.fixture
def run(tmp_path):
    """Runs a program in an empty folder, with this checkout's `trackfolio` on the PATH."""
    command = tmp_path / "bin" / "trackfolio"
    command.parent.mkdir()
    command.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m trackfolio_app "$@"\n')
    command.chmod(0o755)

    def run_program(*words, url=None):
        if "curl " in words[-1]:
            if not shutil.which("curl"):
                pytest.skip("needs curl on the PATH")
            # Port 8000 may be taken, so curl's own settings lead the printed address to ours.
            detour = f"127.0.0.1:8000:{url.removeprefix('http://')}"
            (tmp_path / ".curlrc").write_text(f'connect-to = "{detour}"\nnoproxy = "*"\n')
        env = environment({"url": url} if url else {}, {"PYTHONPATH": f"{ROOT}:{ROOT / 'sdk'}"})
        env |= {"PATH": f"{command.parent}:{env['PATH']}", "CURL_HOME": str(tmp_path)}
        done = subprocess.run(words, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run_program


@pytest.fixture
def prices(tmp_path):
    (tmp_path / "prices.csv").write_bytes(sample_csv())


def test_readme_command_line(run, tmp_path):
    output = run(*readme_example("Command line", "sh"))
    assert (tmp_path / "prices.csv").read_bytes() == sample_csv()
    assert "SYN" in output
    assert 2 <= len((tmp_path / "weights.csv").read_text().splitlines()) <= 26
    assert "<html" in (tmp_path / "report.html").read_text()


@pytest.mark.usefixtures("prices")
def test_readme_notebook(run):
    output = run(*readme_example("A notebook", "python"))
    weights = [float(weight) for weight in re.findall(r"SYN\d+ +(\S+)", output)]
    assert len(weights) <= 25
    assert sum(weights) == pytest.approx(1, abs=1e-4)


def test_readme_rebalance(run, service):
    output = run(*readme_example("A fund's rebalance", "python"), url=service.url)
    assert output == joined(page("README.md"), "text", "output")


def test_readme_http(run, service):
    job = json.loads(run(*readme_example("HTTP", "sh"), url=service.url))
    assert job["result"]["weights"] == pytest.approx({"A": 0.5, "B": 0.5}, abs=0.03)


def test_the_readme_has_no_other_example():
    runnable = [
        language for language, _, _ in blocks(page("README.md")) if language in INTERPRETERS
    ]
    assert runnable == ["sh", "python", "python", "sh"]


@pytest.mark.usefixtures("prices")
@pytest.mark.parametrize(("name", "language"), PROGRAMS)
def test_a_page_runs(run, service, tmp_path, name, language):
    for kind, label, content in blocks(page(name)):
        if label.endswith(f".{kind}"):
            (tmp_path / label).write_text(content)
    output = run(*INTERPRETERS[language], joined(page(name), language), url=service.url)
    assert re.search(PRINTS[name, language], output), output


@pytest.mark.parametrize(("route", "content"), REQUESTS)
def test_a_request_gets_a_portfolio(service, route, content):
    request = json.loads(content)
    if route != "stress":
        for model in [request, *(m for m in request.get("models", []) if "solver" in m)]:
            model["solver"] = model.get("solver", {}) | {"time_limit": SECONDS_A_SOLVE}
    with httpx.Client(base_url=f"{service.url}/v1", timeout=90, trust_env=False) as http:
        dataset = http.post("/datasets?benchmark=INDEX", content=sample_csv()).json()
        request["data"] = request.get("data", {}) | {"dataset_id": dataset["id"]}
        reply = http.post(f"/{route}", json=request)
        assert reply.is_success, reply.text
        job = reply.json()
        while job["state"] in ("queued", "running"):
            job = http.get(f"/jobs/{job['id']}?wait=30").json()
        assert job["state"] == "succeeded", job["error"]
        assert "SYN" in http.get(f"/jobs/{job['id']}/weights.csv").raise_for_status().text
