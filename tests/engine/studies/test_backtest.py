from dataclasses import replace

import numpy as np
import pytest

from tests.support.studies import outputs_of, study
from trackfolio import InputError, build_market
from trackfolio.studies.kinds import KINDS
from trackfolio.synthetic import synthetic_market

EQUAL = {"type": "equal_weight"}
SEARCH = {"max_iterations": 5, "time_limit": 60}
# The benchmark of these two periods is half A and half B, and no other mix.
HALVES = [[0.02, 0.0], [0.0, 0.04]]


def two_assets(later, **options):
    returns = np.array(HALVES + later)
    benchmark = np.nan_to_num(returns).mean(axis=1)
    return build_market(
        assets=["A", "B"], returns=returns, benchmark=benchmark, allow_gaps=True, **options
    )


def backtest(market, window, step, **request):
    return study("backtest", market, schedule={"window": window, "step": step}, **request)


def with_gaps(market, **rows_by_asset):
    returns = market.returns.copy()
    for name, rows in rows_by_asset.items():
        returns[rows, market.position[name]] = np.nan
    return replace(market, returns=returns)


def test_weights_drift_between_rebalances():
    result = backtest(two_assets([[1.0, 0.0], [-0.5, 0.0]]), 2, 2)
    assert result.windows[0].weights == pytest.approx({"A": 0.5, "B": 0.5})
    assert result.returns == pytest.approx([0.5, -1 / 3])
    assert result.summary.total_return == pytest.approx(0, abs=1e-9)
    assert result.complete


def test_turnover_is_measured_from_the_drifted_holdings_and_costs_are_charged():
    costs = {"proportional": 0.01, "quadratic": 0.02, "penalty": 0}
    result = backtest(two_assets([[1.0, 0.0], [-0.5, 0.0]]), 2, 1, solver=EQUAL, costs=costs)
    first, second = result.windows
    assert second.holdings == pytest.approx({"A": 2 / 3, "B": 1 / 3})
    assert (first.turnover, second.turnover) == pytest.approx((1, 1 / 3))
    paid = 0.01 + 0.02 * 2 / 4, 0.01 / 3 + 0.02 * 2 / 36
    assert (first.cost, second.cost) == pytest.approx(paid)
    assert result.returns == pytest.approx([(1 - paid[0]) * 1.5 - 1, (1 - paid[1]) * 0.75 - 1])
    assert result.summary.average_turnover == pytest.approx(1 / 6)


def test_log_returns_earn_the_same_as_simple_ones():
    market = synthetic_market(5, 30, 1)
    logs = replace(
        market,
        returns=np.log1p(market.returns),
        benchmark=np.log1p(market.benchmark),
        return_type="log",
    )
    plain, logged = (backtest(m, 10, 7, solver=EQUAL) for m in (market, logs))
    assert logged.returns == pytest.approx(plain.returns)
    assert logged.benchmark_returns == pytest.approx(market.benchmark[10:])
    assert logged.metrics.te == pytest.approx(
        np.abs(np.log1p(plain.returns) - logs.benchmark[10:]).sum()
    )


@pytest.mark.parametrize(("kind", "starts"), [("rolling", [0, 7, 14]), ("expanding", [0, 0, 0])])
def test_windows_cover_every_later_period_with_a_short_last_step(kind, starts):
    schedule = {"window": 10, "step": 7, "type": kind}
    result = study("backtest", synthetic_market(5, 27, 1), schedule=schedule, solver=EQUAL)
    assert [w.fit.rows for w in result.windows] == [
        *map(list, zip(starts, [10, 17, 24], strict=True))
    ]
    assert [w.hold.rows for w in result.windows] == [[10, 17], [17, 24], [24, 27]]
    assert len(result.returns) == 17


@pytest.mark.parametrize(
    "request_",
    [
        {},
        {"constraints": {"max_assets": 5, "max_turnover": 0.3}, "costs": {"proportional": 1e-4}},
        {"objective": {"type": "rms", "regularization": {"shrinkage": "auto", "half_life": 9}}},
    ],
)
def test_no_window_sees_its_future(request_):
    market, other = synthetic_market(12, 60, 1), synthetic_market(12, 60, 2)
    other.returns[:40], other.benchmark[:40] = market.returns[:40], market.benchmark[:40]
    other = with_gaps(other, SYN01=slice(40, None), SYN02=slice(45, 47))
    request_ = {"constraints": {"max_assets": 5}, "solver": SEARCH, **request_}
    one, two = (backtest(m, 30, 10, **request_).windows for m in (market, other))
    assert [w.weights for w in one[:2]] == [w.weights for w in two[:2]]
    assert one[2].weights != two[2].weights


def test_the_summary_matches_an_account_kept_in_shares():
    market = synthetic_market(10, 70, 3)
    limits = {"max_assets": 4, "max_turnover": 0.2}
    request = {"costs": {"proportional": 0.002, "penalty": 0}, "periods_per_year": 252}
    result = backtest(market, 30, 9, constraints=limits, solver=SEARCH, **request)
    prices = np.vstack([np.ones(10), np.cumprod(1 + market.returns, axis=0)])
    shares, values, turnovers, fits = np.zeros(10), [1.0], [], []
    for window in result.windows:
        first, stop = window.hold.rows
        weights = np.array([window.weights.get(name, 0) for name in market.assets])
        turnovers.append(np.abs(weights - shares * prices[first] / values[-1]).sum())
        shares = weights * values[-1] * (1 - 0.002 * turnovers[-1]) / prices[first]
        values += list(prices[first + 1 : stop + 1] @ shares)
        fits.append((market.returns @ weights - market.benchmark)[first - 30 : first])
    returns, index = np.diff(values) / values[:-1], market.benchmark[30:]
    assert result.returns == pytest.approx(returns)
    assert turnovers[0] == pytest.approx(1)
    assert 0.19 < max(turnovers[1:]) <= 0.2 + 1e-9
    error = returns - index
    expected = {
        "in_sample_tracking_error": np.std(fits, axis=1, ddof=1).mean() * 252**0.5,
        "out_of_sample_tracking_error": error.std(ddof=1) * 252**0.5,
        "in_sample_excess_return": np.mean(fits) * 252,
        "out_of_sample_excess_return": error.mean() * 252,
        "information_ratio": error.mean() / error.std(ddof=1) * 252**0.5,
        "average_turnover": np.mean(turnovers[1:]) / 2,
        "correlation": np.corrcoef(returns, index)[0, 1],
        "beta": np.polyfit(index, returns, 1)[0],
        "max_assets": 4,
    }
    assert result.summary.model_dump(include=set(expected)) == pytest.approx(expected)


def test_the_first_purchase_is_exempt_from_limits_on_trading_but_given_holdings_are_not():
    market = two_assets([[0.0, 0.0]])
    request = {
        "constraints": {"max_turnover": 0.1, "max_trade": 0.05},
        "costs": {"proportional": 0.9, "max_cost": 0.09},
    }
    bought, moved = (backtest(market, 2, 1, holdings=h, **request) for h in (None, {"A": 1.0}))
    assert bought.windows[0].weights == pytest.approx({"A": 0.5, "B": 0.5})
    assert bought.windows[0].objective == pytest.approx(0, abs=1e-9)
    assert moved.windows[0].weights == pytest.approx({"A": 0.95, "B": 0.05})


def test_an_asset_that_delists_is_sold_at_its_last_price():
    market = two_assets([[1.0, 0.0], [np.nan, 0.3], [np.nan, 0.0], [np.nan, 0.1]])
    result = backtest(market, 2, 3, solver=EQUAL)
    (sale,) = result.windows[0].delistings
    assert (sale.asset, sale.row, sale.weight) == ("A", 3, pytest.approx(2 / 3))
    assert result.returns == pytest.approx([0.5, 0.1, 0.0, 0.1])
    assert result.windows[1].holdings == pytest.approx({"B": 0.65 / 1.65})
    assert result.windows[1].weights == {"B": 1.0}
    assert any("'A'" in warning for warning in result.warnings)


def test_a_forced_sale_pays_its_cost():
    costs = {"proportional": {"A": 0.1}, "penalty": 0}
    result = backtest(two_assets([[0.0, 0.0], [np.nan, 0.0]]), 2, 2, solver=EQUAL, costs=costs)
    assert result.returns == pytest.approx([-0.05, -0.05])
    assert result.summary.total_cost == pytest.approx(0.1)


def test_a_late_listing_is_eligible_once_its_window_is_complete():
    market = with_gaps(synthetic_market(4, 40, 1), SYN4=slice(0, 15))
    windows = backtest(market, 10, 5, solver=EQUAL).windows
    assert ["SYN4" in window.weights for window in windows] == [False] * 3 + [True] * 3
    assert [window.eligible for window in windows] == [3, 3, 3, 4, 4, 4]


def test_names_that_are_not_eligible_may_stand_anywhere_in_the_request():
    market = with_gaps(synthetic_market(5, 30, 1), SYN4=slice(0, 5), SYN5=slice(0, 5))
    limits = {
        "include": ["SYN4"],
        "exclude": ["SYN5"],
        "min_weight": {"SYN4": 0.1},
        "max_weight": {"SYN4": 0.15},
        "groups": [{"name": "g", "assets": ["SYN1", "SYN4"], "min": 0.6}],
        "linear": [{"name": "l", "coefficients": {"SYN2": 1, "SYN5": 1}, "max": 0.1}],
    }
    objective = {
        "type": "variance",
        "benchmark_weights": dict.fromkeys(market.assets, 0.2),
        "covariance": np.eye(5).tolist(),
    }
    costs = {"proportional": {"SYN4": 0.01, "SYN5": 0.02}, "max_cost": 1}
    request = {"constraints": limits, "objective": objective, "costs": costs, "solver": SEARCH}
    first, second = backtest(market, 10, 10, holdings={"SYN5": 1.0}, **request).windows
    assert first.weights == pytest.approx({"SYN1": 0.6, "SYN2": 0.1, "SYN3": 0.3}, abs=1e-5)
    assert first.cost == pytest.approx(0.02)
    assert any("not eligible" in warning for warning in first.warnings)
    assert 0.1 <= second.weights["SYN4"] <= 0.15 + 1e-9


def test_a_window_without_an_answer_keeps_its_holdings_and_says_so():
    market = two_assets([[np.nan, 0.2], [0.0, 0.1], [0.0, 0.0], [0.0, 0.0]])
    result = backtest(market, 2, 1, constraints={"max_weight": 0.5})
    assert [window.rebalanced for window in result.windows] == [True, False, False, True]
    kept = result.windows[1]
    assert (kept.status, kept.turnover, kept.cost) == ("infeasible", 0, 0)
    assert kept.weights == kept.holdings == pytest.approx({"B": 0.6 / 1.1})
    assert kept.conflict.constraints == ["max_weight"]
    assert kept.message.startswith("The holdings were kept")
    assert result.returns[1] == pytest.approx(0.06 / 1.1)


def test_cash_is_held_until_some_asset_is_eligible():
    market = with_gaps(synthetic_market(2, 12, 1), SYN1=slice(0, 2), SYN2=slice(0, 2))
    first, second = backtest(market, 4, 4, constraints={"max_turnover": 0.1}).windows
    assert (first.status, first.weights, first.out_of_sample.mean_return) == ("no_solution", {}, 0)
    assert second.turnover == pytest.approx(1)


def test_whole_lots_follow_prices_and_the_portfolios_value():
    market, prices = synthetic_market(4, 30, 2), np.array([10.0, 25.0, 40.0, 70.0])
    lots = {"budget": 10_000, "prices": dict(zip(market.assets, prices.tolist(), strict=True))}
    costs = {"proportional": 0.003, "penalty": 0}
    result = backtest(market, 12, 6, lots=lots, costs=costs, solver=SEARCH)
    shares, cash, values = np.zeros(4), 10_000.0, [10_000.0]
    for window in result.windows:
        bought = np.array([window.lots.quantities.get(name, 0) for name in market.assets])
        cash -= (bought - shares) @ prices + 0.003 * np.abs(bought - shares) @ prices
        assert cash == pytest.approx(window.lots.cash, abs=1e-6)
        shares = bought
        for row in range(*window.hold.rows):
            prices = prices * (1 + market.returns[row])
            values.append(cash + shares @ prices)
    assert result.returns == pytest.approx(np.diff(values) / values[:-1])


def test_buy_and_hold_keeps_the_mandate_on_the_day_of_purchase():
    request = {"return_model": "buy_and_hold", "priced_at": "start", "solver": EQUAL}
    window = backtest(two_assets([[0.0, 0.0]]), 2, 1, **request).windows[0]
    values = np.array([[1 / 1.02, 1 / 1.04], [1, 1 / 1.04], [1, 1]]) @ [0.5, 0.5]
    assert window.weights == {"A": 0.5, "B": 0.5}
    assert window.in_sample.mean_return == pytest.approx(np.mean(np.diff(values) / values[:-1]))


@pytest.mark.parametrize("limits", [{}, {"max_turnover": 2}])
def test_the_loss_of_all_value_ends_it(limits):
    result = backtest(two_assets([[-1.0, -1.0], [0.1, 0.1], [0.1, 0.1]]), 2, 1, constraints=limits)
    assert (result.returns, result.complete, result.final_holdings) == ([-1], False, {})
    assert "lost all of its value in row 2" in result.warnings[0]


def test_a_short_that_delists_leaves_a_debt_that_the_next_window_settles():
    returns = np.vstack([synthetic_market(3, 6, 1).returns, np.zeros((4, 3))])
    market = build_market(returns=returns, benchmark=returns @ [0.7, 0.7, -0.4])
    limits = {"allow_short": True, "max_turnover": 2}
    result = backtest(with_gaps(market, S3=slice(6, None)), 6, 2, constraints=limits, solver=SEARCH)
    assert sum(result.windows[1].holdings.values()) == pytest.approx(1.4, abs=1e-4)
    assert sum(result.windows[1].weights.values()) == pytest.approx(1)


@pytest.mark.parametrize(
    ("request_", "chained"),
    [
        ({}, False),
        ({"holdings": {"SYN1": 1.0}, "costs": {"proportional": 0.01, "penalty": 0}}, False),
        ({"costs": {"proportional": 0.01}}, True),
        ({"costs": {"proportional": 0.01, "max_cost": 0.1}}, True),
        ({"constraints": {"max_turnover": 0}}, True),
        ({"constraints": {"max_trade": 0.1}}, True),
    ],
)
def test_windows_wait_for_each_other_only_when_holdings_matter(request_, chained):
    kind = KINDS["backtest"]
    spec = kind.spec.model_validate({"schedule": {"window": 10, "step": 5}, **request_})
    needs = [part.needs for part in kind.plan(synthetic_market(3, 25, 1), spec)]
    assert needs == ([(), (0,), (1,)] if chained else [(), (), ()])


@pytest.mark.parametrize("lost", [0, 2])
def test_after_a_cancel_it_covers_the_windows_before_the_first_missing(lost):
    market = synthetic_market(3, 30, 1)
    request = {"schedule": {"window": 10, "step": 5}, "solver": EQUAL}
    spec, outputs = outputs_of("backtest", market, request)
    whole = KINDS["backtest"].gather(market, spec, outputs)
    outputs[lost] = None
    partial = KINDS["backtest"].gather(market, spec, outputs)
    assert partial.returns == whole.returns[: 5 * lost]
    assert not partial.complete
    assert f"first {lost} of 4" in partial.warnings[0]


@pytest.mark.parametrize(
    ("request_", "field"),
    [
        ({"schedule": {"window": 30, "step": 1}}, "schedule.window"),
        ({"constraints": {"exclude": ["typo"]}}, "constraints.exclude"),
        ({"constraints": {"max_assets": 2, "max_weight": 0.1}}, "constraints"),
        ({"constraints": {"max_turnover": 0.1}, "solver": {"type": "beam"}}, "solver.type"),
        ({"objective": {"type": "prospect", "probabilities": [1]}}, "objective.probabilities"),
    ],
)
def test_what_no_window_could_do_is_refused_at_once(request_, field):
    kind, market = KINDS["backtest"], with_gaps(synthetic_market(3, 30, 1), SYN1=slice(0, 12))
    spec = kind.spec.model_validate({"schedule": {"window": 10, "step": 5}, **request_})
    with pytest.raises(InputError) as refusal:
        kind.check(market, spec)
    assert refusal.value.field == field


@pytest.mark.parametrize(("assets", "periods"), [(2, 10_020), (1500, 1500)])
def test_too_large_a_result_is_refused(assets, periods):
    kind = KINDS["backtest"]
    spec = kind.spec.model_validate({"schedule": {"window": 10, "step": 1}})
    with pytest.raises(InputError, match="choose a longer step"):
        kind.check(build_market(returns=np.zeros((periods, assets))), spec)
