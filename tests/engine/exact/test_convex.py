from itertools import count

import numpy as np
import pytest
from scipy.optimize import brentq, minimize

from tests.support.mandates import diagonal_market, least_absolute, problem_of, random_mandate
from trackfolio import Control, Market
from trackfolio.solvers.exact.convex import polish, relaxation_bound, solve_convex
from trackfolio.solvers.run import Run
from trackfolio.synthetic import synthetic_market

MARKET = synthetic_market(7, 40, 1)
EVEN = dict.fromkeys(MARKET.assets, 1 / 7)
RIDGE = {"regularization": {"ridge": 0.2, "shrinkage": 0.4}}
OBJECTIVES = [
    {"type": "absolute"},
    {"type": "absolute", **RIDGE},
    {"type": "rms"},
    {"type": "rms", "loss_aversion": 2.5},
    {"type": "rms", **RIDGE},
    {"type": "variance"},
    {"type": "variance", "benchmark_weights": EVEN, "covariance": "ledoit_wolf"},
    {"type": "enhanced", "power": 1},
    {"type": "enhanced", "power": 1.5, **RIDGE},
    {"type": "enhanced", "downside_only": True},
    {"type": "enhanced", "power": 8},
    {"type": "enhanced", "tradeoff": 0},
    {"type": "downside"},
    {"type": "worst_case"},
    {"type": "cvar", "level": 0.8},
    {"type": "min_variance"},
    {"type": "mean_variance", "risk_tolerance": 0.05},
    {"type": "prospect", "alpha": 1, "beta": 1},
]
HOLDINGS = {"SYN1": 0.5, "SYN2": 0.3, "SYN7": 0.1, "GONE": 0.05}
TERMS = {
    "capped": {"constraints": {"max_weight": 0.25, "exclude": ["SYN3"]}},
    "short": {"constraints": {"allow_short": True, "target_return": 0.002}},
    "turnover": {"constraints": {"max_turnover": 0.5}, "holdings": HOLDINGS},
    "costs": {
        "holdings": HOLDINGS,
        "costs": {"proportional": 0.001, "quadratic": 0.01, "penalty": 0.1, "max_cost": 0.001},
    },
}


def ample():
    return Run.lasting(60)


def by_slsqp(problem):
    """A general solver on the objective's definition and the verifier's own figures."""

    def slacks(weights):
        checks = [c for c in problem.checks(weights) if c.name != "exclude" and c.min != c.max]
        return [c.value - c.min if c.max is None else c.max - c.value for c in checks]

    def misses(weights):
        return [c.value - c.min for c in problem.checks(weights) if c.min == c.max]

    start = np.full(7, 1 / 7)
    unit = abs(problem.score(start)) + 1e-5
    low, high = problem.region.low, problem.region.high
    rough = minimize(
        lambda weights: problem.score(weights) / unit,
        start,
        bounds=list(zip(low, high, strict=True)),
        constraints=[{"type": "ineq", "fun": slacks}, {"type": "eq", "fun": misses}],
        options={"ftol": 1e-11, "maxiter": 60},
    ).x
    # At a kink it can stop a little off the budget, where it would score below the optimum.
    shift = brentq(lambda shift: np.clip(rough + shift, low, high).sum() - 1, -1, 1, xtol=1e-15)
    weights = np.clip(rough + shift, low, high)
    assert problem.verify(weights)
    return weights


@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize("objective", OBJECTIVES, ids=str)
def test_every_convex_form_is_solved_and_proved(objective, terms):
    problem = problem_of(MARKET, objective=objective, **TERMS[terms])
    outcome = solve_convex(problem, ample())
    score = problem.score(outcome.weights)
    assert problem.verify(outcome.weights)
    assert outcome.stop_reason == "proved"
    # On power cones Clarabel stalls at a gap that depends on the processor's BLAS kernels, so
    # they are held to the gap that `optimal` promises.
    gap = 1e-4 if objective.get("power", 1) not in (1, 2) else 2e-6
    assert score - gap * abs(score) - 1e-13 <= outcome.bound <= score + 1e-7 * abs(score) + 1e-13
    assert np.abs(outcome.weights[outcome.weights != 0]).min() > 1e-6


@pytest.mark.parametrize("objective", OBJECTIVES, ids=str)
def test_a_general_solver_comes_near_and_does_no_better(objective):
    problem = problem_of(MARKET, objective=objective, **TERMS["capped"])
    outcome, theirs = solve_convex(problem, ample()), problem.score(by_slsqp(problem))
    assert outcome.bound <= theirs + 1e-7 * abs(theirs)
    assert problem.score(outcome.weights) == pytest.approx(theirs, rel=5e-3)


def test_a_quadratic_cap_on_costs_binds_where_it_should():
    # Moving x from A to B costs 2x^2, so a cap of 0.02 allows x = 0.1.
    costs = {"quadratic": 1, "max_cost": 0.02}
    problem = problem_of(diagonal_market(2), holdings={"A": 1}, costs=costs)
    assert solve_convex(problem, ample()).weights == pytest.approx([0.9, 0.1], abs=1e-8)


@pytest.mark.parametrize("kind", ["absolute", "rms", "variance", "downside"])
@pytest.mark.parametrize("periods", [12, 80])
def test_a_benchmark_that_can_be_replicated_is(kind, periods):
    base, weights = synthetic_market(30, periods, 2), np.zeros(30)
    weights[[3, 11, 20]] = 0.5, 0.3, 0.2
    market = Market(base.assets, base.returns, base.returns @ weights)
    problem = problem_of(market, objective={"type": kind})
    outcome = solve_convex(problem, ample())
    assert problem.is_proved(outcome.weights, outcome.bound)
    if periods > 30 and kind != "downside":
        assert outcome.weights == pytest.approx(weights, abs=1e-9)
        assert np.count_nonzero(outcome.weights) == 3


@pytest.mark.parametrize("kind", ["absolute", "rms", "min_variance", "cvar"])
@pytest.mark.parametrize("scale", [1e-5, 1.0])
def test_identical_constant_and_tiny_columns(kind, scale):
    returns = np.c_[MARKET.returns[:, :3], MARKET.returns[:, :2], np.zeros(40), np.full(40, 1e-3)]
    market = Market(MARKET.assets, scale * returns, scale * MARKET.benchmark)
    problem = problem_of(market, objective={"type": kind})
    outcome = solve_convex(problem, ample())
    assert problem.is_proved(outcome.weights, outcome.bound)


@pytest.mark.parametrize("seed", range(6))
def test_the_relaxation_lies_below_brute_force(seed):
    market, request, _ = random_mandate(seed, assets=4, periods=12)
    bound = relaxation_bound(problem_of(market, **request), ample())
    assert 0 < bound <= least_absolute(market, request) + 1e-9


def test_there_is_no_bound_where_none_is_valid():
    steep = {"type": "enhanced", "power": 3, **RIDGE}
    for request in ({"objective": {"type": "prospect"}}, {"objective": steep}):
        assert relaxation_bound(problem_of(MARKET, **request), ample()) is None
    assert relaxation_bound(problem_of(MARKET, return_model="buy_and_hold"), ample()) is None


@pytest.mark.parametrize("seed", range(36))
def test_polish_keeps_the_assets_and_never_loses(seed):
    market, request, start = random_mandate(seed, assets=7, quadratic=seed % 3 == 0)
    problem = problem_of(market, objective=OBJECTIVES[seed % len(OBJECTIVES)], **request)
    weights = polish(problem, start, ample())
    assert problem.verify(weights)
    assert (weights * start >= 0).all()
    assert not weights[start == 0].any()
    assert problem.score(weights) <= problem.score(start)


def test_polish_lands_exactly_on_the_threshold():
    limits = {"concentration": {"threshold": 0.3, "limit": 0.4}}
    problem = problem_of(
        diagonal_market(4, [0.5, 0.4, 0.1, 0]), objective={"type": "rms"}, constraints=limits
    )
    weights = polish(problem, np.array([0.35, 0.25, 0.2, 0.2]), ample())
    assert weights == pytest.approx([0.4, 0.3, 0.2, 0.1], abs=1e-12)
    assert weights[1] == 0.3


def test_polish_improves_a_drifting_portfolio():
    market = Market(MARKET.assets, MARKET.returns, synthetic_market(9, 40, 1).benchmark)
    problem = problem_of(market, objective={"type": "rms"}, return_model="buy_and_hold")
    weights = polish(problem, np.full(7, 1 / 7), ample())
    assert problem.score(weights) == pytest.approx(problem.score(by_slsqp(problem)), rel=1e-5)


@pytest.mark.parametrize("kind", ["absolute", "rms", "enhanced"])
def test_a_cancel_is_noticed_inside_the_solver(kind):
    problem, asked = problem_of(synthetic_market(120, 200, 0), objective={"type": kind}), count()
    run = Run.lasting(60, control=Control(cancelled=lambda: next(asked) > 3))
    outcome, full = solve_convex(problem, run), solve_convex(problem, ample())
    assert outcome.stop_reason == "cancelled"
    assert outcome.bound is None or outcome.bound <= problem.score(full.weights)
    assert outcome.weights is None or problem.verify(outcome.weights)


def test_a_problem_too_large_for_the_time_is_not_begun():
    outcome = solve_convex(problem_of(synthetic_market(1000, 1000, 0)), Run.lasting(0.1))
    assert (outcome.weights, outcome.bound, outcome.infeasible) == (None, None, False)
