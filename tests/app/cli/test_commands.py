"""The commands, from file to output and exit code."""

import csv
import json
import os
import pty
import re
import select
import signal
import subprocess
from pathlib import Path

import numpy as np
import psutil
import pytest
from click.testing import CliRunner

from tests.support.files import PRICES, bars
from tests.support.service import (
    COLD_START_SECONDS,
    ROOT,
    TRACKFOLIO,
    environment,
    eventually,
    free_port,
    is_running,
)
from trackfolio_app.cli import main
from trackfolio_app.cli.sample import sample_csv

# SPX is 0.25 [red]B + 0.75 D exactly. The odd name is markup to the library that draws tables.
MIX = {"[red]B": 0.25, "D": 0.75}
SOLVE = "solve mix.csv --benchmark SPX"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    returns = np.random.default_rng(0).normal(0, 0.01, (40, 5))
    table = np.column_stack([returns, returns[:, [1, 3]] @ [0.25, 0.75]])
    np.savetxt("mix.csv", table, "%.12f", ",", header="A,[red]B,C,D,E,SPX", comments="")


@pytest.fixture
def trackfolio(service):
    def run(line, *more, **options):
        env = {"TRACKFOLIO_URL": service.url, "TRACKFOLIO_API_KEY": None}
        words = [*line.split(), *map(str, more)]
        return CliRunner().invoke(main, words, env=env, catch_exceptions=False, **options)

    return run


def result_of(done):
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)["result"]


def test_solve_prints_a_table_and_writes_its_files(trackfolio):
    done = trackfolio(f"{SOLVE} --max-assets 2 --weights w.csv --report r.html")
    assert done.exit_code == 0, done.stderr
    assert re.search(r"D +75\.0000%\n\[red\]B +25\.0000%", done.stdout)
    rows = csv.DictReader(Path("w.csv").read_text("utf-8-sig").splitlines())
    assert {row["asset"]: float(row["weight"]) for row in rows} == pytest.approx(MIX, abs=1e-6)
    assert "<html" in Path("r.html").read_text("utf-8")


def test_a_spec_file_and_standard_input(trackfolio):
    Path("mandate.toml").write_text("holdings = {A = 1.0}\nconstraints.max_turnover = 0.5")
    done = trackfolio(
        "solve - --benchmark spx --spec mandate.toml --json", input=Path("mix.csv").read_bytes()
    )
    assert result_of(done)["weights"]["A"] == pytest.approx(0.75, abs=1e-6)


def test_backtest_prints_each_window(trackfolio):
    done = trackfolio("backtest mix.csv --benchmark SPX --max-assets 2 --window 20 --step 10")
    assert re.findall(r"row (\d+) +\w+ +(\d)", done.stdout) == [("20", "2"), ("30", "2")]
    assert "Out of sample" in done.stdout


def test_frontier_prints_each_point(trackfolio):
    done = trackfolio("frontier mix.csv --benchmark SPX --sweep max-assets=2,1 --holdout 10")
    one, two = (line.split() for line in done.stdout.splitlines()[-2:])
    assert (one[0], one[2], two[0], two[-2:]) == ("1", "1", "2", ["0.000000"] * 2)


@pytest.mark.parametrize(
    "kind", ["solve", "backtest --window 20 --step 20", "frontier --sweep 1,2"]
)
def test_an_impossible_mandate_exits_3_and_leaves_the_old_weights(trackfolio, kind):
    groups = [{"name": f"only {name}", "assets": [name], "min": 0.2} for name in "ACD"]
    Path("spec.json").write_text(json.dumps({"constraints": {"groups": groups}}))
    Path("w.csv").write_text("yesterday")
    done = trackfolio(
        f"{kind} mix.csv --benchmark SPX --max-assets 2 --spec spec.json --weights w.csv"
    )
    assert done.exit_code == 3
    assert all(word in done.stderr for word in ("only A", "max_assets", "not written"))
    assert (done.stdout, Path("w.csv").read_text()) == ("", "yesterday")


@pytest.mark.parametrize(
    ("line", "code", "reason"),
    [
        (f"{SOLVE} --max-assets 3 --max-weight 0.3", 2, "90%"),
        (f"{SOLVE} --objective best", 2, "absolute"),
        (f"{SOLVE} --time-limit nan", 2, "time_limit"),
        ("solve mix.csv --benchmark DAX", 2, "DAX"),
        ("solve mix.csv", 2, "--benchmark"),
        (f"{SOLVE} --weights mix.csv", 2, "overwrite"),
        (f"{SOLVE} --report nowhere/r.html", 2, "nowhere"),
        (f"{SOLVE} --url localhost", 2, "http://"),
        ("backtest mix.csv --window 20", 2, "--step"),
        ("frontier mix.csv", 2, "--sweep"),
        ("frontier mix.csv --sweep max_assets=few", 2, "5,10,20"),
        ("sample mix.csv", 2, "exists"),
    ],
)
def test_a_refusal_names_its_cause(trackfolio, line, code, reason):
    done = trackfolio(line)
    assert (done.exit_code, done.stdout) == (code, "")
    assert reason in done.stderr


def test_a_service_that_is_not_there(trackfolio):
    done = trackfolio(SOLVE, "--url", f"http://127.0.0.1:{free_port()}")
    assert done.exit_code == 1
    assert "No reply" in done.stderr


def test_a_gap_is_refused_with_the_flag_that_repairs_it(trackfolio):
    Path("gap.csv").write_text(
        "Date,A,B,SPX\n2024-01-02,10,20,100\n2024-01-03,11,,101\n2024-01-04,12,21,103\n"
    )
    line = "solve gap.csv --benchmark SPX --values prices --json"
    assert "--missing" in trackfolio(line).stderr
    done = trackfolio(f"{line} --missing drop_assets")
    assert result_of(done)["weights"] == pytest.approx({"A": 1})
    assert "dropped asset: B" in done.stderr


def market_in(path):
    """Names, simple returns and benchmark, read without the product."""
    if path.suffix == ".csv":
        header, *rows = csv.reader(path.read_text().splitlines())
        names, table = header[2:], np.array([row[1:] for row in rows], float)
    else:
        numbers = np.array(path.read_text().split(), float)
        prices = numbers[2:].reshape(-1, int(numbers[1]) + 1).T
        names, table = [f"S{i}" for i in range(1, prices.shape[1])], prices[1:] / prices[:-1] - 1
    return names, table[:, 1:], table[:, 0]


@pytest.mark.parametrize(
    "name", ["sp500_2010_returns.csv", *(f"orlib/indtrack{n}.txt" for n in range(1, 8))]
)
def test_real_files_go_to_a_portfolio_in_one_command(trackfolio, shared, name):
    path = shared / "data" / name
    benchmark = ["--benchmark", "SP500"] if path.suffix == ".csv" else []
    done = trackfolio("solve --max-assets 10 --time-limit 1 --json", path, *benchmark)
    result = result_of(done)
    names, returns, index = market_in(path)
    weights = np.array([result["weights"].get(asset, 0) for asset in names])
    assert np.count_nonzero(weights) <= 10
    assert weights.sum() == pytest.approx(1)
    assert result["objective"] == pytest.approx(np.abs(returns @ weights - index).sum())
    assert ("1,319" in done.stderr or "1319" in done.stderr) == name.endswith("7.txt")


def test_ctrl_c_on_the_embedded_service_keeps_the_best_and_leaves_nothing_running():
    Path("prices.csv").write_bytes(sample_csv(150, 130))
    line = (
        "solve prices.csv --benchmark INDEX --max-assets 20 --solver milp --time-limit 600 --json"
    )
    screen, terminal = pty.openpty()
    shown = bytearray()

    def read_screen():
        while select.select([screen], [], [], 0)[0]:
            shown.extend(os.read(screen, 65536))
        return shown

    with (
        Path("job.json").open("w") as output,
        subprocess.Popen(
            [*TRACKFOLIO, *line.split()],
            env=environment({}, {"PYTHONPATH": str(ROOT), "TERM": "xterm", "COLUMNS": "100"}),
            stdout=output,
            stderr=terminal,
            start_new_session=True,
        ) as command,
    ):
        try:
            eventually(
                lambda: re.search(rb"best 0\.\d+", read_screen()) or command.poll() is not None,
                COLD_START_SECONDS,
            )
            assert command.poll() is None, read_screen()[-2000:]
            family = psutil.Process(command.pid).children(recursive=True)
            os.killpg(command.pid, signal.SIGINT)
            eventually(lambda: read_screen() and command.poll() is not None, 120)
        finally:
            command.kill()
            os.close(screen)
            os.close(terminal)
    job = json.loads(Path("job.json").read_text())
    assert (command.returncode, job["state"]) == (130, "cancelled")
    assert sum(job["result"]["weights"].values()) == pytest.approx(1)
    assert family
    assert not any(map(is_running, family))


def test_a_folder_of_downloads_with_a_gap_before_the_start(trackfolio):
    Path("data").mkdir()
    bars(PRICES.SPX).to_csv("data/SPX.csv")
    bars(PRICES.SPX / 10)[3:].to_csv("data/NEW.csv", float_format="%.2f")
    bars(PRICES.NA).to_csv("data/Nestlé.csv")
    Path("data/held.csv").write_text("Ticker,Weight\nNestlé,100%\n")
    done = trackfolio("solve data --benchmark SPX --start 2024-01-08 --holdings data/held.csv")
    assert done.exit_code == 0, done.stderr
    assert done.stdout.startswith("3 tables joined: 2 assets, 26 simple returns")
    assert re.search(r"NEW +(100|99\.9)", done.stdout)
    labels = re.findall(r"(?m)^([A-Z][a-z ]+?)  +\d", done.stdout)[:5]
    assert labels == ["Tracking error a year", "Names held", "Turnover", "Cost", "Certified gap"]


def test_index_weights_by_date_go_with_the_data(trackfolio):
    PRICES.to_csv("prices.csv")
    Path("index.csv").write_text("Date,NA,0005\n2024-01-02,1,\n2024-01-31,0.25,0.75\n")
    line = "solve prices.csv --benchmark SPX --benchmark-weights index.csv --json"
    result = result_of(trackfolio(line, "--objective", "tracking_error"))
    assert result["weights"] == pytest.approx({"NA": 0.25, "0005": 0.75}, abs=1e-4)


def test_from_a_risk_model_and_shares_to_orders_without_a_history(trackfolio):
    Path("x.csv").write_text("asset,market\nA,1\nB,1\nC,1\n")
    Path("f.csv").write_text("factor,market\nmarket,0.04\n")
    Path("d.csv").write_text("asset,variance\nC,0.01\nB,0.01\nA,0.01\n")
    Path("index.csv").write_text("asset,weight,price\nA,50,10\nB,30,20\nC,20,40\n")
    Path("fund.csv").write_text("asset,shares\nC,20\nCash,100\n")
    done = trackfolio(
        "solve --exposures x.csv --factor-covariance f.csv --specific-variances d.csv "
        "--risk-periods 1 --benchmark-weights index.csv --prices index.csv --account fund.csv "
        "--cash-flow 100 --max-assets 2 --orders orders.csv"
    )
    assert done.exit_code == 0, done.stderr
    # Active weights of (0.1, 0.1, -0.2) carry a specific variance of 0.06 * 0.01.
    assert re.match(r"Tracking error a year +2\.45% forecast", done.stdout)
    rows = csv.DictReader(Path("orders.csv").read_text("utf-8-sig").splitlines())
    orders = {(row["side"], row["asset"]): float(row["quantity"]) for row in rows}
    expected = {("sell", "C"): 20, ("buy", "A"): 60, ("buy", "B"): 20}
    assert orders == pytest.approx(expected, abs=1e-3)
