"""The search alone, on each kind of piece and at awkward sizes and scales."""

import numpy as np
import pytest

from tests.support.funds import Fund
from tests.support.mandates import least_absolute, problem_of
from trackfolio import Control, Market
from trackfolio.solvers.run import Run
from trackfolio.solvers.search.search import Search
from trackfolio.synthetic import synthetic_market

# The search leaves these to the solvers around it.
NOT_SEARCHED = ("max_tracking_error", "concentration")


def search(problem, iterations):
    run = Run(np.inf, max_iterations=iterations, control=Control(1))
    return Search(problem, problem.form, run).solve()


@pytest.mark.parametrize("objective", ["absolute", "score"])
@pytest.mark.parametrize("seed", range(8))
def test_trade_rules_and_cash_give_the_enumerated_optimum(seed, objective):
    fund = Fund(seed, objective)
    fund.limits = {name: limit for name, limit in fund.limits.items() if name not in NOT_SEARCHED}
    problem = problem_of(fund.market, **fund.request)
    weights = search(problem, 40).weights
    assert problem.verify(weights)
    assert problem.score(weights) == pytest.approx(fund.optimum(), rel=2e-4)


def test_an_asset_that_is_not_traded_keeps_exactly_its_holding():
    market = synthetic_market(40, 60, seed=2)
    holdings = np.append(np.random.default_rng(0).dirichlet(np.full(20, 5.0)), np.zeros(20))
    problem = problem_of(
        market,
        objective={"type": "prospect"},
        holdings=dict(zip(market.assets[:20], holdings.tolist(), strict=False)),
        constraints={"max_trades": 4, "min_trade": 0.01},
    )
    weights = search(problem, 10).weights
    assert np.count_nonzero(weights != holdings) == 4
    assert problem.score(weights) < problem.score(holdings)


@pytest.mark.parametrize("seed", range(3))
def test_positions_that_must_be_held_get_the_best_signs(seed):
    market = synthetic_market(6, 15, seed)
    limits = {"allow_short": True, "min_assets": 6, "min_weight": 0.15}
    request = {"constraints": limits, "holdings": {}}
    problem = problem_of(market, **request)
    found = problem.score(search(problem, 20).weights)
    assert found == pytest.approx(least_absolute(market, request), rel=2e-4)


def test_buy_ins_that_fill_the_budget_reach_a_published_optimum(shared):
    with np.load(shared / "data" / "gentile" / "pard200_b.npz") as file:
        instance = dict(file)
    names = tuple(f"S{i}" for i in range(200))
    floors, caps = (dict(zip(names, ends.tolist(), strict=True)) for ends in instance["bounds"].T)
    problem = problem_of(
        Market(names, instance["mean"] + np.array([[0.01], [-0.01]]), None),
        objective={"type": "min_variance", "covariance": instance["covariance"].tolist()},
        constraints={
            "min_weight": floors,
            "max_weight": caps,
            "min_return": float(instance["min_return"]),
        },
    )
    found = problem.score(search(problem, 60).weights)
    assert found == pytest.approx(instance["optimum"], rel=1e-4)


def test_feasible_holdings_are_the_answer_when_there_is_no_time():
    market = synthetic_market(30, 40)
    problem = problem_of(market, holdings={"SYN3": 0.4, "SYN9": 0.6}, constraints={"max_assets": 5})
    run = Run.lasting(300, control=Control(1, cancelled=lambda: True))
    outcome = Search(problem, problem.form, run).solve()
    assert problem.score(outcome.weights) <= problem.score(problem.holdings.weights)


@pytest.mark.parametrize("objective", ["absolute", "enhanced", "cvar", "prospect"])
def test_a_wild_excluded_asset_changes_nothing(objective):
    tame = synthetic_market(30, 50, seed=4)
    wild = 1e6 * np.random.default_rng(0).random((50, 1))
    wider = Market(("WILD", *tame.assets), np.hstack([wild, tame.returns]), tame.benchmark)
    limits = {"max_assets": 6, "min_return": float(tame.benchmark.mean())}
    request = {"objective": {"type": objective}, "costs": {"proportional": 0.001}}
    without = problem_of(tame, constraints=limits, **request)
    request["costs"] = {"proportional": dict.fromkeys(tame.assets, 0.001) | {"WILD": 0.9}}
    beside = problem_of(wider, constraints=limits | {"exclude": ["WILD"]}, **request)
    assert search(beside, 8).weights[1:] == pytest.approx(search(without, 8).weights, abs=1e-7)


def test_a_wild_asset_that_is_never_held_does_not_blunt_the_search():
    tame = synthetic_market(30, 50, seed=4)
    wild = 1e4 * np.random.default_rng(0).normal(0, 1, (50, 1))
    wider = Market(("WILD", *tame.assets), np.hstack([wild, tame.returns]), tame.benchmark)
    limits = {"max_assets": 6, "min_weight": 0.02, "min_return": float(tame.benchmark.mean())}
    problems = [
        problem_of(m, objective={"type": "enhanced"}, constraints=limits) for m in (tame, wider)
    ]
    without, beside = (problem.score(search(problem, 30).weights) for problem in problems)
    assert beside == pytest.approx(without, rel=1e-5)


def test_the_search_holds_as_many_assets_as_help():
    """Each asset moves in one period of its own, so the best portfolio holds them all equally."""
    count = 700
    market = Market(tuple(f"A{i}" for i in range(count)), np.eye(count) / 100, np.zeros(count))
    problem = problem_of(market, objective={"type": "rms", "loss_aversion": 2})
    assert search(problem, 1).weights == pytest.approx(np.full(count, 1 / count), rel=1e-3)
