"""Backtests as a desk runs them: calendars, halts, forced sales, index weights and accounts."""

from dataclasses import replace

import numpy as np
import pytest

from tests.engine.studies.test_backtest import EQUAL, SEARCH, backtest, two_assets, with_gaps
from tests.support.studies import inline, study
from trackfolio import InputError, Model, build_market, solve
from trackfolio.readers import read_market
from trackfolio.solving.overfit import overfit_warnings
from trackfolio.studies.specs import InlineHistory
from trackfolio.synthetic import synthetic_market

TRACK = {"objective": {"type": "tracking_error"}, "periods_per_year": 252, "solver": SEARCH}


def dated(assets, first, last):
    days = np.arange(first, last, dtype="datetime64[D]")
    days = days[np.is_busday(days)]
    return replace(synthetic_market(assets, len(days), 1), dates=tuple(map(str, days)))


def diagonal_model(assets):
    return {
        "assets": list(assets),
        "factors": ["market"],
        "exposures": [[1]] * len(assets),
        "factor_covariance": [[0.04]],
        "specific_variances": [0.01] * len(assets),
        "periods_per_year": 1,
    }


@pytest.mark.parametrize(
    ("step", "last", "ends"),
    [
        ("week", "2024-01-31", ["2024-01-12", "2024-01-19", "2024-01-26"]),
        ("month", "2024-04-10", ["2024-01-31", "2024-02-29", "2024-03-29"]),
        ("quarter", "2024-10-02", ["2024-03-29", "2024-06-28", "2024-09-30"]),
    ],
)
def test_trades_fall_on_the_last_day_of_a_calendar_period(step, last, ends):
    market = dated(3, "2024-01-01", last)
    result = backtest(market, 6, step, solver=EQUAL)
    assert [window.fit.end for window in result.windows] == ends
    assert result.dates == [day for day in market.dates if day > ends[0]]
    assert result.benchmark_returns == pytest.approx(market.benchmark[-len(result.dates) :])
    assert result.complete


def test_a_lag_hides_the_last_periods_from_the_fit():
    market = two_assets([[0.5, 0.0], [0.1, 0.0]])
    market.benchmark[2] = 0.5
    (window,) = study("backtest", market, schedule={"window": 2, "step": 1, "lag": 1}).windows
    assert (window.fit.rows, window.hold.rows) == ([0, 2], [3, 4])
    assert window.weights == pytest.approx({"A": 0.5, "B": 0.5})
    assert window.out_of_sample.mean_return == pytest.approx(0.05)


def test_it_trades_only_when_the_forecast_passes_the_threshold():
    market = two_assets([[0.1, 0.0], [0.5, 0.0], [0.0, 0.0]])
    result = study(
        "backtest",
        market,
        schedule={"window": 2, "step": 1, "threshold": 0.01},
        risk_model=diagonal_model("AB"),
        benchmark_weights={"A": 0.5, "B": 0.5},
    )
    _, waited, traded = result.windows
    assert (waited.status, waited.rebalanced, waited.turnover) == ("skipped", False, 0)
    assert waited.risk.tracking_error == pytest.approx((1.1 / 2.1 - 0.5) * 0.02**0.5)
    assert traded.risk.before == pytest.approx((1.65 / 2.65 - 0.5) * 0.02**0.5)
    assert traded.weights == pytest.approx({"A": 0.5, "B": 0.5}, abs=1e-6)
    assert not any("no portfolio" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("schedule", "dates", "field"),
    [
        ({"step": "month"}, False, "schedule.step"),
        ({"step": "quarter"}, True, "schedule.step"),
        ({"step": 1, "lag": 30}, True, "schedule.window"),
        ({"step": 1, "threshold": 0.01}, False, "periods_per_year"),
    ],
)
def test_a_schedule_that_the_data_cannot_serve_is_refused(schedule, dates, field):
    market = dated(3, "2024-01-01", "2024-02-06")
    market = market if dates else replace(market, dates=None)
    request = {"schedule": {"window": 5, **schedule}, "objective": {"type": "tracking_error"}}
    with pytest.raises(InputError) as refusal:
        study("backtest", market, **request)
    assert refusal.value.field == field


def test_nothing_is_bought_at_a_filled_price(tmp_path):
    rows = [f"2024-01-0{day},{100 + day % 2},{100 + day % 2 * 2}," for day in range(2, 9)]
    rows[0] += "100"
    rows[-1] += "140"
    (tmp_path / "prices.csv").write_text("\n".join(["Date,INDEX,A,B", *rows]))
    options = {"benchmark": "INDEX", "missing": "carry_forward", "missing_edges": "keep"}
    market = read_market(tmp_path / "prices.csv", **options)[0]
    result = backtest(market, 4, 2, objective={"type": "rms"})
    assert result.windows[0].weights == pytest.approx({"A": 1})
    assert sum("were filled" in warning for warning in result.warnings) == 1


def test_a_halted_holding_is_not_traded_even_past_its_cap_and_the_rest_is():
    market = synthetic_market(4, 22, 1)
    market.returns[20] = [0.0, -0.2, -0.1, 0.0]
    filled = np.zeros(market.returns.shape, bool)
    filled[20, 0] = True
    limits = {"max_weight": 0.25}
    result = backtest(replace(market, filled=filled), 20, 1, constraints=limits, solver=SEARCH)
    window = result.windows[1]
    assert window.halted == ["SYN1"]
    assert window.weights["SYN1"] == window.holdings["SYN1"] == pytest.approx(1 / 3.7)
    assert window.rebalanced
    assert window.weights["SYN4"] <= 0.25 + 1e-9


@pytest.mark.parametrize(
    "request_",
    [
        {"constraints": {"max_turnover": 0.01}},
        {"constraints": {"max_trades": 0}},
        {"costs": {"proportional": 0.01, "max_cost": 1e-4}},
    ],
)
def test_the_cash_of_a_forced_sale_is_reinvested_whatever_the_limits_on_trading(request_):
    market = with_gaps(synthetic_market(4, 35, 1), SYN1=slice(22, None))
    first, second, third = backtest(market, 20, 5, solver=SEARCH, **request_).windows
    cash = 1 - sum(second.holdings.values())
    assert first.delistings
    assert cash > 0.05
    assert cash - 1e-9 <= second.turnover <= cash + 0.01 + 1e-9
    assert "exempt" in second.warnings[-1]
    assert third.rebalanced
    assert third.turnover <= 0.01 + 1e-9


def test_a_limit_that_can_cover_the_reinvestment_still_holds():
    market = with_gaps(synthetic_market(4, 30, 1), SYN1=slice(22, None))
    cash = 1 - sum(backtest(market, 20, 5, solver=SEARCH).windows[1].holdings.values())
    limits = {"max_turnover": cash + 0.001}
    window = backtest(market, 20, 5, constraints=limits, solver=SEARCH).windows[1]
    assert window.rebalanced
    assert window.turnover <= cash + 0.001 + 1e-9


def changing_index():
    """S1 leaves the index and S3 joins it, as the period in row 22 ends."""
    table = np.array([[0.6, 0.4, 0.0]] * 22 + [[0.0, 0.3, 0.7]] * 8)
    return build_market(returns=synthetic_market(3, 30, 1).returns, benchmark_weights=table)


@pytest.mark.parametrize("limits", [{}, {"max_turnover": 0.25}])
def test_each_window_tracks_the_index_weights_known_at_its_rebalance(limits):
    market = changing_index()
    result = backtest(market, 20, 2, constraints=limits, **TRACK)
    before = pytest.approx({"S1": 0.6, "S2": 0.4}, abs=1e-5)
    after = pytest.approx({"S2": 0.3, "S3": 0.7}, abs=1e-5)
    assert [window.weights for window in result.windows] == [before] * 2 + [after] * 3
    index = [*market.returns[20:23] @ [0.6, 0.4, 0], *market.returns[23:] @ [0, 0.3, 0.7]]
    assert result.benchmark_returns == pytest.approx(index)


def test_a_former_member_that_may_not_be_sold_is_kept_and_not_bought():
    window = backtest(changing_index(), 20, 4, constraints={"no_sell": ["S1"]}, **TRACK).windows[1]
    assert window.weights["S1"] == window.holdings["S1"]
    assert window.rebalanced


def test_a_member_without_history_counts_in_a_risk_models_forecast():
    market = with_gaps(changing_index(), S3=slice(0, 21))
    window = backtest(market, 20, 5, risk_model=diagonal_model(market.assets)).windows[1]
    assert window.weights == pytest.approx({"S2": 1})
    assert window.risk.tracking_error == pytest.approx(0.7 * 0.02**0.5)


def test_index_weights_by_date_go_with_gaps_in_inline_data():
    market = with_gaps(dated(2, "2024-01-01", "2024-01-04"), SYN2=slice(0, 1))
    data = InlineHistory(**inline(market), benchmark_weights={"2024-01-02": {"SYN1": 1.0}})
    assert data.to_market().benchmark_weights.tolist() == [[0, 0], [1, 0], [1, 0]]


@pytest.mark.parametrize("lots", [None, {"lot_sizes": 10}])
def test_an_account_follows_its_orders_through_every_window(lots):
    market = synthetic_market(4, 30, 2)
    prices = np.array([10.0, 25.0, 40.0, 70.0])
    account = {
        "quantities": {"SYN1": 5000},
        "prices": dict(zip(market.assets, prices.tolist(), strict=True)),
        "cash": 1000,
        "cash_flow": 49_000,
    }
    costs = {"buy": 0.005, "sell": 0.001, "fixed": 1e-4, "penalty": 0}
    limits = {"cash_reserve": 0.01, "min_trade": 0.005}
    result = backtest(
        market, 12, 6, account=account, lots=lots, costs=costs, constraints=limits, **TRACK
    )
    shares = np.array([5000.0, 0, 0, 0])
    cash = 50_000.0
    values = [100_000.0]
    for window in result.windows:
        assert window.rebalanced
        for order in window.orders:
            i = market.position[order.asset]
            sign, rate = {"buy": (1, 0.005), "sell": (-1, 0.001)}[order.side]
            shares[i] += sign * order.quantity
            cash -= (sign + rate) * order.quantity * prices[i] + 1e-4 * values[-1]
            assert order.value >= 0.005 * values[-1] - 1e-3 or not shares[i]
        assert cash == pytest.approx(window.account.cash, abs=1e-5)
        for row in range(*window.hold.rows):
            prices = prices * (1 + market.returns[row])
            values.append(cash + shares @ prices)
    assert result.returns == pytest.approx(np.diff(values) / values[:-1])


def test_a_funds_mandate_holds_in_every_window_the_first_purchase_included():
    market = with_gaps(synthetic_market(6, 40, 3), SYN6=slice(0, 12))
    limits = {
        "no_buy": ["SYN1"],
        "max_issuer_weight": 0.35,
        "max_active_weight": 0.25,
        "max_trades": 3,
        "max_tracking_error": 0.05,
        "factors": [{"name": "market", "min": -0.01, "max": 0.01}],
    }
    result = backtest(
        market,
        10,
        10,
        risk_model=diagonal_model(market.assets),
        benchmark_weights=dict.fromkeys(market.assets, 1 / 6),
        issuers={"SYN2": "X", "SYN3": "X", "SYN6": "Y"},
        constraints=limits,
        solver=SEARCH,
    )
    for window in result.windows:
        weights = np.array([window.weights.get(name, 0) for name in market.assets])
        before = np.array([window.holdings.get(name, 0) for name in market.assets])
        assert window.rebalanced, window.message
        assert weights[0] == 0
        assert weights[1] + weights[2] <= 0.35 + 1e-9
        assert not before.any() or np.count_nonzero(weights - before) <= 3
        assert window.risk.tracking_error == pytest.approx(0.1 * np.linalg.norm(weights - 1 / 6))


def test_the_summary_sets_the_forecast_beside_the_outcome_with_any_objective():
    market = synthetic_market(12, 65, 1)
    result = backtest(market, 40, 20, solver=EQUAL, periods_per_year=252)
    first, second = (window.risk.tracking_error for window in result.windows)
    forecast = np.sqrt((20 * first**2 + 5 * second**2) / 25)
    summary = result.summary
    assert summary.forecast_tracking_error == pytest.approx(forecast)
    assert summary.realised_over_forecast * forecast == pytest.approx(
        summary.out_of_sample_tracking_error
    )
    alone = solve(market.window(0, 40), Model.model_validate(TRACK | {"solver": EQUAL}))
    assert first == pytest.approx(alone.risk.tracking_error)


@pytest.mark.parametrize(
    ("request_", "assets", "periods", "said"),
    [
        ({}, 3, 2, "exact by construction"),
        ({"constraints": {"max_assets": 150}}, 386, 252, "follows noise"),
        ({"constraints": {"max_assets": 10}}, 31, 145, None),
        ({"objective": {"type": "variance"}, "constraints": {"max_assets": 5}}, 99, 60, "singular"),
        ({"objective": {"type": "rms", "regularization": {"shrinkage": 0.8}}}, 386, 20, None),
        ({"objective": {"type": "tracking_error"}}, 386, 20, None),
    ],
)
def test_a_fit_with_too_many_assets_is_pointed_to_the_better_model(request_, assets, periods, said):
    warnings = overfit_warnings(Model.model_validate(request_), assets, periods)
    assert [said in text and "tracking_error" in text for text in warnings] == [True] * bool(said)
