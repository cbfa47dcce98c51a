import subprocess
import sys
from itertools import product

import numpy as np
import pytest

from tests.support.mandates import diagonal_market, problem_of, random_mandate
from trackfolio import InputError
from trackfolio.diagnosis.screen import screen
from trackfolio.model.capacity import investable

MARKET = diagonal_market(5)
LOTS = {"budget": 1e6, "prices": dict.fromkeys(MARKET.assets, 10)}


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        (
            {"max_assets": 3, "max_weight": 0.3, "min_weight": 0.01},
            "max_assets and max_weight cannot hold together: "
            "max_assets 3 can invest 90% under these limits; 4 is enough",
        ),
        ({"max_weight": 0.15}, "max_weight cannot be met: all 5 .* can invest only 75%"),
        (
            {"min_weight": 0.5, "max_weight": 0.4},
            "min_weight and max_weight .* no asset can be held",
        ),
        ({"min_weight": 0.4, "max_weight": 0.45}, "at most 2 assets fit .* only 90%"),
        ({"include": ["B"], "exclude": ["B"]}, "include and exclude .* no weight is left for 'B'"),
        ({"min_assets": 6}, "min_assets cannot be met: 6 assets must be held, and only 5 can be"),
        ({"min_assets": 3, "max_assets": 2}, "max_assets and min_assets .* at most 2 may be"),
        ({"include": ["A", "B"], "max_assets": 1}, "max_assets and include"),
        ({"min_assets": 4, "min_weight": 0.3}, "need at least 120%"),
        ({"min_return": 0.003}, "min_return asks for at least 0.003, and can reach only 0.002"),
        ({"exclude": list("ABCDE")}, "exclude cannot be met: no asset can be held"),
        (
            {"groups": [{"name": "tech", "assets": ["A"], "min": 0.5}], "max_weight": 0.4},
            "max_weight and tech .* can reach only 0.4",
        ),
        ({"exclude": ["A"], "max_turnover": 1.0}, "exclude and max_turnover .* at least 1.2"),
        ({"max_weight": 0.3, "max_trade": 0.2}, "max_weight and max_trade .* 'A'"),
    ],
)
def test_plain_impossibilities_are_refused_by_name(limits, message):
    with pytest.raises(InputError, match=message):
        screen(problem_of(MARKET, constraints=limits, holdings={"A": 0.6, "B": 0.4}))


@pytest.mark.parametrize(
    ("request_", "weights"),
    [
        ({"constraints": {"max_assets": 3, "max_weight": 0.3333333333}}, [1 / 3] * 3 + [0, 0]),
        ({"constraints": {"min_weight": 0.2, "max_weight": 0.2}}, [0.2] * 5),
        ({"constraints": {"min_weight": {"A": 0.9}, "max_weight": 0.5}}, [0, 0.5, 0.5, 0, 0]),
        (
            {"constraints": {"min_weight": 0.9, "min_assets": 3, "allow_short": True}},
            [1, 1, -1, 0, 0],
        ),
        ({"constraints": {"max_weight": 0.15}, "lots": {**LOTS, "max_cash": 0.25}}, [0.15] * 5),
        (
            {
                "constraints": {"max_weight": 0.198},
                "lots": {**LOTS, "max_cash": 0.001},
                "costs": {"proportional": 0.01},
            },
            [0.198] * 5,
        ),
    ],
)
def test_the_barely_possible_is_let_through(request_, weights):
    problem = problem_of(MARKET, **request_)
    assert problem.verify(np.array(weights, float))
    screen(problem)


def test_lots_do_not_excuse_a_tenth_in_cash():
    with pytest.raises(InputError, match="max_cash, max_assets and max_weight"):
        screen(problem_of(MARKET, constraints={"max_assets": 3, "max_weight": 0.3}, lots=LOTS))


def test_no_feasible_mandate_is_refused():
    for seed in range(400):
        market, request, weights = random_mandate(seed, periods=5, quadratic=seed % 4 == 0)
        problem = problem_of(market, **request)
        assert problem.verify(weights)
        screen(problem)


@pytest.mark.parametrize("seed", range(10))
def test_the_most_that_can_be_invested_is_that_of_brute_force(seed):
    caps = np.random.default_rng(seed).uniform(0, 0.3, 6)
    choices = np.array([c for c in product(range(3), repeat=6) if np.count_nonzero(c) <= 4])
    totals = (choices == 1) @ np.minimum(caps, 0.1) + np.minimum((choices == 2) @ caps, 0.35)
    assert investable(caps, 4, 0.1, 0.35) == pytest.approx(totals.max())


def test_the_screen_loads_no_solver():
    solvers = "{'highspy', 'clarabel', 'numba'}"
    code = f"import sys, trackfolio.diagnosis.screen; assert not {solvers} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
