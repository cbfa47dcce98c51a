"""Each method serves a constraint by its shape, and otherwise refuses it by name."""

import os
import subprocess
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest

import trackfolio
from tests.support import funds
from tests.support.methods import METHODS, named, solved
from trackfolio.constraints import Constraints
from trackfolio.constraints.base import Constraint
from trackfolio.constraints.rule import Rule, compare
from trackfolio.model.charge import Charge
from trackfolio.model.region import Cap, Row
from trackfolio.synthetic import synthetic_market

FUND = funds.Fund(0, "tracking_error", assets=6)
MARKET = synthetic_market(6, 40, 2)
A, B, C, *_ = MARKET.assets
REQUEST = {
    "risk_model": FUND.request["risk_model"],
    "benchmark_weights": named(MARKET, [0.3, 0.25, 0.2, 0.1, 0.1, 0.05]),
    "holdings": named(MARKET, [0.1, 0.1, 0.3, 0.3, 0.2, 0.0]),
    "objective": {"type": "rms"},
}

EVERY = set(METHODS)
POPULATION = {name for name, spec in METHODS.items() if "population" in spec}
SEARCHES = POPULATION | {"hill_climbing", "beam", "widened"}
HOLDING_ALL = {"equal_weight", "risk_parity"}
GOING_SHORT = EVERY - POPULATION | {"decs"}
# A mandate for each field, and the methods that serve it.
MANDATES = [
    ({"max_assets": 3}, SEARCHES),
    ({"min_assets": 6}, SEARCHES | HOLDING_ALL),
    ({"include": [A]}, EVERY),
    ({"exclude": [A]}, EVERY),
    ({"allow_short": True}, GOING_SHORT),
    ({"min_weight": 0.12}, SEARCHES | HOLDING_ALL),
    ({"max_weight": 0.18}, EVERY),
    ({"concentration": {"threshold": 0.15, "limit": 0.4}}, POPULATION),
    ({"min_return": "benchmark"}, SEARCHES),
    ({"target_return": "benchmark"}, SEARCHES),
    ({"groups": [{"name": "groups", "assets": [A, B], "max": 0.2}]}, SEARCHES),
    ({"linear": [{"name": "linear", "coefficients": {A: 2, C: 1}, "min": 1.2}]}, SEARCHES),
    ({"max_turnover": 0.1}, POPULATION),
    ({"max_trade": 0.03}, EVERY),
    ({"max_tracking_error": 0.05}, set()),
    ({"max_active_weight": 0.02}, EVERY),
    ({"max_weight_multiple": 1.1}, EVERY),
    ({"factors": [{"name": "g", "min": 0.02}]}, SEARCHES),
    ({"max_issuer_weight": 0.18}, EVERY),
    ({"max_trades": 2}, set()),
    ({"min_trade": 0.05}, set()),
    ({"no_buy": [A, B]}, EVERY),
    ({"no_sell": [C]}, EVERY),
    ({"cash_reserve": 0.1}, EVERY),
    ({"max_gross": 1.05, "allow_short": True}, {"decs"}),
]


def refusal_of(method, market=MARKET, **request):
    """The message of its refusal; None if it gives a portfolio, which `solve` has verified."""
    try:
        result, _ = solved(market, METHODS[method], **request)
    except trackfolio.InputError as error:
        return str(error).split(";")[0]
    assert result.status == "feasible", (method, request.get("constraints"))
    return None


def test_these_tests_know_every_constraint():
    fields = {field for kind in Constraints.kinds() for field in kind.model_fields}
    assert {field for mandate, _ in MANDATES for field in mandate} == fields


@pytest.mark.parametrize(("mandate", "serving"), MANDATES, ids=[next(iter(m)) for m, _ in MANDATES])
def test_each_constraint_is_kept_or_refused_by_name(mandate, serving):
    refusals = {name: refusal_of(name, constraints=mandate, **REQUEST) for name in METHODS}
    assert {name for name, refusal in refusals.items() if refusal is None} == serving
    for refusal in filter(None, refusals.values()):
        assert any(field.removesuffix("s") in refusal for field in mandate), refusal


@pytest.mark.parametrize(
    ("terms", "cause", "serving"),
    [
        ({"costs": {"fixed": 1e-4}}, "fixed costs", EVERY - SEARCHES),
        ({"costs": {"buy": 0.01, "sell": 0.001, "max_cost": 5e-4}}, "max_cost", POPULATION),
        (
            {"issuers": {A: "X", B: "X"}, "constraints": {"concentration": {"threshold": 0.3}}},
            "concentration",
            set(),
        ),
        (
            {"issuers": {A: "X", B: "X"}, "constraints": {"max_issuer_weight": 0.25}},
            "max_issuer_weight",
            SEARCHES,
        ),
    ],
)
def test_costs_and_issuers_are_kept_or_refused_by_name(terms, cause, serving):
    for method in METHODS:
        refusal = refusal_of(method, **REQUEST, **terms)
        assert refusal is None if method in serving else cause in refusal, method


def test_a_rule_that_holds_everything_long_refuses_a_forced_short():
    holdings = {A: -0.3, B: 0.7, C: 0.6}
    request = {"holdings": holdings, "constraints": {"allow_short": True, "max_trade": 0.1}}
    for method in GOING_SHORT:
        refusal = refusal_of(method, **request)
        assert "max_trade" in refusal if method in HOLDING_ALL else refusal is None, method


@dataclass(frozen=True, eq=False)
class OwnRule(Rule):
    """The first asset has at most 5%, in whatever shape `narrowing` states that."""

    narrowing: Any

    def check(self, weights):
        return compare(self.name, weights[0], upper=0.05)

    def narrow(self, region):
        self.narrowing(region)


FIRST = np.eye(6)[0]
SHAPES = {
    "bound": (lambda region: region.bound(high=np.where(FIRST, 0.05, 1)), EVERY),
    "row": (lambda region: region.rows.append(Row("own", FIRST, -np.inf, 0.05)), SEARCHES),
    "cap": (
        lambda region: region.caps.append(Cap("own", Charge.of(0 * FIRST, size=FIRST), 0.05)),
        POPULATION,
    ),
    "count": (
        lambda region: region.caps.append(Cap("own", Charge.of(0 * FIRST, per_trade=FIRST), 0)),
        set(),
    ),
}


class Own(Constraint):
    shape: str = "bound"

    def rules(self, context):
        yield OwnRule("my_own", SHAPES[self.shape][0])


class OwnMandate(Own, Constraints):
    pass


@pytest.mark.parametrize("shape", SHAPES)
def test_a_constraint_from_outside_the_package_goes_by_its_shape(shape):
    for method in METHODS:
        refusal = refusal_of(method, constraints=OwnMandate(shape=shape))
        assert refusal is None if method in SHAPES[shape][1] else "my_own" in refusal, method


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["target_return", "min_return", "max_weight"])
def test_the_name_of_a_group_changes_nothing(method, name):
    def answer(name):
        groups = [{"name": name, "assets": [A, B], "min": 0.2, "max": 0.2}]
        try:
            return solved(MARKET, METHODS[method], constraints={"groups": groups})[0].weights
        except trackfolio.InputError as error:
            return str(error).replace(name, "")

    assert answer(name) == answer("sector")


@pytest.mark.parametrize("objective", ["tracking_error", "utility", "score"])
@pytest.mark.parametrize("method", METHODS)
def test_a_risk_model_alone_serves_the_methods_that_need_no_history(method, objective):
    fund = funds.Fund(1, objective)
    request = fund.request | {"constraints": {"max_weight": 0.3}, "costs": None}
    model = trackfolio.Model(solver=METHODS[method], **request)
    if method in POPULATION | {"equal_weight"}:
        assert trackfolio.solve(None, model).status == "feasible"
    else:
        with pytest.raises(trackfolio.InputError, match="without a history"):
            trackfolio.solve(None, model)
    assert trackfolio.solve(fund.market, model).status == "feasible"


@pytest.mark.parametrize("objective", funds.OBJECTIVES)
def test_decs_reaches_the_optimum_of_a_fund(objective):
    solver = {"type": "decs", "generations": 300, "initialization": "random"}
    for seed in range(4):
        fund = funds.Fund(seed, objective, assets=4)
        for unserved in ("max_tracking_error", "max_trades", "min_trade", "concentration"):
            fund.limits.pop(unserved, None)
        if fund.costs:
            fund.costs["fixed"] = 0.0
        result, _ = solved(fund.market, solver, **fund.request)
        sign = -1 if objective == "utility" else 1
        assert sign * result.objective == pytest.approx(fund.optimum(), rel=1e-3, abs=1e-6), seed


@pytest.mark.parametrize("method", sorted(EVERY - SEARCHES))
def test_a_cash_reserve_scales_a_baseline(method):
    full = solved(MARKET, METHODS[method])[1]
    reserved = solved(MARKET, METHODS[method], constraints={"cash_reserve": 0.2})[1]
    assert reserved == pytest.approx(0.8 * full, abs=1e-6)


def test_with_a_cash_reserve_greedy_weights_are_still_least_squares():
    limits = {"cash_reserve": 0.2, "allow_short": True}
    solver = {"type": "beam", "validation": 0.0}
    weights = solved(MARKET, solver, objective={"type": "rms"}, constraints=limits)[1]
    returns = MARKET.returns[:, weights != 0]
    gradient = returns.T @ (MARKET.returns @ weights - MARKET.benchmark)
    assert gradient == pytest.approx(gradient.mean(), rel=1e-6)


def test_decs_starts_on_the_largest_of_the_requests_index():
    solver = {"type": "decs", "swap_probability": 0.0, "generations": 5}
    result, _ = solved(
        MARKET, solver, **REQUEST | {"holdings": None}, constraints={"max_assets": 3}
    )
    assert set(result.weights) == {A, B, C}


STEPPED = """
from tests.support.methods import METHODS, solved
from trackfolio.synthetic import synthetic_market
market = synthetic_market(6, 20)
groups = [{"name": "g", "assets": market.assets[:2], "min": 0.5}]
for spec in METHODS.values():
    limits = {"max_weight": 0.4}
    if "population" in spec:
        spec = {**spec, "population": 8, "generations": 3}
        limits |= {"groups": groups, "max_turnover": 1.0}
        limits["concentration"] = {"threshold": 0.25, "limit": 0.7}
    request = {"objective": {"type": "cvar"}, "holdings": {market.assets[5]: 0.5}}
    print(solved(market, spec, constraints=limits, **request)[0].objective)
"""


def test_the_kernels_give_the_same_as_plain_python(capsys):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    plain = subprocess.check_output([sys.executable, "-c", STEPPED], env=environment, text=True)
    exec(STEPPED)
    compiled = capsys.readouterr().out
    assert list(map(float, plain.split())) == pytest.approx(list(map(float, compiled.split())))
