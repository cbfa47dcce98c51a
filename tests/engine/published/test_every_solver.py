from dataclasses import replace

import numpy as np
import pytest

import trackfolio
from tests.support.mandates import random_mandate
from tests.support.methods import METHODS, OBJECTIVES, named, solved
from trackfolio import objectives
from trackfolio.data.market import Market
from trackfolio.solvers import registry
from trackfolio.solvers.published.kernels.tuning import Tuning
from trackfolio.synthetic import synthetic_market

SOLVERS = {"auto": {"type": "auto", "max_iterations": 5}, "milp": {"type": "milp"}, **METHODS}
MARKET = synthetic_market(8, 40, 2)
SEARCHES = [name for name in METHODS if name[:2] in ("ga", "de", "hi", "be", "wi")]


def types_of(specs):
    return {spec.model_fields["type"].default for spec in specs}


def test_these_tests_know_every_solver_and_objective():
    assert {solver["type"] for solver in SOLVERS.values()} == types_of(registry.SOLVERS)
    assert {objective["type"] for objective in OBJECTIVES.values()} == types_of(
        objectives.OBJECTIVES
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_obeys_a_binding_cap_under_every_objective_or_refuses(solver):
    caps = np.array([0.02, 0.03, *[0.17] * 6])
    refused = {}
    for name, objective in OBJECTIVES.items():
        request = {"objective": objective, "constraints": {"max_weight": named(MARKET, caps)}}
        request["periods_per_year"] = 52
        try:
            _, weights = solved(MARKET, SOLVERS[solver], **request)
        except trackfolio.InputError as error:
            refused[name] = str(error)
            continue
        assert weights.sum() == pytest.approx(1, abs=1e-9), name
        assert weights.min() >= 0, name
        assert (weights <= caps + 1e-9).all(), name
    assert all("these can: auto" in message for message in refused.values())
    assert bool(refused) == (solver == "milp")


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_start_in_one_asset_under_a_quarter_cap_gives_equal_weights(solver):
    market = synthetic_market(4, 30)
    request = {"holdings": {market.assets[0]: 1.0}, "constraints": {"max_weight": 0.25}}
    assert solved(market, SOLVERS[solver], **request)[1] == pytest.approx([0.25] * 4, abs=1e-9)


@pytest.mark.parametrize("solver", METHODS)
def test_any_mandate_is_kept_or_refused(solver):
    # `solve` raises if weights fail the verifier, so each answer has passed it.
    answers = []
    for seed in range(40):
        market, request, _ = random_mandate(seed)
        wanted = list(request["constraints"].items())
        request["constraints"] = dict(wanted[seed % 3 :: 3])
        try:
            result, _ = solved(market, METHODS[solver], **request)
        except trackfolio.InputError:
            continue
        assert all(check.satisfied for check in result.constraints)
        answers.append(result.status)
    assert answers.count("feasible") >= max(2, 0.9 * len(answers))


def awkward_markets():
    base = synthetic_market(6, 30, 1)
    twins, constant = base.returns.copy(), base.returns.copy()
    twins[:, 1], constant[:, 2] = twins[:, 0], 0.001
    return {
        "one asset": base.subset(base.assets[:1]),
        "one period": base.window(0, 1),
        "wide": synthetic_market(30, 5),
        "twins": replace(base, returns=twins),
        "constant": replace(base, returns=constant),
        "all zero": replace(base, returns=0 * base.returns, benchmark=0 * base.benchmark),
        "benchmark is an asset": replace(base, benchmark=base.returns[:, 3].copy()),
    }


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("solver", METHODS)
def test_awkward_data_solves(solver):
    for name, market in awkward_markets().items():
        try:
            assert solved(market, METHODS[solver])[0].status == "feasible", name
        except trackfolio.InputError:
            assert solver in ("most_diversified", "max_sharpe", "risk_parity"), name
            assert name in ("one period", "constant", "all zero")


@pytest.mark.parametrize("solver", SEARCHES)
def test_a_seed_and_an_iteration_count_fix_the_weights(solver, monkeypatch):
    spec = {**METHODS[solver], "seed": 7, "max_iterations": 3}
    request = {"constraints": {"max_assets": 5}}
    first, weights = solved(MARKET, spec, trackfolio.Control(threads=1), **request)
    # As on a machine so loaded that every batch of work is a single candidate.
    monkeypatch.setattr("trackfolio.solvers.published.pacing.TUNING", Tuning(batch_seconds=0.0))
    assert (solved(MARKET, spec, trackfolio.Control(threads=4), **request)[1] == weights).all()
    assert (first.iterations, first.stop_reason) == (3, "max_iterations")
    assert first.history


@pytest.mark.parametrize("solver", [name for name in METHODS if name != "equal_weight"])
def test_cancel_and_the_time_limit_stop_it_with_a_portfolio(solver):
    market, spec = synthetic_market(60, 80), dict(METHODS[solver])
    if "generations" in spec:
        spec["generations"] = 10**9
    cancelled, _ = solved(market, spec, trackfolio.Control(cancelled=lambda: True))
    late, _ = solved(market, {**spec, "time_limit": 1e-6})
    assert (cancelled.status, cancelled.stop_reason) == ("feasible", "cancelled")
    assert (late.status, late.stop_reason) == ("feasible", "time_limit")


@pytest.mark.parametrize("solver", ["ga-tuned", "de-maringer", "decs", "beam"])
def test_polish_improves_on_the_same_assets_and_only_when_asked(solver):
    market, request = synthetic_market(20, 60), {"constraints": {"max_assets": 6}}
    rough, before = solved(market, METHODS[solver], **request)
    fine, after = solved(market, {**METHODS[solver], "polish": True}, **request)
    assert fine.objective < rough.objective
    assert not after[before == 0].any()


def test_restarts_report_the_spread_of_separate_runs():
    spec = METHODS["ga-tuned"]
    result, _ = solved(MARKET, {**spec, "restarts": 4, "seed": 3})
    values = [solved(MARKET, {**spec, "seed": seed})[0].objective for seed in range(3, 7)]
    assert result.restarts.values == pytest.approx(values)
    assert (result.objective, result.restarts.range) == pytest.approx((min(values), np.ptp(values)))


def from_solve_and_evaluate(market, objective, solver):
    judged = trackfolio.evaluate(
        market, trackfolio.EvaluateSpec(objective=objective, weights={"A": 1.0})
    )
    return solved(market, SOLVERS[solver], objective=objective)[0].objective, judged.objective


@pytest.mark.parametrize("solver", ["auto", "decs", "beam"])
def test_hand_worked_values(solver):
    benchmark = MARKET.benchmark[:10]
    ahead = Market(("A",), benchmark[:, None] + 0.001, benchmark)
    behind = Market(("A",), (benchmark - np.arange(1, 11) / 100)[:, None], benchmark)
    for market, objective, value in [
        (ahead, {"type": "variance"}, 0),
        (ahead, {"type": "rms"}, 0.001),
        (behind, {"type": "cvar", "level": 0.85}, (0.10 + 0.09 / 2) / 1.5),
    ]:
        assert from_solve_and_evaluate(market, objective, solver) == pytest.approx((value, value))


@pytest.mark.parametrize(
    ("solver", "terms", "cause"),
    [
        ({"type": "ga"}, {"constraints": {"allow_short": True}}, "allow_short"),
        ({"type": "ga", "population": 10, "elite": 9}, {}, "elite"),
        ({"type": "decs", "initialization": "largest_weights"}, {}, "benchmark_weights"),
        ({"type": "decs", "benchmark_weights": {"NONE": 1.0}}, {}, "NONE"),
        ({"type": "beam"}, {"constraints": {"concentration": {"limit": 0.9}}}, "concentration"),
        ({"type": "beam"}, {"return_model": "buy_and_hold"}, "buy_and_hold"),
        ({"type": "beam", "validation": 0.01}, {}, "validation"),
        ({"type": "equal_weight"}, {"constraints": {"max_assets": 3}}, "max_assets"),
        ({"type": "max_sharpe"}, {"constraints": {"min_weight": 0.01}}, "min_weight"),
        ({"type": "risk_parity"}, {"constraints": {"min_return": 0.0}}, "min_return"),
    ],
)
def test_refusals_name_their_cause(solver, terms, cause):
    with pytest.raises(trackfolio.InputError, match=cause):
        solved(MARKET, solver, **terms)


@pytest.mark.parametrize(
    ("solver", "cause"),
    [
        ({"type": "de", "population": 10_000}, "population above 5000"),
        ({"type": "decs", "initialization": "least_correlated"}, "more than 3000"),
        ({"type": "beam", "width": 100}, "max_assets is 75 or less"),
    ],
)
def test_sizes_that_would_exhaust_memory_are_refused(solver, cause):
    with pytest.raises(trackfolio.InputError, match=cause):
        solved(synthetic_market(4000, 80), solver)
