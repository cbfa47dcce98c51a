from itertools import combinations

import numpy as np
import pytest
from pydantic import ValidationError

from tests.support.studies import outputs_of, study
from trackfolio import EvaluateSpec, InputError, Model, evaluate, solve
from trackfolio.studies.kinds import KINDS
from trackfolio.synthetic import synthetic_market

MARKET = synthetic_market(8, 40, 1)
SEARCH = {"max_iterations": 20, "time_limit": 60}
# Far too short a run to find the best portfolio, so that its frontier is ragged.
UNLUCKY = {"type": "ga", "population": 4, "generations": 1, "time_limit": 60}
RMS = {"type": "rms"}


def frontier(values, parameter="max_assets", market=MARKET, **request):
    sweep = {"parameter": parameter, "values": values}
    return study("frontier", market, sweep=sweep, **{"solver": SEARCH, **request})


def least_rms(count, rows):
    """By brute force: the best long-only fit is the free fit on some subset."""
    excess, best = MARKET.returns[rows] - MARKET.benchmark[rows, None], np.inf
    for subset in (s for size in range(1, count + 1) for s in combinations(range(8), size)):
        columns = excess[:, subset]
        weights = np.linalg.solve(columns.T @ columns, np.ones(len(subset)))
        if weights.min() > 0:
            best = min(best, np.sqrt(np.mean((columns @ weights / weights.sum()) ** 2)))
    return best


def test_a_frontier_is_optimal_in_sample_and_reports_the_last_quarter():
    points = frontier([3, 1, 2, 3], objective=RMS).points
    assert [point.value for point in points] == [1, 2, 3]
    for point in points:
        assert point.objective == pytest.approx(least_rms(int(point.value), slice(30)), rel=1e-5)
        weights = [point.weights.get(name, 0) for name in MARKET.assets]
        error = (MARKET.returns @ weights - MARKET.benchmark)[30:]
        assert point.out_of_sample.te == pytest.approx(np.abs(error).sum())


@pytest.mark.parametrize("objective", [{"type": "absolute"}, {"type": "prospect"}])
def test_the_fit_never_gets_worse_with_more_assets(objective):
    market, sign = synthetic_market(30, 40, 2), -1 if objective["type"] == "prospect" else 1
    request = {"objective": objective, "solver": UNLUCKY}
    points = frontier(list(range(2, 16)), market=market, **request).points
    scores = [sign * point.objective for point in points]
    assert scores == sorted(scores, reverse=True)
    carried = [
        point
        for point in points
        if point.solve.warnings[-1:] and "tighter" in point.solve.warnings[-1]
    ]
    assert carried
    for point in carried:
        judged = EvaluateSpec(weights=point.weights, objective=objective)
        assert point.in_sample == evaluate(market.window(0, 30), judged).metrics
        assert point.out_of_sample == evaluate(market.window(30, 40), judged).metrics
        assert {c.name: c.max for c in point.solve.constraints}["max_assets"] == point.value


def test_nor_does_it_in_any_window_of_a_schedule():
    request = {"solver": UNLUCKY, "schedule": {"window": 20, "step": 10}}
    points = frontier(list(range(2, 12)), market=synthetic_market(30, 40, 2), **request).points
    errors = [[window.in_sample.te for window in point.backtest.windows] for point in points]
    assert (np.diff(errors, axis=0) <= 0).all()
    assert points[0].out_of_sample == points[0].backtest.metrics


def test_turnover_buys_a_better_fit():
    result = frontier([0, 0.2, 2], "max_turnover", holdings={"SYN1": 1.0}, holdout=0)
    still, some, free = result.points
    assert still.weights == pytest.approx({"SYN1": 1})
    assert some.solve.turnover == pytest.approx(0.2)
    assert still.objective > some.objective > free.objective
    assert free.out_of_sample is None


@pytest.mark.parametrize(
    ("kind", "parameter", "values"),
    [("rms", "loss_aversion", [1, 9]), ("enhanced", "tradeoff", [0.1, 1])],
)
def test_each_point_is_the_solve_with_that_setting(kind, parameter, values):
    for point in frontier(values, parameter, objective={"type": kind}, holdout=5).points:
        model = Model(objective={"type": kind, parameter: point.value}, solver=SEARCH, holdout=5)
        assert point.weights == pytest.approx(solve(MARKET, model).weights)


def test_an_impossible_point_is_reported_beside_the_others():
    result = frontier([2, 4], constraints={"max_weight": 0.3})
    assert [bool(point.weights) for point in result.points] == [False, True]
    assert result.points[0].status == "infeasible"
    assert set(result.points[0].solve.conflict.constraints) == {"max_assets", "max_weight"}
    assert result.warnings[0].startswith("max_assets 2: ")


@pytest.mark.parametrize(
    ("values", "parameter", "request_", "field"),
    [
        ([2.5], "max_assets", {}, "sweep.values"),
        ([0, 3], "max_assets", {}, "sweep.values"),
        ([2], "tradeoff", {"objective": {"type": "enhanced"}}, "sweep.values"),
        ([0.5], "tradeoff", {}, "sweep.parameter"),
        ([0.1], "max_turnover", {}, "holdings"),
        ([2, 3], "max_assets", {"constraints": {"max_weight": 0.1}}, "constraints"),
    ],
)
def test_a_bad_sweep_is_refused(values, parameter, request_, field):
    with pytest.raises(InputError) as refusal:
        frontier(values, parameter, **request_)
    assert refusal.value.field == field


def test_a_comparisons_rows_inherit_what_they_leave_out():
    shared = {"constraints": {"max_assets": 3}, "solver": SEARCH, "holdout": 10}
    own = [
        {},
        {"objective": {"type": "prospect"}},
        {"constraints": {}, "solver": {"type": "equal_weight"}},
    ]
    models = [{"name": f"row {number}", **fields} for number, fields in enumerate(own)]
    rows = study("compare", MARKET, models=models, **shared).rows
    for row, fields in zip(rows, own, strict=True):
        alone = solve(MARKET, Model(**shared | fields))
        assert (row.weights, row.out_of_sample) == (alone.weights, alone.holdout.metrics)
    assert [len(row.weights) for row in rows] == [3, 3, 8]


def test_a_comparison_on_a_schedule_is_a_backtest_of_each_row():
    shared = {"schedule": {"window": 20, "step": 7}, "solver": SEARCH}
    own = [{"constraints": {"max_assets": 3}}, {"constraints": {"max_turnover": 0.05}}]
    models = [{"name": f"row {number}", **fields} for number, fields in enumerate(own)]
    spec, outputs = outputs_of("compare", MARKET, {"models": models, **shared})
    kind = KINDS["compare"]
    assert [part.needs for part in kind.plan(MARKET, spec)] == [(), (), (), (), (3,), (4,)]
    for row, fields in zip(kind.gather(MARKET, spec, outputs).rows, own, strict=True):
        assert row.backtest.returns == study("backtest", MARKET, **shared, **fields).returns


def test_rows_that_a_cancel_kept_from_running_say_so():
    request = {"models": [{"name": "first"}, {"name": "second"}]}
    spec, outputs = outputs_of("compare", MARKET, request)
    result = KINDS["compare"].gather(MARKET, spec, [outputs[0], None])
    assert [row.status for row in result.rows] == ["optimal", "not_run"]
    assert not result.complete


def test_a_refusal_names_the_model_at_fault():
    models = [{"name": "fine"}, {"name": "odd", "constraints": {"include": ["typo"]}}]
    with pytest.raises(InputError, match=r"model 'odd'.*'typo'") as refusal:
        study("compare", MARKET, models=models)
    assert refusal.value.field == "models[1].constraints.include"


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"models": [{"name": "twin"}] * 2}, "a name of its own"),
        (
            {"models": [{"name": "a"}], "holdout": 5, "schedule": {"window": 9, "step": 9}},
            "not both",
        ),
    ],
)
def test_an_ambiguous_comparison_is_refused(request_, cause):
    with pytest.raises(ValidationError, match=cause):
        study("compare", MARKET, **request_)
