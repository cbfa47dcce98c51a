import json
import os
import subprocess
import sys
from itertools import product

import numpy as np
import pytest

from tests.support.funds import OBJECTIVES, Fund, independent_assets
from tests.support.mandates import diagonal_market, problem_of
from trackfolio import Control, EvaluateSpec, Market, Model, evaluate, solve
from trackfolio.constraints.lots.rules import cash_limit
from trackfolio.solvers.lots.annealer import Annealer
from trackfolio.solvers.lots.bound import dual_bound
from trackfolio.solvers.lots.integer import judge_lots, solve_integer
from trackfolio.solvers.lots.lattice import LotProblem
from trackfolio.solvers.lots.search import LotSearch
from trackfolio.solvers.lots.tuning import Plan
from trackfolio.solvers.run import Run
from trackfolio.synthetic import synthetic_market

VALUE = 1000
AMPLE = {"time_limit": 120}


def fund_in_lots(seed, assets=4, prices=(5, 12)):
    """A random fund whose account holds odd lots, whole lots or both."""
    fund = Fund(seed, OBJECTIVES[seed % len(OBJECTIVES)], assets)
    prices = fund.random.uniform(*prices, assets).round(2)
    shares = np.floor(fund.holdings * VALUE / prices)
    shares -= shares % 10 * (fund.random.random(assets) < 0.4)
    account = {
        "quantities": fund.named(shares),
        "prices": fund.named(prices),
        "cash": VALUE - shares @ prices,
    }
    lots = {"lot_sizes": 10, "max_cash": float(fund.random.choice([0.04, 0.15]))}
    return fund.market, fund.request | {"holdings": None, "account": account, "lots": lots}


def least_by_enumeration(problem):
    """Over every portfolio in which each asset is whole lots or untouched."""
    prices = np.array([problem.lots.prices[name] for name in problem.market.assets])
    options = []
    for i, step in enumerate(10 * prices / VALUE):
        weights = np.append(step * np.arange(-25, 26), problem.holdings.weights[i])
        low, high = problem.region.low[i], problem.region.high[i]
        options.append(weights[(weights >= low - 1e-9) & (weights <= high + 1e-9)])
    every = np.array(list(product(*options))).reshape(-1, len(prices))
    cash = problem.region.budget - every.sum(axis=1)
    every = every[(cash > -1e-9) & (cash < problem.lots.max_cash + 0.05)]
    for row in problem.region.rows:
        values = every @ row.coefficients
        every = every[(values >= row.lower - 1e-6) & (values <= row.upper + 1e-6)]
    return next(
        (problem.score(w) for w in sorted(every, key=problem.score) if problem.verify(w)), np.inf
    )


@pytest.mark.parametrize("seed", range(24))
def test_a_fund_with_odd_lots_gets_what_enumeration_does(seed):
    market, request = fund_in_lots(seed, prices=(7, 16))
    problem = problem_of(market, **request)
    expected = least_by_enumeration(problem)
    verdict = judge_lots(problem, problem.negotiable, Run.lasting(60))
    assert verdict.impossible == np.isinf(expected)
    if verdict.impossible:
        return
    result = solve(market, Model(**request, solver=AMPLE))
    assert problem.sign * result.objective == pytest.approx(expected, rel=1e-4)
    if request["objective"]["type"] != "absolute":
        assert dual_bound(problem, Run.lasting(60)).bound <= expected + 1e-6 * abs(expected)
    if not problem.nonlinear_part:
        proof = solve_integer(problem, problem.negotiable, Run.lasting(60), verdict.weights)
        assert proof.bound == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("seed", range(40))
def test_what_the_kernel_calls_feasible_passes_the_verifier_with_its_score(seed):
    market, request = fund_in_lots(seed, assets=8, prices=(0.2, 1))
    problem = problem_of(market, **request)
    lots = LotProblem.of(
        problem.region, problem.funding, cash_limit(problem.rules), problem.penalty
    )
    annealer = Annealer(lots, problem.form, seed)
    *_, (score, counts) = annealer.run(np.zeros(8), Plan(1.0, pace=20.0), 20_000)
    weights = problem.funding.grid.weights(counts)
    assert problem.verify(weights) == np.isfinite(score)
    assert np.isinf(score) or score == pytest.approx(problem.score(weights), rel=1e-8)


def odd_account(**limits):
    account = {
        "quantities": {"A": 505.5, "B": 400},
        "prices": dict.fromkeys("ABC", 1),
        "cash": 94.5,
    }
    lots = {"lot_sizes": 10, "max_cash": 0.005}
    return independent_assets([0.5, 0.4, 0.1], account=account, lots=lots, constraints=limits)


def test_an_odd_lot_stays_untouched_under_a_limit_on_trades():
    result = solve(None, Model(**odd_account(max_trades=1), solver=AMPLE))
    assert [(order.asset, order.quantity) for order in result.lots.orders] == [("C", 90)]
    assert result.lots.quantities == {"A": 505.5, "B": 400, "C": 90}
    assert result.weights["A"] == 0.5055


def test_an_odd_lot_that_is_traded_ends_in_whole_lots():
    result = solve(None, Model(**odd_account(), solver=AMPLE))
    assert result.lots.quantities == {"A": 500, "B": 400, "C": 100}
    spec = EvaluateSpec(**odd_account(), weights={"A": 0.4955, "B": 0.4, "C": 0.1})
    assert [check.name for check in evaluate(None, spec).violations] == ["lots"]


def test_without_an_account_an_odd_lot_may_not_stay():
    lots = {"budget": 1000, "prices": dict.fromkeys("AB", 1), "lot_sizes": 10}
    weights = {"A": 0.505, "B": 0.49}
    spec = EvaluateSpec(holdings=weights, weights=weights, lots=lots)
    assert [check.name for check in evaluate(diagonal_market(2), spec).violations] == ["lots"]


def test_feasible_holdings_are_the_first_answer():
    lots = {"budget": 1000, "prices": dict.fromkeys("ABC", 100)}
    problem = problem_of(diagonal_market(3), holdings={"A": 0.7, "B": 0.3}, lots=lots)
    search = LotSearch(problem, Run.lasting(60, control=Control(cancelled=lambda: True)))
    assert (search.explore(briefly=False), search.best.tolist()) == ("cancelled", [0.7, 0.3, 0])


def test_the_time_limit_does_not_steer_the_search():
    market = synthetic_market(7, 30, 2)
    prices = dict(zip(market.assets, range(31, 101, 10), strict=True))
    request = {"objective": {"type": "rms"}, "lots": {"budget": 900, "prices": prices}}
    short, long = (solve(market, Model(**request, solver={"time_limit": t})) for t in (60, 6000))
    assert [point.objective for point in short.history][-1] == long.objective
    assert short.weights == long.weights


@pytest.mark.parametrize(
    ("price", "reserve", "warned"), [(94, 0, True), (95, 0, False), (75, 0.24, False)]
)
def test_a_warning_says_when_more_than_five_per_cent_stays_in_cash(price, reserve, warned):
    request = {
        "lots": {"budget": 100, "prices": {"A": price}},
        "constraints": {"cash_reserve": reserve},
    }
    result = solve(diagonal_market(1), Model(**request))
    assert any("6.0% of the budget stays in cash" in line for line in result.warnings) == warned
    assert warned or not any("stays in cash" in line for line in result.warnings)


def test_a_gap_that_is_asked_for_ends_the_search():
    market, request = fund_in_lots(0, assets=30, prices=(0.2, 1))
    request |= {"constraints": {}, "costs": None}
    result = solve(market, Model(**request, solver={"gap": 0.99, **AMPLE}))
    assert (result.stop_reason, result.status) == ("converged", "feasible")
    assert result.gap <= 0.99
    assert result.objective > solve(market, Model(**request, solver=AMPLE)).objective


@pytest.mark.parametrize(
    ("name", "iterations"),
    [("converged-27pct", 10), ("holdings-no-solution-457", 1), ("no-solution-25-assets", 200)],
)
def test_known_portfolios_are_reached(shared, name, iterations):
    request = json.loads((shared / f"inputs/requests/lots-{name}.json").read_text())
    cases = json.loads((shared / "inputs/requests.json").read_text())
    known = next(case["objective"] for case in cases if case["id"] == f"lots-{name}")
    data = request.pop("data")
    market = Market(tuple(data["assets"]), np.array(data["returns"]), np.array(data["benchmark"]))
    search = LotSearch(problem_of(market, **request), Run(np.inf, max_iterations=iterations))
    search.find_feasible(search.run)
    search.explore(briefly=False)
    assert search.score <= known * (1 + 1e-9)


UNCOMPILED = """
from trackfolio import Model, solve
from tests.support.mandates import diagonal_market

lots = {"budget": 1000, "prices": dict.fromkeys("ABC", 100)}
model = Model(lots=lots, solver={"time_limit": 300, "max_iterations": 1})
print(*solve(diagonal_market(3, [0.52, 0.29, 0.19]), model).lots.quantities.values())
"""


def test_it_runs_without_the_compiler():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", UNCOMPILED], env=environment)
    assert printed.split() == [b"5", b"3", b"2"]
