"""`track` and the studies, called as in a notebook."""

import io
import pickle
import re
import signal
import threading

import numpy as np
import pandas as pd
import polars as pl
import pytest

import trackfolio
from tests.support.frames import FUND
from tests.support.service import eventually
from trackfolio import Control, DataWarning, InputError, track
from trackfolio.synthetic import synthetic_market

MIX = {"B": 0.25, "E": 0.75}
RETURNS = pd.DataFrame(
    np.random.default_rng(1).normal(0, 0.01, (60, 6)),
    pd.bdate_range("2024-01-01", periods=60, name="Date"),
    list("ABCDEF"),
)
BENCHMARK = (RETURNS[list(MIX)] @ pd.Series(MIX)).rename("SPX")
BOTH = RETURNS.join(BENCHMARK)
LABELS = {"assets": list(RETURNS), "dates": RETURNS.index}
MARKET = trackfolio.build_market(
    returns=RETURNS.to_numpy(),
    benchmark=BENCHMARK.to_numpy(),
    assets=list(RETURNS),
    dates=list(RETURNS.index.strftime("%F")),
)
EXACT = {"objective": "rms", "max_assets": 2}
# Far from a proof in a minute, so it runs until it is stopped.
ENDLESS = {"data": synthetic_market(150, 130, 3), "max_assets": 20, "time_limit": 300}
ENDLESS |= {"objective": "absolute", "solver": "milp"}


def in_polars(frame):
    return pl.from_pandas(frame.reset_index())


FORMS = {
    "shuffled series": (RETURNS, BENCHMARK.sample(frac=1, random_state=0), {}),
    "newest first": (BOTH[::-1], "SPX", {}),
    "polars": (in_polars(RETURNS), in_polars(BENCHMARK[::-1]), {}),
    "arrays": (RETURNS.to_numpy(), BENCHMARK.to_numpy(), LABELS),
    "lists": (RETURNS.to_numpy().tolist(), list(BENCHMARK), LABELS),
    "prices": ((1 + BOTH).cumprod(), "SPX", {"values": "prices"}),
    "a market, in part": (MARKET, None, {"assets": ["E", "A", "B"]}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_data_gives_the_mix_behind_the_benchmark(form):
    data, benchmark, options = FORMS[form]
    result = track(data, benchmark, **EXACT, **options)
    assert result.weights == pytest.approx(MIX, abs=1e-6)
    assert list(result.weights_series().index) == ["E", "B"]
    assert result.metrics.periods_per_year == 252


@pytest.mark.parametrize("form", ["shuffled series", "newest first", "polars"])
def test_build_market_takes_frames_too(form):
    data, benchmark, _ = FORMS[form]
    market = trackfolio.build_market(returns=data, benchmark=benchmark)
    assert (market.assets, market.dates) == (MARKET.assets, MARKET.dates)
    assert np.array_equal(market.returns, MARKET.returns)
    assert np.array_equal(market.benchmark, MARKET.benchmark)


def test_the_default_objective_is_the_tracking_error():
    spec = trackfolio.Model(objective={"type": "tracking_error"}, constraints={"max_assets": 1})
    result = track(RETURNS, BENCHMARK, max_assets=1)
    assert result.weights == pytest.approx({"E": 1})
    assert result.objective == pytest.approx(trackfolio.solve(MARKET, spec).objective)
    assert result.objective == pytest.approx(result.risk.tracking_error)


def test_a_year_is_assumed_only_where_it_cannot_change_the_weights():
    arrays = (RETURNS.to_numpy(), BENCHMARK.to_numpy())
    result = track(*arrays, max_assets=1)
    assert result.weights == pytest.approx({"S5": 1})
    assert "periods_per_year" in str(result)
    for weighed in ({"max_tracking_error": 0.1}, {"costs": {"proportional": 0.01}}):
        with pytest.raises(InputError, match="periods_per_year"):
            track(*arrays, **weighed)


def test_a_fund_needs_no_history():
    result = track(**FUND, max_assets=2)
    assert result.weights == pytest.approx({"A": 0.6, "B": 0.4})
    assert result.risk.tracking_error == pytest.approx(0.0006**0.5)
    assert {order.asset: order.quantity for order in result.orders} == pytest.approx(
        {"C": 50, "B": 20}
    )
    assert "60.00%" in repr(result)
    assert "<html" in result.report()


@pytest.mark.parametrize("data", [(RETURNS, BENCHMARK), (MARKET,)])
def test_index_weights_by_date_reach_the_market(data):
    weights = pd.DataFrame([{"A": 1.0}, MIX], RETURNS.index[[0, 30]])
    result = track(*data, benchmark_weights=weights, objective="rms")
    by_period = result._market.benchmark_weights
    assert by_period[[29, 30]].tolist() == [[1, 0, 0, 0, 0, 0], [0, 0.25, 0, 0, 0.75, 0]]


def test_a_result_displays_itself_and_its_names_are_only_text(tmp_path):
    result = track(RETURNS.rename(columns={"E": "<b>E"}), BENCHMARK, **EXACT)
    assert ["<b>E", "75.00%"] in [line.split() for line in str(result).splitlines()]
    assert "&lt;b&gt;E" in result._repr_html_()
    assert "<b>E" not in result._repr_html_()
    assert result.report(tmp_path / "report.html").read_text("utf-8") == result.report()
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert trackfolio.SolveResult.model_validate_json(result.model_dump_json()).weights


def test_the_studies():
    late = RETURNS.assign(F=RETURNS["F"].iloc[15:])
    study = trackfolio.backtest(late, BENCHMARK, schedule={"window": 20, "step": 20}, **EXACT)
    assert [window.eligible for window in study.windows] == [5, 6]
    assert study.windows[0].weights_series().to_dict() == pytest.approx(MIX, abs=1e-6)

    frontier = trackfolio.frontier(RETURNS, BENCHMARK, sweep={"values": [1, 2]})
    assert list(frontier.points[0].weights_series().index) == ["E"]
    assert frontier.points[1].weights == pytest.approx(MIX, abs=1e-6)

    models = [{"name": "absolute"}, {"name": "rms", "objective": {"type": "rms"}}]
    comparison = trackfolio.compare(RETURNS, BENCHMARK, models=models, max_assets=2)
    assert [row.weights for row in comparison.rows] == [pytest.approx(MIX, abs=1e-5)] * 2

    stress = trackfolio.stress(RETURNS, BENCHMARK, weights=pd.Series(MIX), paths=20, seed=1)
    assert (stress.bull.paths, stress.bull.te.mean) == (20, pytest.approx(0, abs=1e-9))
    for result in (study, frontier, comparison, stress):
        assert len(repr(result).splitlines()) < 40
        assert "<table" in result._repr_html_()
        assert "<html" in result.report()


REFUSED = {
    "did you mean max_assets": {"max_asets": 2},
    r"constraints.groups\[0\].max: .*valid number": {
        "groups": [{"name": "g", "assets": ["A"], "max": "0.1"}]
    },
    "holdings.A: .*finite": {"holdings": pd.Series({"A": np.nan})},
    "solver.time_limit": {"time_limit": -1},
    "objective": {"objective": "tracking"},
    "no value for 2024-01-01": {"benchmark": BENCHMARK[1:]},
    "'C' has no return at 2024-01-02": {"data": RETURNS.assign(C=RETURNS["C"].drop("2024-01-02"))},
    "brings its own benchmark": {"data": MARKET},
    "load_market": {"data": "prices.csv"},
    "text or truth values": {"data": [["0.1"]] * 60, "dates": RETURNS.index},
    "2024-01-01: drop the first row": {"data": (1 + BOTH).pct_change(), "benchmark": "SPX"},
    "first argument": {"data": None, "returns": RETURNS},
    "constraints must be a dict": {"constraints": [], "max_assets": 2},
    "give data": {"data": None, "benchmark": None},
}


@pytest.mark.parametrize("reason", REFUSED)
def test_a_faulty_call_is_refused_with_its_cause(reason):
    with pytest.raises(InputError, match=reason):
        track(**{"data": RETURNS, "benchmark": BENCHMARK} | REFUSED[reason])


def test_an_impossible_mandate_raises_with_its_conflict():
    groups = [{"name": f"only {name}", "assets": [name], "min": 0.2} for name in "ABC"]
    with pytest.raises(trackfolio.InfeasibleError) as caught:
        track(RETURNS, BENCHMARK, groups=groups, **EXACT)
    assert "max_assets" in pickle.loads(pickle.dumps(caught.value)).conflict.constraints
    assert "max_assets" in repr(caught.value.result)


def test_a_cancel_keeps_the_best_so_far():
    found = threading.Event()
    control = Control(1, found.is_set, lambda latest: latest.weights and found.set())
    result = track(**ENDLESS, control=control)
    assert result.stop_reason == "cancelled"
    assert sum(result.weights.values()) == pytest.approx(1)


def test_ctrl_c_leaves_no_thread_running():
    before = set(threading.enumerate())
    sent = []

    def interrupt(latest):
        if not sent:
            sent.append(latest)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            track(**ENDLESS, progress=True, control=Control(2, on_progress=interrupt))
    finally:
        signal.signal(signal.SIGINT, usual)
    eventually(lambda: set(threading.enumerate()) <= before)


def test_progress_is_drawn_and_erased(monkeypatch):
    monkeypatch.setattr("sys.stderr", screen := io.StringIO())
    track(**ENDLESS, progress=True, control=Control(1, lambda: "best" in screen.getvalue()))
    *_, drawn, erased, _ = screen.getvalue().split("\r")
    assert re.match(r"\[#*\.+\] \d+ s, best \d", drawn)
    assert erased == " " * len(drawn)


def test_files_are_joined_and_repaired_as_on_upload(tmp_path):
    prices = 100 * (1 + BOTH).cumprod()
    prices.drop(columns="SPX").to_csv(tmp_path / "assets.csv")
    prices[["SPX"]][::-1].to_excel(tmp_path / "index.xlsx")
    (tmp_path / "README.txt").write_text("Not a table.")
    weights = pd.DataFrame([MIX], prices.index[:1])
    market = trackfolio.load_market(tmp_path, "SPX", benchmark_weights=weights)
    assert market.returns == pytest.approx(RETURNS.to_numpy()[1:])
    assert market.benchmark == pytest.approx(BENCHMARK.to_numpy()[1:])
    assert market.benchmark_weights[-1].tolist() == [0, 0.25, 0, 0, 0.75, 0]

    prices.loc["2024-01-10", "A"] = np.nan
    with pytest.warns(DataWarning, match=r"\bA\b"):
        repaired = trackfolio.load_market(prices, "SPX", values="prices", missing="drop_assets")
    assert repaired.assets == tuple("BCDEF")
