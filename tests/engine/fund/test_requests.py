"""A fund's requests, with answers worked out by hand."""

import numpy as np
import pytest

from tests.support.funds import independent_assets
from trackfolio import EvaluateSpec, InputError, Model, build_market, evaluate, solve

THREE = [0.5, 0.3, 0.2]
FLAT = build_market(assets=["A", "B"], returns=np.zeros((2, 2)), benchmark=[0, 0])
HALVES = {"A": 0.5, "B": 0.5}
EX_ANTE = {"type": "variance", "covariance": [[1e-4, 0], [0, 1e-4]], "benchmark_weights": HALVES}


def solved(index=THREE, market=None, **request):
    return solve(market, Model(**independent_assets(index, **request)))


def test_a_risk_model_alone_is_tracked():
    result = solved(constraints={"max_assets": 2}, holdings={"C": 1})
    assert result.weights == pytest.approx({"A": 0.6, "B": 0.4})
    risk = result.risk
    assert risk.tracking_error == result.objective == pytest.approx(0.1 * np.sqrt(0.06))
    assert (risk.factor, risk.specific) == pytest.approx((0, risk.tracking_error), abs=1e-9)
    assert risk.active_share == pytest.approx(0.2)
    shares = {"A": 1 / 6, "B": 1 / 6, "C": 4 / 6}
    assert risk.contributions == pytest.approx({n: s * result.objective for n, s in shares.items()})
    assert risk.before == pytest.approx(0.1 * np.sqrt(0.25 + 0.09 + 0.64))
    assert (result.metrics.n_assets, result.metrics.te) == (2, None)


def test_cash_has_factor_risk_and_daily_figures_are_annualised():
    request = independent_assets(THREE, weights={"A": 0.45, "B": 0.27, "C": 0.18})
    request["risk_model"] |= {"periods_per_year": 4}
    risk = evaluate(None, EvaluateSpec(**request)).risk
    assert risk.exposures == pytest.approx({"market": -0.1})
    assert risk.factor == pytest.approx(2 * 0.2 * 0.1)
    assert risk.specific == pytest.approx(2 * 0.1 * 0.1 * np.sqrt(0.38))


def test_a_member_that_the_data_lacks_still_counts_and_names_are_matched():
    market = build_market(assets=["B", "A"], returns=[[0.01, 0.02], [0.0, -0.01]])
    group = {"name": "AC", "assets": ["A", "C"], "max": -0.15, "relative": "difference"}
    result = solved(market=market, constraints={"groups": [group]})
    assert result.weights == pytest.approx({"A": 0.55, "B": 0.45})
    assert result.objective == pytest.approx(0.1 * np.sqrt(0.05**2 + 0.15**2 + 0.2**2))
    assert result.status == "optimal"


def test_an_inflow_becomes_orders_and_the_rest_keeps_its_shares():
    account = {
        "quantities": {"A": 45, "B": 10, "C": 3.0001},
        "prices": {"A": 10, "B": 20, "C": 50},
        "cash_flow": 199.995,
    }
    result = solved(account=account, constraints={"max_trades": 1})
    (order,) = result.orders
    assert (order.asset, order.side) == ("B", "buy")
    assert order.quantity == pytest.approx(199.995 / 20)
    assert (result.account.quantities["A"], result.account.quantities["C"]) == (45, 3.0001)
    assert (result.account.value, result.account.cash) == pytest.approx((1000, 0), abs=1e-6)


def test_a_withdrawal_is_paid_by_sales_in_whole_lots():
    account = {"quantities": {"A": 70, "B": 30, "C": 20}, "prices": dict.fromkeys("ABC", 10)}
    result = solved(
        account=account | {"cash_flow": -200}, lots={"lot_sizes": 10}, constraints={"no_buy": True}
    )
    assert [(o.asset, o.side, o.quantity) for o in result.orders] == [("A", "sell", 20)]
    assert result.account.quantities == {"A": 50, "B": 30, "C": 20}


def test_costs_that_overdraw_an_account_get_a_warning():
    account = {"prices": dict.fromkeys("ABC", 10), "cash": 1000}
    costs = {"proportional": 0.001, "buy": 0.005, "sell": 0.5, "fixed": 0.002, "penalty": 0}
    result = solved(account=account, costs=costs)
    assert result.account.cash == pytest.approx(-(6 + 3 * 2))
    assert "overdraw the account by 12.00" in result.warnings[0]


def changed_model(**changes):
    request = independent_assets(THREE)
    return {"risk_model": request["risk_model"] | changes}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (changed_model(exposures=[[1], [1]]), "exposures has 2 rows, and risk_model.assets has 3"),
        (changed_model(exposures=[[1], [1, 2], [1]]), "2 values for 'B'"),
        (changed_model(factor_covariance=[[-0.04]]), "must be positive semidefinite"),
        (changed_model(specific_variances=[0.01, -0.01, 0.01]), "negative for 'B'"),
        (changed_model(assets=["A", "B", "B"]), "repeats 'B'"),
        ({"benchmark_weights": {"A": 0.5, "Z": 0.5}}, "'Z', not among risk_model.assets"),
        ({"benchmark_weights": {"A": 50, "B": 50}}, "sum to 100; .* write 5% as 0.05"),
        ({"benchmark_weights": None}, "needs the index's weights"),
        ({"objective": {"type": "rms"}}, "rms objective needs a history"),
        ({"constraints": {"min_return": 0}}, "min_return needs a history"),
        ({"constraints": {"factors": [{"name": "size", "max": 0}]}}, "the factors are 'market'"),
        ({"constraints": {"max_trades": 1}}, "needs holdings or an account"),
        ({"issuers": {"Z": "X"}}, "issuers names 'Z'"),
        ({"account": {"prices": {}, "cash": 5, "cash_flow": -6}}, "withdraws 6 from an account"),
        ({"account": {"prices": {}, "quantities": {"A": 1}}}, "no price for 'A'"),
        ({"account": {"prices": {}, "cash": 1}, "holdings": {}}, "not both"),
        ({"lots": {}}, "needs lots.budget, or an account"),
        ({"holdout": 2}, "holdout needs a history"),
        ({"constraints": {"no_sell": True}, "holdings": {"Z": 0.1}}, "no_sell .* lacks 'Z'"),
        (
            {"constraints": {"no_sell": True, "cash_reserve": 0.1}, "holdings": {"A": 1}},
            "no_sell and cash_reserve cannot hold together",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        solve(None, Model(**independent_assets(THREE) | changes))


@pytest.mark.parametrize(
    "limits",
    [
        {"max_active_weight": 0.1},
        {"max_weight_multiple": 2},
        {"groups": [{"name": "g", "assets": ["A"], "max": 1, "relative": "ratio"}]},
    ],
)
def test_a_limit_against_the_index_needs_its_weights(limits):
    with pytest.raises(InputError, match="give benchmark_weights"):
        solve(FLAT, Model(constraints=limits))


@pytest.mark.parametrize(
    "changes",
    [
        {"factor_covariance": [[400.0]], "specific_variances": [100.0] * 3},
        {"factor_covariance": [[0.2]], "specific_variances": [0.1] * 3},
        {"factor_covariance": [[1.6e-4]], "specific_variances": [4e-5] * 3},
    ],
)
def test_a_model_in_another_unit_gets_a_warning(changes):
    assert solved().warnings == []
    (warning,) = solved(**changed_model(**changes)).warnings
    assert "variances and not volatilities" in warning


def test_a_covariance_that_rounding_made_indefinite_is_repaired():
    rounded = [[0.04, 0.0201], [0.0201, 0.01]]
    model = changed_model(factors=["f", "g"], exposures=[[1, 0]] * 3, factor_covariance=rounded)
    result = solved(**model, constraints={"max_assets": 2})
    assert result.weights == pytest.approx({"A": 0.6, "B": 0.4})
    assert "repaired" in result.warnings[0]


def test_a_restricted_list_may_name_other_assets_on_request():
    limits = {"exclude": ["C", "ZZZ"]}
    with pytest.raises(InputError, match="'ZZZ'"):
        solved(constraints=limits)
    assert set(solved(constraints=limits, unknown_names="ignore").weights) == {"A", "B"}
    with pytest.raises(InputError, match="'ZZZ'"):
        solved(constraints={"include": ["ZZZ"]}, unknown_names="ignore")


def test_two_share_classes_of_5_per_cent_breach_ucits_as_one_issuer():
    names = ["A1", "A2", *(f"B{i}" for i in range(4)), *(f"C{i}" for i in range(12))]
    weights = dict(zip(names, [0.05] * 2 + [0.1] * 4 + [0.5 / 12] * 12, strict=True))
    market = build_market(assets=names, returns=np.zeros((2, 18)))
    request = {"objective": {"type": "min_variance"}, "constraints": {"concentration": {}}}
    assert evaluate(market, EvaluateSpec(**request, weights=weights)).feasible
    spec = EvaluateSpec(**request, weights=weights, issuers={"A1": "A", "A2": "A"})
    (breach,) = evaluate(market, spec).violations
    assert (breach.name, breach.value) == ("concentration", pytest.approx(0.5))


def test_an_asset_without_a_score_is_named():
    carbon = {"name": "carbon", "coefficients": {"A": 100}, "max": 10}
    result = solve(FLAT, Model(objective=EX_ANTE, constraints={"linear": [carbon]}))
    assert "constraints.linear.carbon has no coefficient for 'B', taken as 0." in result.warnings


def test_a_given_covariance_gives_the_forecast():
    model = Model(objective=EX_ANTE, constraints={"max_assets": 1}, periods_per_year=252)
    assert solve(FLAT, model).risk.tracking_error == pytest.approx(np.sqrt(252 * 0.5e-4))


def test_index_weights_stand_in_for_the_benchmarks_returns():
    market = build_market(assets=["A", "B"], returns=[[0.01, 0.03], [-0.02, 0], [0.03, -0.01]])
    request = {"constraints": {"max_assets": 1}, "periods_per_year": 252}
    for more in (
        {"objective": {"type": "variance", "benchmark_weights": HALVES}},
        {"benchmark_weights": HALVES},
    ):
        metrics = solve(market, Model(**request, **more)).metrics
        assert metrics.annualized_tracking_error == pytest.approx(np.sqrt(252 * 3e-4))


@pytest.mark.parametrize(("rate", "warned"), [(5e-4, True), (1e-6, False)])
def test_costs_that_freeze_trading_get_a_warning(rate, warned):
    result = solve(FLAT, Model(objective=EX_ANTE, holdings={"A": 1}, costs={"proportional": rate}))
    assert (result.weights == {"A": 1}) == warned
    assert any("swamps the objective" in warning for warning in result.warnings) == warned


def test_a_group_may_have_the_name_of_a_constraint_that_is_not_set():
    group = {"name": "max_trades", "assets": ["A"], "max": 0.4}
    assert solved(constraints={"groups": [group]}).weights["A"] == pytest.approx(0.4)
