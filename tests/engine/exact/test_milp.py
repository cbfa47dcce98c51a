import subprocess
from dataclasses import replace
from time import monotonic

import numpy as np
import pytest

from tests.support.mandates import (
    conflict_in,
    diagonal_market,
    least_absolute,
    problem_of,
    random_mandate,
    tightened,
)
from trackfolio import Control, InputError
from trackfolio.diagnosis.screen import screen
from trackfolio.solvers.exact import branching, watch
from trackfolio.solvers.exact.milp import find_feasible, solve_milp
from trackfolio.solvers.run import Run, Tracker
from trackfolio.synthetic import synthetic_market

HARD = {"constraints": {"max_assets": 10, "min_weight": 0.01}}


@pytest.mark.parametrize("seed", range(30))
def test_the_optimum_or_the_conflict_is_that_of_brute_force(seed):
    market, request, _ = random_mandate(seed, assets=4, periods=12)
    if seed % 2:
        request = tightened(request, np.random.default_rng(seed))
    problem, expected = problem_of(market, **request), least_absolute(market, request)
    outcome = solve_milp(problem, Run.lasting(60), None)
    assert outcome.stop_reason == "proved"
    if np.isinf(expected):
        assert outcome.infeasible
        assert outcome.weights is None
        return
    screen(problem)
    assert problem.verify(outcome.weights)
    assert problem.score(outcome.weights) == pytest.approx(expected, rel=3e-5)
    assert outcome.bound <= expected + 1e-8


@pytest.mark.parametrize("seed", range(40))
def test_a_feasible_mandate_passes_the_screen_and_yields_a_portfolio(seed):
    market, request, known = random_mandate(seed, assets=9, quadratic=seed % 2 == 0)
    problem = problem_of(market, objective={"type": "prospect"}, **request)
    assert problem.verify(known)
    screen(problem)
    assert problem.verify(find_feasible(problem, Run.lasting(60)).weights)


@pytest.mark.parametrize(("max_cost", "possible"), [(0.334, True), (0.332, False)])
def test_a_quadratic_cap_is_decided_by_cuts(max_cost, possible):
    # From cash, k equal purchases cost 1 / k.
    problem = problem_of(
        diagonal_market(5),
        constraints={"max_assets": 3},
        costs={"quadratic": 1, "max_cost": max_cost},
    )
    outcome = find_feasible(problem, Run.lasting(60))
    if possible:
        assert problem.verify(outcome.weights)
    else:
        assert conflict_in(problem, outcome).constraints == ["max_assets", "max_cost"]


def test_a_start_that_breaks_the_mandate_is_ignored():
    problem = problem_of(diagonal_market(4), constraints={"max_weight": 0.25, "min_weight": 0.1})
    outcome = solve_milp(problem, Run.lasting(60), np.array([1.0, 0, 0, 0]))
    assert outcome.weights.tolist() == [0.25] * 4


def test_a_node_limit_gives_the_same_answer_every_time():
    problem = problem_of(synthetic_market(22, 30, 0), **HARD)
    first, second = (
        solve_milp(problem, replace(Run.lasting(120), max_iterations=3), None) for _ in range(2)
    )
    assert first.stop_reason == "max_iterations"
    assert first.weights.tolist() == second.weights.tolist()
    assert first.bound < problem.score(first.weights)


def test_progress_is_reported_and_a_cancel_keeps_the_best():
    problem, seen = problem_of(synthetic_market(60, 80, 0), **HARD), []
    control = Control(
        cancelled=lambda: bool(seen and seen[-1].weights and seen[-1].bound),
        on_progress=seen.append,
    )
    run = replace(
        Run.lasting(120, control=control), tracker=Tracker(problem, control, monotonic(), 120)
    )
    outcome = solve_milp(problem, run, None)
    assert outcome.stop_reason == "cancelled"
    assert problem.verify(outcome.weights)
    assert outcome.bound < problem.score(outcome.weights) <= seen[-1].objective


def test_the_screen_is_not_needed_for_a_proof():
    problem = problem_of(diagonal_market(3), constraints={"include": ["A"], "exclude": ["A"]})
    with pytest.raises(InputError):
        screen(problem)
    outcome = solve_milp(problem, Run.lasting(60), None)
    assert conflict_in(problem, outcome).constraints == ["include", "exclude"]


def test_a_process_of_its_own_gives_the_same_proof(monkeypatch):
    problem = problem_of(synthetic_market(12, 20, 0), constraints={"max_assets": 3})
    here = solve_milp(problem, Run.lasting(60), None)
    monkeypatch.setattr(branching, "MOST_ENTRIES_IN_PROCESS", 0)
    apart = solve_milp(problem, Run.lasting(60), None)
    assert (apart.stop_reason, apart.bound) == ("proved", here.bound)
    assert apart.weights.tolist() == here.weights.tolist()


def test_a_large_search_leaves_no_process_behind(monkeypatch):
    children, start = [], subprocess.Popen

    def noted(*arguments, **options):
        children.append(start(*arguments, **options))
        return children[-1]

    monkeypatch.setattr(subprocess, "Popen", noted)
    run = Run.lasting(120, control=Control(cancelled=lambda: bool(children)))
    outcome = solve_milp(problem_of(synthetic_market(300, 200, 0), **HARD), run, None)
    assert outcome.stop_reason == "cancelled"
    assert [child.poll() is None for child in children] == [False]


def test_a_large_universe_is_searched_on_a_short_list():
    limits = {"max_assets": 20, "min_weight": 0.01, "max_weight": 0.1, "concentration": {}}
    problem = problem_of(synthetic_market(3000, 5, 0), constraints=limits)
    assert problem.verify(find_feasible(problem, Run.lasting(60)).weights)


@pytest.mark.parametrize("seed", range(6))
def test_the_answer_does_not_depend_on_which_solutions_are_seen(seed, monkeypatch):
    market, request, _ = random_mandate(seed)
    problem, answers = problem_of(market, **request), []
    for pause in (1e-4, 60):
        monkeypatch.setattr(watch, "POLL_SECONDS", pause)
        answers.append(solve_milp(problem, Run.lasting(60), None).weights.tolist())
    assert answers[0] == answers[1]
