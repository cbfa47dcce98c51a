"""Prelec's weighting function and the exponential value function."""

from itertools import combinations
from math import exp, log

import numpy as np
import pytest
from pydantic import ValidationError

from tests.support.mandates import problem_of
from trackfolio import EvaluateSpec, Market, Model, evaluate, solve
from trackfolio.synthetic import synthetic_market

LINEAR = {"alpha": 1.0, "beta": 1.0}
FORMS = [
    {"probability_weighting": {"function": "prelec"}},
    {"probability_weighting": {"function": "prelec", "type": "separable", "loss_elevation": 0.7}},
    {"exponential_value": {"gain_decay": 80, "loss_decay": 40}},
    {"exponential_value": {}, "probability_weighting": {"function": "prelec"}},
]


def utility(returns, **options):
    market = Market(("A",), np.array(returns)[:, None], np.zeros(len(returns)))
    objective = {"type": "prospect", **options}
    return evaluate(market, EvaluateSpec(weights={"A": 1}, objective=objective)).objective


@pytest.mark.parametrize("curvature", [0.3, 0.65, 1.0])
def test_prelecs_function_leaves_a_chance_of_one_in_e_as_it_is(curvature):
    weighting = {"function": "prelec", "gamma": curvature}
    chances = [1 / np.e, 1 - 1 / np.e]
    value = utility([0.1, 0.0], probabilities=chances, probability_weighting=weighting, **LINEAR)
    assert value == pytest.approx(0.1 / np.e)


def test_prelecs_function_by_hand():
    weighting = {"function": "prelec", "gamma": 0.5, "gain_elevation": 2.0, "loss_elevation": 0.5}
    best = exp(-2 * log(3) ** 0.5)
    second = exp(-2 * log(1.5) ** 0.5) - best
    worst = exp(-0.5 * log(3) ** 0.69)
    value = utility([0.01, -0.02, 0.04], probability_weighting=weighting, **LINEAR)
    assert value == pytest.approx(0.04 * best + 0.01 * second - 2.25 * 0.02 * worst)


def test_the_exponential_value_by_hand():
    value = utility([0.1, -0.05], exponential_value={"gain_decay": 10, "loss_decay": 40})
    assert value == pytest.approx((1 - exp(-1)) / 10 - 2.25 * (1 - exp(-2)) / 40)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"exponential_value": {}, "alpha": 0.5}, "takes the place of alpha"),
        ({"probability_weighting": {"gain_elevation": 0.5}}, "prelec"),
    ],
)
def test_an_option_that_would_be_ignored_is_refused(options, words):
    with pytest.raises(ValidationError, match=words):
        Model(objective={"type": "prospect", **options})


@pytest.mark.parametrize("solver", ["auto", "de"])
@pytest.mark.parametrize("options", FORMS, ids=str)
def test_no_pair_on_a_fine_grid_is_better(options, solver):
    market = synthetic_market(5, 40, seed=5)
    request = {"objective": {"type": "prospect", **options}, "constraints": {"max_assets": 2}}
    problem = problem_of(market, **request)
    grid = [
        np.bincount(pair, [share, 1 - share], 5)
        for pair in combinations(range(5), 2)
        for share in np.linspace(0, 1, 51)
    ]
    best = min(grid, key=problem.score)
    assert not problem.form.is_convex
    assert problem.form.value(best) == pytest.approx(problem.score(best), rel=1e-10)
    settings = {"type": solver, "time_limit": 300, "max_iterations": 60}
    result = solve(market, Model(**request, solver=settings))
    assert result.objective >= problem.value(best) - 3e-3 * abs(problem.value(best))
