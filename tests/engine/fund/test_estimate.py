"""The forecast from history, against markets whose true covariance is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from trackfolio import EvaluateSpec, Model, build_market, evaluate, solve
from trackfolio.model.index import Index
from trackfolio.model.risk import recency
from trackfolio.model.risk.estimate import estimated_risk
from trackfolio.model.risk.replica import MEANS, _Regression, fit_replica, truncated_normals
from trackfolio.model.risk.statistical import fit_model

SEARCH = {"max_iterations": 3, "time_limit": 60}


def factor_market(assets, periods, seed, factors=3):
    """A market, its index's weights, and the true tracking error of any weights, a period."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0, 0.004, (1 + factors, assets))
    loadings[0] = 0.01 * rng.normal(1, 0.3, assets)
    own = 0.012 * rng.lognormal(0, 0.3, assets)
    returns = rng.normal(size=(periods, 1 + factors)) @ loadings
    returns += own * rng.normal(size=returns.shape)
    index = rng.lognormal(size=assets)
    index /= index.sum()
    market = build_market(returns=returns, benchmark=returns @ index)

    def truth(named):
        active = np.array([named.get(name, 0) for name in market.assets]) - index
        return np.linalg.norm([*(loadings @ active), *(own * active)])

    return market, dict(zip(market.assets, index.tolist(), strict=True)), truth


def tracked(market, held, objective="tracking_error", **request):
    request |= {"objective": {"type": objective}, "constraints": {"max_assets": held}}
    return solve(market, Model.model_validate(request | {"periods_per_year": 1, "solver": SEARCH}))


@pytest.mark.parametrize("weights_known", [False, True])
@pytest.mark.parametrize(("assets", "periods", "held"), [(150, 60, 30), (80, 80, 20), (20, 300, 8)])
def test_the_forecast_of_an_optimised_portfolio_is_near_its_true_risk(
    assets, periods, held, weights_known
):
    ratios = []
    for seed in range(3):
        market, index, truth = factor_market(assets, periods, seed)
        result = tracked(market, held, benchmark_weights=index if weights_known else None)
        low, high = result.risk.interval
        assert low < truth(result.weights) < high
        ratios.append(truth(result.weights) / result.risk.tracking_error)
    assert 0.8 < np.mean(ratios) < 1.15


def test_it_tracks_better_than_a_plain_fit_which_flatters_itself():
    market, _, truth = factor_market(150, 60, 0)
    plain = tracked(market, 30, "rms")
    assert truth(plain.weights) > 3 * plain.objective
    assert truth(tracked(market, 30).weights) < 0.9 * truth(plain.weights)


@pytest.mark.parametrize("factors", [0, 2, 5])
def test_a_long_history_shows_the_number_of_factors(factors):
    market = factor_market(80, 600, 1, factors)[0]
    assert len(fit_model(market.returns).loadings) == 1 + factors


def test_the_past_is_forgotten_only_if_volatilities_change():
    rng = np.random.default_rng(0)
    squares = rng.normal(size=(240, 200)) ** 2
    wandering = np.exp(np.cumsum(rng.normal(0, 0.1, squares.shape), axis=0))
    assert recency.best_half_life(squares) >= 0.5
    assert recency.best_half_life(squares * wandering) == 0.125


@pytest.mark.parametrize("drifts", [False, True])
def test_a_benchmark_of_a_few_assets_is_found_among_more_assets_than_periods(drifts):
    returns = factor_market(200, 80, 2)[0].returns
    weights = np.zeros(200)
    weights[[3, 50, 70, 120]] = [0.4, 0.3, 0.2, 0.1]
    index = returns @ weights
    if drifts:
        values = np.vstack([weights, weights * np.cumprod(1 + returns, axis=0)])
        index = np.diff(values.sum(axis=1)) / values.sum(axis=1)[:-1]
        weights = values[-1] / values[-1].sum()
    assert fit_replica(returns, index).weights == pytest.approx(weights, abs=1e-3)


def test_the_replicas_errors_are_those_of_fits_that_leave_a_period_out():
    market = factor_market(12, 9, 3)[0]
    regression = _Regression(market.returns - market.benchmark[:, None], np.ones(12))
    rows, means, noise = regression.rows, regression.means, regression.noise
    prior = np.diag(regression.variances)
    regression._improve()
    for period, error in enumerate(regression.replica.errors):
        seen = np.delete(rows, period, axis=0)
        surprise = np.delete(regression.target, period) - seen @ means
        spread = seen @ prior @ seen.T + np.diag([noise] * 8 + [0])
        fitted = means + prior @ seen.T @ np.linalg.solve(spread, surprise)
        assert error == pytest.approx(-regression.unit * rows[period] @ fitted)


@pytest.mark.parametrize(("centre", "variance"), [(1.0, 0.5), (-2.0, 1.0), (4.0, 9.0)])
def test_the_posterior_of_one_weight_matches_quadrature(centre, variance):
    def moment(power, size):
        def density(x):
            return x**power * np.exp(-x / size - (x - centre) ** 2 / (2 * variance)) / size

        return quad(density, 0, min(40 * size, 40), epsabs=0)[0]

    mass, first, second = np.array([[moment(k, m) for m in MEANS[:, 0]] for k in range(3)])
    logs, means, variances = np.squeeze(truncated_normals(np.array([centre]), np.array([variance])))
    assert logs - logs[0] == pytest.approx(np.log(mass / mass[0]), abs=1e-6)
    assert means == pytest.approx(first / mass, rel=1e-3)
    assert variances == pytest.approx(second / mass - (first / mass) ** 2, rel=1e-3)


def test_cash_has_the_markets_risk_and_the_index_itself_none():
    market, index, truth = factor_market(30, 400, 4)

    def risk(weights):
        spec = EvaluateSpec(weights=weights, benchmark_weights=index, periods_per_year=1)
        return evaluate(market, spec).risk.tracking_error

    half = {name: weight / 2 for name, weight in index.items()}
    assert risk(half) == pytest.approx(truth(half), rel=0.15)
    assert risk(index) == pytest.approx(0, abs=1e-12)


def test_what_the_assets_cannot_replicate_stays_in_the_forecast():
    market = factor_market(10, 400, 5)[0]
    noise = np.random.default_rng(0).normal(0, 0.005, 400)
    result = tracked(replace(market, benchmark=market.benchmark + noise), 10)
    assert result.risk.tracking_error == pytest.approx(0.005, rel=0.25)


def test_log_returns_give_the_same_forecast():
    market = factor_market(20, 50, 6)[0]
    logs = build_market(
        returns=np.log1p(market.returns), benchmark=np.log1p(market.benchmark), return_type="log"
    )
    plain, logged = (
        estimated_risk(m, None, 1).tracking_error(np.eye(20)[0]) for m in (market, logs)
    )
    assert logged == pytest.approx(plain)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "fault", ["none", "zeros", "twins", "cash", "ruin", "jump", "tiny", "flat"]
)
@pytest.mark.parametrize("shape", [(2, 1), (2, 5), (3, 2), (11, 3), (12, 40), (60, 8)])
def test_odd_histories_give_a_finite_risk_with_a_diagonal(shape, fault):
    returns = np.random.default_rng(0).normal(0, 0.02, shape)
    where, value = {
        "none": (np.s_[:0], 0),
        "zeros": (np.s_[:], 0),
        "twins": (np.s_[:], returns[:, :1]),
        "cash": (np.s_[:, 0], 0),
        "ruin": (np.s_[0, 0], -1),
        "jump": (np.s_[-1, 0], 1e4),
        "tiny": (np.s_[:], returns * 1e-7),
        "flat": (np.s_[:], 0.01),
    }[fault]
    returns[where] = value
    market = build_market(returns=returns, benchmark=returns[:, -2:].mean(axis=1))
    for index in (None, Index.of(market, {"S1": 1.0})):
        risk = estimated_risk(market, index, 252).shape
        assert np.isfinite(risk.variance(np.full(shape[1], 1 / shape[1])))
        assert (risk.diagonal > 0).all()
        assert risk.centre.sum() == pytest.approx(1)


@pytest.mark.parametrize("halted_from", [0, 10])
def test_a_halted_stock_does_not_pass_for_a_safe_one(halted_from):
    market = factor_market(150, 60, 0)[0]
    returns = market.returns.copy()
    returns[halted_from:, 0] = 0.0
    specific = fit_model(returns).specific
    assert specific[0] > 0.7 * np.median(specific)
    weights = tracked(replace(market, returns=returns), 30).weights
    assert weights.get(market.assets[0], 0) < 2 / 30


def test_averaging_with_the_ridge_regression_keeps_an_exact_replica_exact():
    returns = factor_market(200, 80, 2)[0].returns
    market = build_market(returns=returns, benchmark=returns[:, :3] @ [0.5, 0.3, 0.2])
    weights = tracked(market, 3).weights
    assert [weights[name] for name in market.assets[:3]] == pytest.approx([0.5, 0.3, 0.2], abs=2e-3)
