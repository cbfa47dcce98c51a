import numpy as np
import pytest

from tests.support.mandates import (
    best_in_lots,
    conflict_in,
    diagonal_market,
    problem_of,
    random_lots,
)
from trackfolio import Control
from trackfolio.diagnosis.screen import screen
from trackfolio.solvers.exact.convex import solve_convex
from trackfolio.solvers.lots.continuous import Divisible
from trackfolio.solvers.lots.integer import judge_lots, solve_integer
from trackfolio.solvers.lots.stages import search_lots
from trackfolio.solvers.run import Run
from trackfolio.synthetic import synthetic_market

KINDS = [
    {"objective": {"type": "absolute"}},
    {"objective": {"type": "rms", "loss_aversion": 2}, "return_model": "buy_and_hold"},
    {"objective": {"type": "prospect", "probability_weighting": {}}},
    {"objective": {"type": "min_variance"}},
    {"objective": {"type": "cvar", "level": 0.8}},
    {"objective": {"type": "enhanced"}},
]


def rounded(problem, run=None):
    return search_lots(problem, run or Run.lasting(60))


def priced(market, budget, seed=0, **more):
    prices = np.random.default_rng(seed).uniform(20, 200, len(market.assets)).round(2)
    return {
        "budget": budget,
        "prices": dict(zip(market.assets, prices.tolist(), strict=True)),
        **more,
    }


@pytest.mark.parametrize("seed", range(30))
def test_rounding_finds_what_brute_force_does(seed):
    market, request = random_lots(seed, quadratic=seed % 5 == 0)
    problem = problem_of(market, **KINDS[seed % len(KINDS)], **request)
    expected, outcome = best_in_lots(problem), rounded(problem)
    if np.isinf(expected):
        assert outcome.weights is None
        assert outcome.infeasible
        return
    screen(problem)
    assert problem.verify(outcome.weights)
    assert problem.score(outcome.weights) == pytest.approx(expected, rel=1e-4)
    assert outcome.bound is None or outcome.bound <= expected + 1e-10


@pytest.mark.parametrize("seed", range(100, 112))
def test_the_integer_programme_proves_what_brute_force_finds(seed):
    market, request = random_lots(seed)
    request["lots"]["max_cash"] = 0.25
    problem = problem_of(market, **request)
    start = judge_lots(problem, problem.negotiable, Run.lasting(60)).weights
    outcome = solve_integer(problem, problem.negotiable, Run.lasting(60), start)
    assert outcome.stop_reason == "proved"
    assert outcome.bound == pytest.approx(best_in_lots(problem), rel=1e-4)


def test_it_beats_plain_rounding():
    market = synthetic_market(12, 100, 0)
    problem = problem_of(market, objective={"type": "rms"}, lots=priced(market, 4e4, lot_sizes=20))
    divisible = Divisible(problem)
    lots = solve_convex(divisible, Run.lasting(60)).weights / problem.funding.grid.steps
    plain = [problem.score(problem.funding.grid.weights(way(lots))) for way in (np.floor, np.round)]
    assert problem.score(rounded(problem).weights) < 0.9 * min(plain)


@pytest.mark.parametrize("budget", [1e8, 1e12])
def test_fine_lots_reach_the_bound_with_costs_paid(budget):
    market = synthetic_market(12, 60, 1)
    costs = {"proportional": 0.002, "penalty": 0}
    problem = problem_of(
        market, objective={"type": "rms"}, lots=priced(market, budget), costs=costs
    )
    outcome = rounded(problem)
    assert outcome.stop_reason == "proved"
    assert 0 <= 1 - 1.002 * outcome.weights.sum() + 1e-15 < 600 / budget


def test_an_asset_is_swapped_when_its_lot_is_too_dear():
    lots = {"budget": 1000, "prices": {"A": 1200, "B": 100, "C": 100}}
    market = diagonal_market(3, [0.6, 0.3, 0.1])
    problem = problem_of(market, constraints={"max_assets": 1}, lots=lots)
    assert rounded(problem).weights.tolist() == [0, 1, 0]


def test_a_mandate_that_needs_cash_is_no_conflict():
    lots = {"budget": 1000, "prices": dict.fromkeys("ABC", 100), "max_cash": 0.2}
    problem = problem_of(diagonal_market(3), constraints={"max_weight": 0.3}, lots=lots)
    outcome = rounded(problem)
    assert not outcome.infeasible
    assert outcome.weights.tolist() == [0.3] * 3


def test_lots_are_named_in_a_conflict():
    band = {"name": "band", "assets": ["A"], "min": 0.42, "max": 0.48}
    lots = {"budget": 1000, "prices": dict.fromkeys("ABC", 100)}
    problem = problem_of(diagonal_market(3), constraints={"groups": [band]}, lots=lots)
    conflict = conflict_in(problem, rounded(problem))
    assert (conflict.constraints, conflict.minimal) == (["lots", "band"], True)
    assert conflict.remedies[0].value in (0.4, 0.5)


def test_short_positions_are_whole_lots_too():
    lots = {"budget": 1000, "prices": dict.fromkeys("ABC", 100)}
    market = diagonal_market(3, [0.72, 0.59, -0.31])
    outcome = rounded(problem_of(market, constraints={"allow_short": True}, lots=lots))
    assert outcome.weights.tolist() == [0.7, 0.6, -0.3]


def test_a_cancelled_solve_is_still_rounded():
    lots = {"budget": 1000, "prices": dict.fromkeys("ABC", 100)}
    problem = problem_of(diagonal_market(3, [0.52, 0.29, 0.19]), lots=lots)
    outcome = rounded(problem, Run.lasting(60, control=Control(cancelled=lambda: True)))
    assert outcome.stop_reason == "cancelled"
    assert outcome.weights.tolist() == [0.5, 0.3, 0.2]
