"""Status, bound and gap follow from the portfolio, and from no column that it does not use."""

import json
from dataclasses import replace

import numpy as np
import pytest

from trackfolio import EvaluateSpec, Model, build_market, evaluate, solve
from trackfolio.data.source import InlineData
from trackfolio.problem.certificate import certify
from trackfolio.synthetic import synthetic_market

OBJECTIVES = ["absolute", "rms", "variance", "downside", "cvar", "min_variance", "enhanced"]


def solved(market, objective, solver="auto", **constraints):
    request = {"objective": {"type": objective}, "solver": {"type": solver, "time_limit": 60}}
    result = solve(market, Model(**request, constraints=constraints))
    if result.bound is not None:
        assert result.gap == pytest.approx(abs(1 - result.bound / result.objective), abs=1e-12)
    assert (result.status == "optimal") == (result.gap is not None and result.gap <= 1e-4)
    return result


def with_wild_asset(market, size, place):
    """One more asset, whose returns swing so far that no portfolio would hold it."""
    wild = np.where(np.arange(market.periods) % 2, size, -size)
    assets = (*market.assets[:place], "WILD", *market.assets[place:])
    returns = np.insert(market.returns, place, wild, axis=1)
    return replace(market, assets=assets, returns=returns, return_type="log")


def assert_same_proof(first, second):
    assert second.status == first.status
    assert second.objective == pytest.approx(first.objective, rel=1e-4)
    assert second.bound == pytest.approx(first.bound, rel=2e-4)
    assert second.gap == pytest.approx(first.gap, abs=2e-4)


@pytest.mark.parametrize("limits", [{}, {"max_assets": 3}], ids=["convex", "sparse"])
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(2))
def test_the_order_of_columns_and_a_wild_asset_change_no_proof(seed, objective, limits):
    market = synthetic_market(7, 30, seed)
    # Small returns are where an absolute tolerance would swallow the objective.
    scale = (1.0, 1e-3)[seed]
    market = replace(market, returns=scale * market.returns, benchmark=scale * market.benchmark)
    limits = limits | {"min_weight": 0.02} if limits else limits
    plain = solved(market, objective, **limits)
    order = np.random.default_rng(seed).permutation(market.assets).tolist()
    assert_same_proof(plain, solved(market.subset(order), objective, **limits))
    for place in (0, 7):
        wild = with_wild_asset(market, 19.0, place)
        assert_same_proof(plain, solved(wild, objective, **limits, exclude=["WILD"]))
        if limits:  # its buy-in keeps it out
            assert_same_proof(plain, solved(wild, objective, **limits))


@pytest.mark.parametrize("solver", ["auto", "milp"])
@pytest.mark.parametrize("seed", range(3))
def test_a_wild_score_does_not_blur_the_others(seed, solver):
    market = synthetic_market(8, 5, seed)
    scores = np.random.default_rng(seed).uniform(1, 1.01, 8)
    scores[0] = 1e9
    objective = {"type": "score", "coefficients": dict(zip(market.assets, scores, strict=True))}
    limits = {"max_weight": 0.4, "min_weight": 0.25}
    result = solve(market, Model(objective=objective, constraints=limits, solver={"type": solver}))
    assert result.objective == pytest.approx(np.sort(scores)[:3] @ [0.4, 0.35, 0.25], rel=1e-4)
    assert result.status == "optimal"


def test_a_wild_coefficient_of_an_asset_not_held_widens_no_tolerance():
    market = synthetic_market(3, 5)
    a, b, c = market.assets
    row = {"name": "carbon", "coefficients": {a: 1e12, b: 1, c: 2}, "max": 1.4}
    spec = EvaluateSpec(constraints={"linear": [row]}, weights={b: 0.5, c: 0.5})
    assert [check.name for check in evaluate(market, spec).violations] == ["carbon"]


def test_a_wild_variance_blurs_no_other_in_a_given_covariance():
    covariance = np.array([[1e10, 0, 0], [0, 1e-8, 0.5e-8], [0, 0.5e-8, 2e-8]])
    covariance[0, 1:] = covariance[1:, 0] = 1.0
    objective = {"type": "min_variance", "covariance": covariance.tolist()}
    market = build_market(assets=list("ABC"), returns=np.zeros((2, 3)))
    result = solve(market, Model(objective=objective, constraints={"exclude": ["A"]}))
    assert result.weights == pytest.approx({"B": 0.75, "C": 0.25})
    assert result.objective == pytest.approx(0.875e-8)


@pytest.mark.parametrize(
    ("score", "bound", "expected"),
    [
        (2.0, 1.0, (1.0, 0.5)),
        (-2.0, -3.0, (-3.0, 0.5)),
        (1e-13, 0.0, (0.0, 1.0)),
        (1e-19, 0.0, (1e-19, 0.0)),
        (0.0, -1.0, (-1.0, None)),
        (1.0, 1.00001, (1.0, 0.0)),
        (1.0, 1.1, None),
    ],
)
def test_only_a_true_zero_has_an_absolute_tolerance(score, bound, expected):
    certificate = certify(score, bound, rounding_error=1e-18)
    assert (certificate and (certificate.bound, certificate.gap)) == expected


def test_an_outlier_in_an_excluded_first_column_proves_nothing():
    returns = [[0, 0.0101, 0.0099], [99, -0.0099, -0.0101], [0, 0.02, 0.0202], [0, -1e-4, 1e-4]]
    market = build_market(returns=returns, benchmark=[0.01, -0.01, 0.02, 0])
    result = solved(market, "variance", max_assets=1, exclude=["S1"])
    best = np.var(market.returns[:, 1:] - market.benchmark[:, None], axis=0, ddof=1).min()
    assert result.objective == pytest.approx(best)
    assert result.bound <= best * (1 + 1e-9)


def test_the_search_goes_on_past_a_small_objective(shared):
    request = json.loads((shared / "inputs" / "requests" / "false-optimal.json").read_text())
    market = InlineData(**request.pop("data")).to_market()
    request["solver"] = {"time_limit": 600, "max_iterations": 300}
    result = solve(market, Model(**request))
    assert result.status == "feasible"
    assert result.objective < 1.2e-8
