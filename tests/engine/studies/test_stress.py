from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.support.studies import outputs_of, study
from trackfolio import Control, InputError, build_market
from trackfolio.studies.kinds import KINDS
from trackfolio.studies.scenarios import StudentT
from trackfolio.synthetic import synthetic_market

MARKET = synthetic_market(6, 120, 4)
WEIGHTS = {"SYN1": 0.5, "SYN2": 0.3, "SYN3": 0.2}
ERROR = MARKET.returns[:, :3] @ [0.5, 0.3, 0.2] - MARKET.benchmark
MODELS = ["constant_weights", "buy_and_hold"]


def stress(market=MARKET, **request):
    return study("stress", market, **{"weights": WEIGHTS, **request})


def test_the_bull_market_resamples_its_span():
    bull, error = stress(bull={"rows": [10, 50]}, paths=4000).bull, ERROR[10:50]
    utility = np.where(error >= 0, 1, -2.25) * np.abs(error) ** 0.88
    assert bull.te.mean == pytest.approx(100 * np.abs(error).mean(), rel=0.01)
    assert bull.o_tot.mean == pytest.approx(100 * np.maximum(error, 0).mean(), rel=0.01)
    assert bull.te.mean == pytest.approx(bull.o_tot.mean + bull.u_tot.mean)
    assert bull.pt_utility.mean == pytest.approx(100 * utility.mean(), abs=0.02)
    spread = bull.te.quantiles["0.95"] - bull.te.quantiles["0.05"]
    assert spread == pytest.approx(2 * 1.645 * 10 * np.abs(error).std(), rel=0.06)


@pytest.mark.parametrize("model", MODELS)
def test_the_bear_market_has_the_quantiles_of_a_t_with_the_spans_mean_and_scale(model):
    request = {"bear": {"rows": [60, 120]}, "periods": 1, "paths": 8000, "return_model": model}
    bear, index = stress(**request).bear, MARKET.benchmark[60:]
    for figure, history in (("benchmark_mean_return", index), ("mean_return", index + ERROR[60:])):
        law = stats.t(5, history.mean(), history.std(ddof=1) * (3 / 5) ** 0.5)
        for level, value in getattr(bear, figure).quantiles.items():
            chance = float(level)
            assert law.cdf(value) == pytest.approx(
                chance, abs=4 * (chance * (1 - chance) / 8000) ** 0.5
            )


def test_t_draws_keep_the_covariance_with_more_series_than_periods():
    history = synthetic_market(12, 8, 1).returns
    draws = StudentT.fitted(history, 10.0).draw(np.random.default_rng(0), 1000, 100)
    expected = np.cov(history.T)
    assert np.cov(draws.reshape(-1, 12).T) == pytest.approx(expected, abs=0.03 * expected.max())


@pytest.mark.parametrize("model", MODELS)
def test_the_benchmark_is_drawn_jointly(model):
    market = replace(MARKET, benchmark=MARKET.returns[:, 0])
    result = stress(market, weights={"SYN1": 1.0}, return_model=model)
    assert max(result.bull.te.quantiles["0.99"], result.bear.te.quantiles["0.99"]) < 1e-9


@pytest.mark.parametrize("kind", ["simple", "log"])
def test_weights_drift_along_a_path_when_bought_and_held(kind):
    doubling = 1.0 if kind == "simple" else np.log(2)
    market = build_market(returns=[[doubling, 0.0]] * 2, benchmark=[0.0] * 2, return_type=kind)
    request = {"weights": {"S1": 0.5, "S2": 0.25}, "periods": 3, "return_model": "buy_and_hold"}
    assert stress(market, **request).bull.total_return.mean == pytest.approx(0.5 * 7)


def test_a_seed_fixes_the_figures():
    assert stress(seed=7) == stress(seed=7)
    assert stress(seed=7).bear.te != stress(seed=8).bear.te


def test_spans_are_chosen_by_date_or_else_from_the_benchmark():
    benchmark = np.zeros(100)
    benchmark[10:35], benchmark[60:85] = 0.01, -0.01
    dates = (np.datetime64("2020-01-01") + np.arange(100)).astype(str).tolist()
    market = replace(MARKET.window(0, 100), benchmark=benchmark, dates=tuple(dates))
    found = stress(market)
    assert (found.bull.span.rows, found.bear.span.rows) == ([10, 35], [60, 85])
    (only,) = found.warnings
    assert "'benchmark' is unchanged for 25 of 100 periods" in only
    chosen = stress(market, bear={"start": "2020-01-11", "end": "2020-01-20"})
    assert chosen.bear.span.rows == [10, 20]
    assert chosen.warnings[1:] == ["The benchmark rose 10.5% over the bear market's span."]


def test_a_cancel_keeps_the_paths_drawn_so_far():
    request, control = {"weights": WEIGHTS, "paths": 50_000}, Control(cancelled=lambda: True)
    spec, outputs = outputs_of("stress", MARKET, request, control)
    result = KINDS["stress"].gather(MARKET, spec, [outputs[0], None])
    assert 0 < result.bull.paths < 50_000
    assert (result.bear, result.complete) == (None, False)


@pytest.mark.parametrize(
    ("request_", "field"),
    [
        ({"weights": {"typo": 1.0}}, "weights"),
        ({"weights": {"SYN1": 60, "SYN2": 40}}, "weights"),
        ({"bull": {"rows": [100, 121]}}, "bull"),
        ({"bear": {"rows": [5, 6]}}, "bear"),
        ({"bear": {"start": "2020-01-01"}}, "bear"),
        ({"paths": 100_000, "periods": 1000}, "paths"),
        ({"market": replace(MARKET, benchmark=None)}, "data.benchmark"),
    ],
)
def test_bad_requests_are_refused(request_, field):
    with pytest.raises(InputError) as refusal:
        stress(**request_)
    assert refusal.value.field == field
