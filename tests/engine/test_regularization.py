from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.support.studies import study
from trackfolio import Control, EvaluateSpec, InputError, Model, build_market, evaluate, solve
from trackfolio.model.regularization.constituents import constituents
from trackfolio.model.regularization.factors import residuals_of
from trackfolio.problem.problem import Problem
from trackfolio.synthetic import synthetic_market

MARKET = synthetic_market(8, 60, 1)
WEIGHTS = np.random.default_rng(0).dirichlet(np.ones(8))
EXCESS = MARKET.returns - MARKET.benchmark[:, None]
KINDS = ["absolute", "rms", "variance", "enhanced", "downside"]
ALL = {"shrinkage": 0.6, "ridge": 0.2, "half_life": 30}
SEARCH = {"max_iterations": 10, "time_limit": 120}


def model(kind="rms", limit=None, **regularization):
    objective = {"type": kind, "regularization": regularization or None}
    return Model(objective=objective, constraints={"max_assets": limit}, solver=SEARCH)


def value(kind="rms", market=MARKET, **regularization):
    named = dict(zip(market.assets, WEIGHTS.tolist(), strict=True))
    spec = EvaluateSpec(weights=named, objective=model(kind, **regularization).objective)
    return evaluate(market, spec).objective


def fixed_shares(assets, periods):
    """A market whose index holds fixed shares, and the index's weights at the end."""
    returns = 3 * synthetic_market(assets, periods, 2).returns
    values = np.vstack([np.ones(assets), np.cumprod(1 + returns, axis=0)]) * np.arange(
        1, assets + 1
    )
    levels = values.sum(axis=1)
    market = build_market(returns=returns, benchmark=levels[1:] / levels[:-1] - 1)
    return market, values[-1] / levels[-1]


@pytest.mark.parametrize("kind", KINDS)
def test_no_strength_is_the_plain_objective_and_a_little_is_near_it(kind):
    assert value(kind, shrinkage=0) == pytest.approx(value(kind), rel=1e-12)
    assert value(kind, shrinkage=1e-7, ridge=1e-7) == pytest.approx(value(kind), rel=1e-5)


def test_the_ridge_is_in_units_of_the_median_assets_squared_error():
    unit = np.median(np.mean(EXCESS**2, axis=0))
    assert value(ridge=0.3) ** 2 == pytest.approx(value() ** 2 + 0.3 * unit * WEIGHTS @ WEIGHTS)


def test_recency_halves_a_periods_weight_every_half_life():
    shares, error = 0.5 ** (np.arange(59, -1, -1) / 10), EXCESS @ WEIGHTS
    assert value(half_life=10) ** 2 == pytest.approx(np.average(error**2, weights=shares))
    assert value("absolute", half_life=10) == pytest.approx(
        60 * np.average(abs(error), weights=shares)
    )


def test_shrinkage_is_a_blend_of_the_sample_and_a_factor_model():
    market = replace(MARKET, benchmark=MARKET.returns.mean(axis=1))
    excess = market.returns - market.benchmark[:, None]
    factors = np.linalg.svd(excess / np.linalg.norm(excess, axis=0))[0][:, :2]
    common = factors @ factors.T @ excess
    own = np.mean((excess - common) ** 2, axis=0)
    own = 0.75 * own + 0.25 * np.median(own)
    modelled = np.mean((common @ WEIGHTS) ** 2) + own @ (WEIGHTS - constituents(market)[0]) ** 2
    blend = 0.3 * np.mean((excess @ WEIGHTS) ** 2) + 0.7 * modelled
    assert value(market=market, shrinkage=0.7, factors=2) ** 2 == pytest.approx(blend)


def test_the_factors_of_a_large_table_are_its_principal_components():
    table = synthetic_market(150, 90, 3).returns
    first = np.linalg.svd(table / np.linalg.norm(table, axis=0))[0][:, :1]
    expected = table - first @ first.T @ table
    assert residuals_of(table, np.full(90, 1 / 90), 1) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("kind", KINDS)
def test_strengths_do_not_depend_on_the_datas_scale(kind):
    market = replace(MARKET, benchmark=MARKET.returns.mean(axis=1))
    small = replace(market, returns=market.returns / 10, benchmark=market.benchmark / 10)
    ratio = value(kind, market, **ALL) / value(kind, small, **ALL)
    # Not exactly, because the drift of the benchmark's weights compounds.
    assert ratio == pytest.approx(100 if kind == "variance" else 10, rel=0.01)


def test_todays_index_weights_are_recovered_and_not_their_average():
    market, today = fixed_shares(15, 150)
    logs = replace(
        market,
        returns=np.log1p(market.returns),
        benchmark=np.log1p(market.benchmark),
        return_type="log",
    )
    average = np.linalg.lstsq(market.returns, market.benchmark)[0]
    assert np.abs(constituents(market)[0] - today).sum() < np.abs(average - today).sum() / 2
    assert constituents(logs)[0] == pytest.approx(constituents(market)[0], abs=1e-9)


def test_an_index_of_constant_weights_is_told_from_one_of_fixed_shares():
    market, _ = fixed_shares(15, 150)
    weights, past = constituents(replace(market, benchmark=market.returns.mean(axis=1)))
    assert past is None
    assert weights == pytest.approx(np.full(15, 1 / 15), abs=0.005)


@pytest.mark.parametrize("kind", KINDS)
def test_the_solve_minimises_the_regularised_objective(kind):
    problem, result = Problem(MARKET, model(kind, **ALL)), solve(MARKET, model(kind, **ALL))
    peer = minimize(
        lambda weights: problem.value(weights) / abs(problem.value(WEIGHTS)),
        WEIGHTS,
        bounds=[(0, 1)] * 8,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
    )
    assert result.objective <= problem.value(peer.x) + 1e-4 * abs(result.objective)
    assert problem.form.matrix.shape == MARKET.returns.shape


@pytest.mark.parametrize("kind", ["absolute", "rms"])
def test_shrinkage_tracks_better_out_of_sample(kind):
    market, schedule = synthetic_market(120, 240, 5), {"window": 60, "step": 30}
    plain, shrunk = (
        study("backtest", market, **dict(each), schedule=schedule).metrics.rmse
        for each in (model(kind, 15), model(kind, 15, shrinkage=0.8))
    )
    assert shrunk < 0.95 * plain


def test_validation_drops_shrinkage_where_a_few_assets_replicate_the_benchmark():
    market = synthetic_market(60, 40, 1)
    market = replace(market, benchmark=market.returns[:, :3] @ [0.5, 0.3, 0.2])
    result = solve(market, model("rms", 3, shrinkage="auto"))
    assert (result.regularization.shrinkage, result.warnings) == (0, [])
    assert result.metrics.rmse < 1e-6


def test_the_strengths_that_were_chosen_give_the_same_answer_when_asked_for():
    chosen = solve(MARKET, model("rms", 4, shrinkage="auto", ridge="auto", half_life="auto"))
    assert not chosen.regularization.open_fields
    again = solve(MARKET, model("rms", 4, **dict(chosen.regularization)))
    assert (again.weights, again.objective) == (chosen.weights, chosen.objective)


def test_validation_that_cannot_run_says_so():
    short = solve(MARKET.window(0, 10), model(shrinkage="auto"))
    stopped = solve(MARKET, model(shrinkage="auto"), Control(cancelled=lambda: True))
    assert short.regularization.shrinkage == stopped.regularization.shrinkage == 0.8
    assert "needs 16 periods" in short.warnings[0]
    assert any("0 of 3 folds (it was cancelled)" in warning for warning in stopped.warnings)


@pytest.mark.parametrize(
    ("returns", "benchmark"),
    [
        ([[0.01, 0.02]], [0.015]),
        ([[0.01], [0.02]], [0.0, 0.01]),
        ([[0.0, 0.0]] * 5, [0.0] * 5),
        ([[0.01, 0.01, -1.0], [0.02, 0.02, 0.0], [0.0, 0.0, 0.0]], [0.01, 0.02, 0.0]),
    ],
)
@pytest.mark.parametrize("kind", ["absolute", "rms"])
def test_degenerate_data_gives_a_portfolio(returns, benchmark, kind):
    result = solve(build_market(returns=returns, benchmark=benchmark), model(kind, **ALL))
    assert sum(result.weights.values()) == pytest.approx(1)


def test_an_ex_ante_variance_shrinks_around_its_own_benchmark_weights():
    index = dict(zip(MARKET.assets, WEIGHTS.tolist(), strict=True))
    objective = {"type": "variance", "benchmark_weights": index, "regularization": ALL}
    market = replace(MARKET, benchmark=None)
    assert solve(market, Model(objective=objective)).weights == pytest.approx(index, abs=1e-5)
    with pytest.raises(InputError, match="a given covariance has none"):
        solve(market.window(0, 8), Model(objective=objective | {"covariance": np.eye(8).tolist()}))
