import numpy as np
import pytest

from tests.support.mandates import problem_of
from trackfolio import EvaluateSpec, InputError, Market, Model, evaluate, solve
from trackfolio.data.errors import VerificationError
from trackfolio.solvers.run import Outcome
from trackfolio.solvers.specs import Auto
from trackfolio.synthetic import synthetic_market

MARKET = synthetic_market(6, 30, seed=1)
INDEX = dict(zip(MARKET.assets, [0.3, 0.2, 0.2, 0.1, 0.1, 0.1], strict=True))
GIVEN = np.cov(MARKET.returns.T).tolist()
OBJECTIVES = [
    {"type": "absolute"},
    {"type": "rms", "loss_aversion": 2.5},
    {"type": "prospect", "alpha": 0.7},
    {"type": "prospect", "reference": 0.001, "probabilities": [0.05] * 10 + [0.025] * 20},
    {"type": "prospect", "probability_weighting": {"type": "separable"}},
    {"type": "prospect", "probability_weighting": {"type": "cumulative"}},
    {"type": "variance"},
    {"type": "variance", "benchmark_weights": INDEX},
    {"type": "variance", "benchmark_weights": INDEX, "covariance": "ledoit_wolf"},
    {"type": "enhanced", "tradeoff": 0.8, "power": 3, "downside_only": True},
    {"type": "enhanced", "tradeoff": 0},
    {"type": "downside"},
    {"type": "worst_case"},
    {"type": "cvar", "level": 0.85},
    {"type": "cvar", "level": 0.999},
    {"type": "min_variance", "covariance": GIVEN},
    {"type": "mean_variance", "risk_tolerance": 0.3},
]


def value_of(returns, objective, **terms):
    market = Market(("A",), np.array(returns)[:, None], np.zeros(len(returns)))
    return evaluate(market, EvaluateSpec(weights={"A": 1}, objective=objective, **terms)).objective


@pytest.mark.parametrize("objective", OBJECTIVES, ids=lambda objective: objective["type"])
def test_the_form_restates_the_definition(objective):
    problem = problem_of(MARKET, objective=objective)
    for weights in np.random.default_rng(0).dirichlet(np.ones(6), 5):
        assert problem.form.value(weights) == pytest.approx(problem.score(weights), rel=1e-10)


def test_hand_worked_values():
    assert value_of([0.03, -0.02], {"type": "absolute"}) == pytest.approx(0.05)
    assert value_of([0.03, -0.02], {"type": "rms", "loss_aversion": 2}) == pytest.approx(
        0.05 / 2**0.5
    )
    roots = {"type": "prospect", "alpha": 0.5, "beta": 0.5}
    assert value_of([0.09, -0.04], roots) == pytest.approx(0.3 - 2.25 * 0.2)
    # An even chance weighs 0.4206 as a gain and 0.4540 as a loss.
    weighted = {**roots, "probability_weighting": {}}
    assert value_of([0.09, -0.04], weighted) == pytest.approx(0.12618 - 0.2043, abs=5e-5)
    assert value_of([0.09, 0.04], weighted) == pytest.approx(0.2 + 0.04206, abs=5e-5)


def test_ledoit_wolf_equals_its_definition():
    centred, weights = MARKET.returns - MARKET.returns.mean(0), np.array([*INDEX.values()])
    sample = centred.T @ centred / 30
    target = np.trace(sample) / 6 * np.eye(6)
    noise = sum(np.sum((np.outer(row, row) - sample) ** 2) for row in centred) / 30**2
    shrunk = sample + min(noise / np.sum((sample - target) ** 2), 1) * (target - sample)
    problem = problem_of(MARKET, objective={"type": "min_variance", "covariance": "ledoit_wolf"})
    assert problem.value(weights) == pytest.approx(weights @ shrunk @ weights)


@pytest.mark.parametrize(
    ("priced_at", "expected"), [("start", [1 / 2, 1 / 3]), ("end", [1 / 3, 1 / 4])]
)
def test_bought_and_held_weights_drift(priced_at, expected):
    # A doubles, then gains half; B is flat. At the end, 60/40 is 1/3 A and 2/3 B at the start.
    market = Market(("A", "B"), np.array([[1.0, 0.0], [0.5, 0.0]]), np.zeros(2))
    problem = problem_of(market, return_model="buy_and_hold", priced_at=priced_at)
    weights = np.array([0.5, 0.5] if priced_at == "start" else [0.6, 0.4])
    assert problem.returns(weights) == pytest.approx(expected)
    nudged, tangent = weights + np.array([1e-4, -1e-4]), problem.drift.tangent(weights)
    assert tangent.returns @ nudged == pytest.approx(problem.returns(nudged), abs=1e-7)


def test_values_by_name_may_exceed_one():
    beta = {"name": "beta", "coefficients": dict.fromkeys(MARKET.assets, 1.2), "max": 1.1}
    judged = evaluate(MARKET, EvaluateSpec(weights=INDEX, constraints={"linear": [beta]}))
    assert [(v.name, v.value) for v in judged.violations] == [("beta", pytest.approx(1.2))]


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"constraints": {"include": ["NOPE"]}}, "'NOPE', not among"),
        ({"constraints": {"exclude": ["SYN1", "SYN1"]}}, "repeats 'SYN1'"),
        ({"constraints": {"max_turnover": 0.1}}, "needs holdings"),
        ({"holdings": {"SYN1": 60, "SYN2": 40}}, "sum to 100"),
        ({"objective": {"type": "prospect", "probabilities": [1.0]}}, "1 values for 30 periods"),
        (
            {"objective": {"type": "min_variance", "covariance": (-np.eye(6)).tolist()}},
            "semidefinite",
        ),
    ],
)
def test_bad_requests_name_their_cause(request_, words):
    with pytest.raises(InputError, match=words):
        solve(MARKET, Model(**request_))


def test_a_portfolio_that_breaks_the_mandate_never_leaves(monkeypatch):
    wrong = np.array([0.5 + 2e-9, 0.5 - 2e-9, 0, 0, 0, 0])
    monkeypatch.setattr(Auto, "solve", lambda *_: Outcome(wrong, "converged"))
    with pytest.raises(VerificationError, match="max_weight"):
        solve(MARKET, Model(constraints={"max_weight": 0.5}))
