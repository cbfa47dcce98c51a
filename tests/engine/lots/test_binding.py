import numpy as np
import pytest

from tests.support.mandates import diagonal_market, problem_of, request_around
from trackfolio.problem.binding import checks_in_lots
from trackfolio.synthetic import synthetic_market


def binding(problem, weights):
    return {check.name for check in checks_in_lots(problem, np.array(weights)) if check.binding}


@pytest.mark.parametrize(("limit", "binds"), [(0.4, True), (0.40001, False)])
def test_turnover_binds_within_one_lot_of_its_limit(limit, binds):
    lots = {"budget": 1e6, "prices": {"A": 10, "B": 7}}
    limits = {"max_turnover": limit}
    problem = problem_of(diagonal_market(2), holdings={"A": 1}, lots=lots, constraints=limits)
    assert ("max_turnover" in binding(problem, [0.8, 0.199997])) == binds


def test_the_first_lot_of_an_asset_does_not_make_the_buy_in_bind():
    lots = {"budget": 1000, "prices": dict.fromkeys("ABC", 10)}
    problem = problem_of(diagonal_market(3), lots=lots, constraints={"min_weight": 0.195})
    assert "min_weight" not in binding(problem, [0.5, 0.5, 0])
    assert "min_weight" in binding(problem, [0.8, 0.2, 0])


@pytest.mark.parametrize("seed", range(60))
def test_it_agrees_with_trying_every_lot(seed):
    random = np.random.default_rng(seed)
    market = synthetic_market(8, 20, seed)
    prices = random.uniform(5, 40, 8).round(2)
    counts = np.floor(random.dirichlet(np.ones(8)) * 1000 / prices)
    counts[0] *= random.choice([1, -1])
    lots = {"budget": 1000, "prices": dict(zip(market.assets, prices.tolist(), strict=True))}
    request = request_around(market, counts * prices / 1000, random, quadratic=seed % 2)
    problem = problem_of(market, lots=lots, **request)
    grid = problem.funding.grid
    weights = grid.weights(counts)
    steps = np.eye(8)[counts != 0]
    neighbours = [grid.weights(counts + step) for step in [*steps, *-steps]]
    expected = {
        rule.name
        for rule in problem.rules
        if rule.check(weights).satisfied
        if rule.check(weights).binding or not all(rule.check(w).satisfied for w in neighbours)
    }
    assert binding(problem, weights) == expected
