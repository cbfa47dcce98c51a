import numpy as np
import pytest

from tests.support.mandates import diagonal_market, problem_of
from trackfolio import EvaluateSpec, InputError, Market, Model, evaluate, solve
from trackfolio.synthetic import synthetic_market

ONE = Market(("A",), np.array([[0.01], [0.02], [-0.01]]), np.array([-0.01, 0.0, 0.01]))
ONE_LOT = {"budget": 1000, "prices": {"A": 100}, "lot_sizes": 10}
MARKET = diagonal_market(3)
LOTS = {"budget": 10_000, "prices": {"A": 50, "B": 20, "C": 125}, "lot_sizes": {"A": 10, "B": 25}}


def judged(weights, **request):
    return evaluate(MARKET, EvaluateSpec(weights=weights, **{"lots": LOTS, **request}))


@pytest.mark.parametrize("solver", ["auto", "milp"])
def test_a_thousand_buys_one_lot(solver):
    result = solve(ONE, Model(lots=ONE_LOT, solver={"type": solver}))
    assert (result.status, result.weights) == ("optimal", {"A": 1.0})
    assert (result.lots.quantities, result.lots.cash) == ({"A": 10}, 0)


@pytest.mark.parametrize("solver", ["auto", "milp"])
def test_with_a_fee_it_buys_none_and_says_why(solver):
    result = solve(ONE, Model(lots=ONE_LOT, costs={"proportional": 0.001}, solver={"type": solver}))
    assert (result.weights, result.lots.orders, result.lots.cash) == ({}, [], 1000)
    assert "needs 1,001 (1,000 and 1 of costs), and the budget is 1,000" in result.warnings[0]


def test_orders_and_cash_by_hand():
    holdings = {"A": 0.525, "B": 0.2, "GONE": 0.1, "LOST": 0.05}
    lots = {**LOTS, "prices": {**LOTS["prices"], "GONE": 8}}
    evaluation = judged(
        {"A": 0.4, "B": 0.2, "C": 0.375},
        holdings=holdings,
        costs={"proportional": 0.002},
        lots=lots,
    )
    assert evaluation.feasible
    assert evaluation.lots.quantities == {"A": 80, "B": 100, "C": 30}
    assert [(o.side, o.asset, o.quantity, o.value) for o in evaluation.lots.orders] == [
        ("sell", "A", 25, 1250),
        ("sell", "GONE", 125, 1000),
        ("sell", "LOST", None, 500),
        ("buy", "C", 30, 3750),
    ]
    assert [order.cost for order in evaluation.lots.orders] == pytest.approx([2.5, 2, 1, 7.5])
    totals = evaluation.lots.invested, evaluation.lots.cost, evaluation.lots.cash
    assert totals == (9750, 13, 237)


@pytest.mark.parametrize(
    ("weights", "request_", "broken"),
    [
        ({"A": 0.52, "B": 0.45}, {}, "lots"),
        ({"A": 0.5, "B": 0.5, "C": 1e-12}, {"lots": {**LOTS, "budget": 20_000}}, "lots"),
        ({"A": 0.5, "B": 0.5}, {"costs": {"proportional": 1e-12}}, "budget"),
        ({"A": 0.5}, {}, "max_cash"),
    ],
)
def test_evaluate_names_what_is_broken(weights, request_, broken):
    evaluation = judged(weights, **request_)
    assert evaluation.violations[0].name == broken
    assert (evaluation.lots is None) == (broken == "lots")


def test_lots_worth_the_threshold_sit_exactly_on_it():
    # In floats, 3 * 0.1 / 1 is above 0.3.
    lots = {"budget": 1, "prices": dict.fromkeys("ABC", 0.1)}
    limits = {"concentration": {"threshold": 0.3, "limit": 0.4}}
    result = solve(diagonal_market(3, [0.4, 0.3, 0.3]), Model(lots=lots, constraints=limits))
    assert (result.weights, result.lots.cash) == ({"A": 0.4, "B": 0.3, "C": 0.3}, 0)


def test_min_variance_stays_invested_unless_told_otherwise():
    market = synthetic_market(6, 50, 0)
    lots = {"budget": 10_000, "prices": dict.fromkeys(market.assets, 70)}
    request = {"objective": {"type": "min_variance"}, "solver": {"time_limit": 60}}
    assert solve(market, Model(lots=lots, **request)).lots.cash == pytest.approx(60)
    assert solve(
        market, Model(lots={**lots, "max_cash": 0.3}, **request)
    ).lots.cash == pytest.approx(3000)


def test_history_and_restarts_describe_the_rounded_portfolio():
    result = solve(MARKET, Model(objective={"type": "rms"}, lots=LOTS, solver={"restarts": 2}))
    assert result.history[-1].objective == pytest.approx(result.objective)
    assert result.restarts.best == pytest.approx(result.objective)


@pytest.mark.parametrize(
    ("lots", "message"),
    [
        ({"prices": {"A": 1, "B": 1}}, "no price for 'C'"),
        ({"lot_sizes": {"Z": 5}}, "lots.lot_sizes names 'Z'"),
        ({"budget": 1e15}, "a lot of 'C' and lots.budget differ"),
    ],
)
def test_bad_lots_are_refused(lots, message):
    with pytest.raises(InputError, match=message):
        problem_of(MARKET, lots={**LOTS, **lots})


def test_an_excluded_asset_needs_no_price():
    lots = {"budget": 100, "prices": {"A": 50, "B": 50}}
    assert judged({"A": 0.5, "B": 0.5}, lots=lots, constraints={"exclude": ["C"]}).feasible


def test_a_baseline_is_rounded_to_the_nearest_lots():
    lots = {"budget": 1000, "prices": {"A": 110, "B": 85, "C": 30}}
    market = diagonal_market(3, [0.9, 0.05, 0.05])
    result = solve(market, Model(lots=lots, solver={"type": "equal_weight"}))
    assert result.lots.quantities == {"A": 3, "B": 4, "C": 11}


@pytest.mark.parametrize("solver", ["decs", "de", "beam"])
def test_a_published_method_gives_whole_lots(solver):
    request = {"lots": LOTS, "costs": {"proportional": 0.001}, "objective": {"type": "rms"}}
    result = solve(MARKET, Model(solver={"type": solver, "max_iterations": 20}, **request))
    assert judged(result.weights, **request).feasible
    assert result.lots.invested + result.lots.cost + result.lots.cash == pytest.approx(10_000)
