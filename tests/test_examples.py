"""The examples in the README and the clients' pages run exactly as printed."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.support.service import ROOT, environment
from trackfolio_app.cli.sample import sample_csv

README = (ROOT / "README.md").read_text("utf-8")


def blocks(text, language):
    found = re.findall(rf"^```{language}\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)
    assert found
    return found


def readme_section(title):
    return re.split(r"\n##+ ", README.partition(f"\n### {title}\n")[2])[0]


def page(name):
    return next((ROOT / "docs").rglob(name)).read_text("utf-8")


@pytest.fixture
def run(tmp_path):
    """Runs a program in an empty folder, with this checkout's `trackfolio` on the PATH."""
    command = tmp_path / "bin" / "trackfolio"
    command.parent.mkdir()
    command.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m trackfolio_app "$@"\n')
    command.chmod(0o755)

    def run_program(*words, **settings):
        env = environment(settings, {"PYTHONPATH": f"{ROOT}:{ROOT / 'sdk'}"})
        env |= {"PATH": f"{command.parent}:{env['PATH']}", "CURL_HOME": str(tmp_path)}
        done = subprocess.run(words, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run_program


@pytest.fixture
def prices(tmp_path):
    (tmp_path / "prices.csv").write_bytes(sample_csv())


def test_readme_command_line(run, tmp_path):
    output = run("sh", "-ec", "".join(blocks(readme_section("Command line"), "sh")))
    assert (tmp_path / "prices.csv").read_bytes() == sample_csv()
    assert "SYN" in output
    assert 2 <= len((tmp_path / "weights.csv").read_text().splitlines()) <= 26
    assert "<html" in (tmp_path / "report.html").read_text()


@pytest.mark.usefixtures("prices")
def test_readme_notebook(run):
    (program,) = blocks(readme_section("A notebook"), "python")
    output = run(sys.executable, "-c", program)
    weights = [float(weight) for weight in re.findall(r"SYN\d+ +(\S+)", output)]
    assert len(weights) <= 25
    assert sum(weights) == pytest.approx(1, abs=1e-4)


def test_readme_rebalance(run, service):
    (program,) = blocks(readme_section("A fund's rebalance"), "python")
    assert run(sys.executable, "-c", program, url=service.url) == "buy 1,200 B\nbuy 2,000 C\n"


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl on the PATH")
@pytest.mark.usefixtures("prices")
def test_readme_curl(run, service, tmp_path):
    # Port 8000 may be taken, so curl's own settings lead the printed address to our service.
    detour = f"127.0.0.1:8000:{service.url.removeprefix('http://')}"
    (tmp_path / ".curlrc").write_text(f'connect-to = "{detour}"\nnoproxy = "*"\n')
    solve, upload = (json.loads(run("sh", "-ec", s)) for s in blocks(readme_section("HTTP"), "sh"))
    assert solve["result"]["weights"] == pytest.approx({"A": 0.5, "B": 0.5}, abs=0.03)
    assert (len(upload["assets"]), upload["periods"]) == (100, 500)


@pytest.mark.usefixtures("prices")
def test_sdk_page(run, service):
    output = run(sys.executable, "-c", "".join(blocks(page("sdk.md"), "python")), url=service.url)
    assert "90%" in output.splitlines()[-1]


def test_cli_page(run, service, tmp_path):
    (mandate,) = blocks(page("cli.md"), "toml")
    (tmp_path / "mandate.toml").write_text(mandate)
    output = run("sh", "-ec", "".join(blocks(page("cli.md"), "sh")), url=service.url)
    assert "Turnover" in output


def test_the_readme_links_every_page_and_no_link_is_dead():
    pages = {path.relative_to(ROOT).as_posix() for path in (ROOT / "docs").rglob("*.md")}
    assert set(re.findall(r"\]\((docs/[^)#]+\.md)", README)) == pages
