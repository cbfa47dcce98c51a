"""Trackfolio as a user installs it. These download packages, so `make test-install` runs them."""

import io
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from tests.support.service import ROOT, Program, environment, is_running

PINS = ROOT / "constraints.txt"
PACKAGES = {"trackfolio", "trackfolio_app", "trackfolio_worker"}
# The benchmark is 0.25 A + 0.75 C exactly.
SDK_PROGRAM = """
import importlib.util, json, sys
from trackfolio_client import Client

assert not any(map(importlib.util.find_spec, ["numpy", "pandas", "trackfolio"]))
rows = [[(row * step % 17 - 8) / 400 for step in (3, 5, 7, 11)] for row in range(int(sys.argv[2]))]
index = [0.25 * row[0] + 0.75 * row[2] for row in rows]
with Client(sys.argv[1]) as client:
    print(json.dumps(client.solve(rows, index, assets=list("ABCD"), max_assets=2).weights))
"""

RELEASED_PROGRAM = """
import engine, trackfolio
from engine import *
from engine.synthetic import synthetic_market

assert all(getattr(engine, name) is getattr(trackfolio, name) for name in engine.__all__)
market = synthetic_market(4, 30)
weights = dict.fromkeys(market.assets, 0.25)
print(evaluate(market, EvaluateSpec(weights=weights)).metrics.n_assets)
"""


def clean_environment(**settings):
    return {name: text for name, text in environment(settings).items() if name != "PYTHONPATH"}


def run(*command, cwd, path=None):
    words = [str(word) for word in command]
    env = clean_environment() | ({"PYTHONPATH": str(path)} if path else {})
    done = subprocess.run(words, cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def uv(*arguments, cwd):
    return run(sys.executable, "-m", "uv", "--system-certs", *arguments, cwd=cwd)


def lowest_pins(project, folder):
    """Each direct dependency at its declared floor, and the others at their tested versions."""
    declared = tomllib.loads((project / "pyproject.toml").read_text())["project"]["dependencies"]
    floors = dict(re.match(r"([\w-]+).*?[>=]=([\w.]+)", each).groups() for each in declared)
    pins = dict(line.split("==") for line in PINS.read_text().splitlines() if "==" in line)
    del pins["pydantic-core"]  # each pydantic demands its own
    path = folder / "lowest.txt"
    path.write_text("".join(f"{name}=={version}\n" for name, version in (pins | floors).items()))
    return path


def install(requirement, folder, pins=PINS):
    uv("venv", "--python", sys.executable, "env", cwd=folder)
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
    """The SDK alone, on the lowest versions that it allows. The other tests use the pinned."""
    place = tmp_path_factory.mktemp("sdk")
    wheel = build_wheel(ROOT / "sdk", place)
    assert "trackfolio_client/py.typed" in zipfile.ZipFile(wheel).namelist()
    return install(wheel, place, lowest_pins(ROOT / "sdk", place)) / "python"


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return build_wheel(ROOT, tmp_path_factory.mktemp("wheel"))


@pytest.fixture(scope="module")
def from_wheel(wheel):
    return install(wheel, wheel.parent)


@pytest.fixture
def from_git(folder):
    return install(f"git+{ROOT.as_uri()}", folder)


@pytest.fixture
def on_lowest_versions(wheel, folder):
    return install(wheel, folder, lowest_pins(ROOT, folder))


def test_the_wheel_holds_our_typed_packages_and_the_alias(wheel):
    names = zipfile.ZipFile(wheel).namelist()
    assert {name.split("/")[0] for name in names if "dist-info" not in name} == {
        *PACKAGES,
        "engine",
    }
    assert {f"{package}/py.typed" for package in PACKAGES} <= set(names)


def test_a_program_that_imports_engine_still_runs(from_wheel, folder):
    assert run(from_wheel / "python", "-c", RELEASED_PROGRAM, cwd=folder) == "4\n"


@pytest.mark.parametrize("layout", ["{}.py", "{}/__init__.py", "{}/own.py"])
def test_a_program_keeps_its_own_app_worker_and_engine(layout, from_wheel, folder):
    program = ["from trackfolio import solve"]
    for name in ("app", "worker", "engine"):
        path = folder / layout.format(name)
        path.parent.mkdir(exist_ok=True)
        path.write_text(f"print('own {name}')")
        module = layout.format(name).removesuffix(".py").removesuffix("/__init__")
        program.append(f"import {module.replace('/', '.')}")
    (folder / "main.py").write_text("\n".join(program))
    output = run(from_wheel / "python", "main.py", cwd=folder)
    assert output.splitlines() == ["own app", "own worker", "own engine"]


@pytest.mark.parametrize("source", ["from_wheel", "from_git", "on_lowest_versions"])
def test_an_installed_service_does_the_main_job(source, request, folder, sdk_python):
    scripts = request.getfixturevalue(source)
    home = run(scripts / "python", "-c", "import trackfolio as t; print(t.__file__)", cwd=folder)
    assert Path(home.strip()).resolve().is_relative_to(scripts.parent.resolve())
    # Every command below has a user's modules on its path, and must run none of them.
    for name in ("app", "worker", "engine"):
        (folder / f"{name}.py").write_text(f"import os; print('ran {name}.py'); os._exit(1)")

    def trackfolio(*arguments):
        return run(scripts / "trackfolio", *arguments, cwd=folder, path=folder)

    assert "trackfolio" in trackfolio("--version")
    serve = [scripts / "trackfolio", "serve", "--port", 0, "--data-dir", "data", "--workers", 1]
    env = clean_environment() | {"PYTHONPATH": str(folder)}
    service = Program(serve, folder / "log", env, cwd=folder).start()
    try:
        service.wait_until(service.is_ready)
        assert "swagger-ui" in service.get("/docs").text
        assert "/v1/solve" in service.get("/openapi.json").json()["paths"]
        for rows in (17, 6000):  # as JSON, and in binary
            weights = run(sdk_python, "-c", SDK_PROGRAM, service.url, rows, cwd=folder)
            assert json.loads(weights) == pytest.approx({"A": 0.25, "C": 0.75}, abs=1e-6)

        trackfolio("sample")
        flags = f"--benchmark INDEX --max-assets 10 --time-limit 1 --url {service.url} --json"
        output = trackfolio("solve", "prices.csv", *flags.split(), "--report", "report.html")
        weights = json.loads(output)["result"]["weights"]
        assert len(weights) <= 10
        assert sum(weights.values()) == pytest.approx(1)
        assert all(name in (folder / "report.html").read_text() for name in weights)
        assert_reads_binary_files(service, pd.read_csv(folder / "prices.csv", parse_dates=["Date"]))
        assert "# TYPE" in service.get("/metrics").text
    finally:
        assert service.stop() == 0


def assert_reads_binary_files(service, prices):
    prices = prices.set_index("Date").iloc[:30]
    for write in (prices.to_parquet, prices.to_excel):
        write(file := io.BytesIO())
        with service.client() as client:
            reply = client.post("/v1/datasets?benchmark=INDEX", content=file.getvalue())
        assert reply.json().get("assets") == list(prices.columns.drop("INDEX")), reply.text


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
