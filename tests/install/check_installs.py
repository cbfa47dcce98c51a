"""Trackfolio as a user installs it. These download packages, so `make test-install` runs them."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import pytest

from tests.support.service import ROOT, Program, environment, is_running

# The benchmark is 0.25 A + 0.75 C exactly.
SDK_PROGRAM = """
import importlib.util, json, sys
from trackfolio_client import Client

assert not any(map(importlib.util.find_spec, ["numpy", "pandas", "engine"]))
rows = [[(row * step % 17 - 8) / 400 for step in (3, 5, 7, 11)] for row in range(int(sys.argv[2]))]
index = [0.25 * row[0] + 0.75 * row[2] for row in rows]
with Client(sys.argv[1]) as client:
    print(json.dumps(client.solve(rows, index, assets=list("ABCD"), max_assets=2).weights))
"""


def clean_environment(**settings):
    return {name: text for name, text in environment(settings).items() if name != "PYTHONPATH"}


def run(*command, cwd):
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=cwd, env=clean_environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def uv(*arguments, cwd):
    return run(sys.executable, "-m", "uv", "--system-certs", *arguments, cwd=cwd)


def install(requirement, folder):
    uv("venv", "--python", sys.executable, "env", cwd=folder)
    pins = ROOT / "constraints.txt"
    uv("pip", "install", "--python", "env/bin/python", "-c", pins, requirement, cwd=folder)
    return folder / "env" / "bin"


def build_wheel(project, folder):
    """By way of the source distribution, so that both are checked."""
    uv("build", "--python", sys.executable, "--out-dir", folder, project, cwd=folder)
    return next(folder.glob("*.whl"))


@pytest.fixture
def folder():
    # Not under pytest's own folder, whose paths can be too long for a socket.
    with tempfile.TemporaryDirectory(prefix="tf-") as name:
        yield Path(name)


@pytest.fixture(scope="module")
def sdk_python(tmp_path_factory):
    place = tmp_path_factory.mktemp("sdk")
    wheel = build_wheel(ROOT / "sdk", place)
    assert "trackfolio_client/py.typed" in zipfile.ZipFile(wheel).namelist()
    return install(wheel, place) / "python"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_service_does_the_main_job(source, folder, sdk_python):
    wanted = build_wheel(ROOT, folder) if source == "wheel" else f"git+{ROOT.as_uri()}"
    scripts = install(wanted, folder)
    home = run(scripts / "python", "-c", "import engine; print(engine.__file__)", cwd=folder)
    assert Path(home.strip()).resolve().is_relative_to(folder.resolve())

    trackfolio = scripts / "trackfolio"
    serve = [trackfolio, "serve", "--port", 0, "--data-dir", "data", "--workers", 1]
    service = Program(serve, folder / "log", clean_environment(), cwd=folder).start()
    try:
        service.wait_until(service.is_ready)
        assert "swagger-ui" in service.get("/docs").text
        for rows in (17, 6000):  # as JSON, and in binary
            weights = run(sdk_python, "-c", SDK_PROGRAM, service.url, rows, cwd=folder)
            assert json.loads(weights) == pytest.approx({"A": 0.25, "C": 0.75}, abs=1e-6)

        run(trackfolio, "sample", cwd=folder)
        flags = f"--benchmark INDEX --max-assets 10 --time-limit 1 --url {service.url} --json"
        solve = [trackfolio, "solve", "prices.csv", *flags.split(), "--report", "report.html"]
        weights = json.loads(run(*solve, cwd=folder))["result"]["weights"]
        assert len(weights) <= 10
        assert sum(weights.values()) == pytest.approx(1)
        assert all(name in (folder / "report.html").read_text() for name in weights)
    finally:
        assert service.stop() == 0


def test_make_run_solves_a_sample_and_keeps_serving(folder):
    ignoring_sigint = ["sh", "-c", 'trap "" INT; exec "$@"', "sh"]  # as in a script's background
    command = [*ignoring_sigint, "make", "run", "PORT=0", f"PYTHON={sys.executable}"]
    make = Program(command, folder / "log", clean_environment(data_dir=folder / "data")).start()
    try:
        make.wait_until(lambda: "Serving until Ctrl-C" in make.log())
        assert "synthetic" in make.log()
        shares = [float(share) for share in re.findall(r"SYN\d+ +([\d.]+)%", make.log())]
        assert sum(shares) == pytest.approx(100, abs=0.01)
        assert f"Swagger UI: {make.url}/docs" in make.log()
        assert make.is_ready()
        family = make.descendants()
        os.kill(family[0].pid, signal.SIGINT)
        assert make.process.wait(60) == 0
        assert not any(map(is_running, family))
    finally:
        make.stop()
