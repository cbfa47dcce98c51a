"""The search around its kernels: threads, the rescue, the polish, and running uncompiled."""

import json
import os
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from tests.support.mandates import problem_of
from trackfolio import Control, Model, solve
from trackfolio.solvers.auto import polish
from trackfolio.solvers.run import Run
from trackfolio.solvers.search.local import LocalSearch
from trackfolio.solvers.search.search import Search
from trackfolio.solvers.search.tuning import TUNING
from trackfolio.synthetic import synthetic_market

MARKET = synthetic_market(20, 40, seed=1)


def search(problem, iterations=30, threads=1):
    run = Run(np.inf, max_iterations=iterations, control=Control(threads))
    return Search(problem, problem.form, run).solve()


@pytest.mark.parametrize("iterations", [None, 50])
@pytest.mark.parametrize("threads", [1, 3])
def test_an_exception_in_a_thread_reaches_the_caller_and_ends_the_others(
    monkeypatch, threads, iterations
):
    improve, calls = LocalSearch.improve, iter(range(10**6))

    def fail_third(self, start, random):
        if next(calls) == 2:
            raise MemoryError("no room")
        return improve(self, start, random)

    monkeypatch.setattr(LocalSearch, "improve", fail_third)
    before = set(threading.enumerate())
    with pytest.raises(MemoryError, match="no room"):
        search(problem_of(MARKET, constraints={"max_assets": 5}), iterations, threads)
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("iterations", [None, TUNING.rescue_after + 1])
def test_the_rescue_finds_a_portfolio_that_no_walk_did_and_improves_it(monkeypatch, iterations):
    problem = problem_of(MARKET, constraints={"max_assets": 4, "min_weight": 0.1})
    improve, rescue, rescued = LocalSearch.improve, Search._rescue, []

    def begin_rescue(*arguments):
        monkeypatch.setattr(LocalSearch, "improve", improve)
        rescued.append(rescue(*arguments))
        return rescued[0]

    monkeypatch.setattr(LocalSearch, "improve", lambda *_: None)
    monkeypatch.setattr(Search, "_rescue", begin_rescue)
    outcome = search(problem, iterations)
    assert problem.verify(rescued[0].weights)
    assert problem.score(outcome.weights) <= rescued[0].score
    assert rescued[0].score == pytest.approx(problem.score(search(problem).weights), rel=0.1)


def test_a_converged_search_says_how_many_populations_agreed():
    problem = problem_of(MARKET, objective={"type": "rms"}, constraints={"max_assets": 3})
    assert search(problem, 5).agreement is None
    outcome = search(problem, 2000)
    assert outcome.stop_reason == "converged"
    assert outcome.agreement.agreed == outcome.agreement.searches == TUNING.confirmations


def test_the_search_stops_at_a_gap_that_is_good_enough():
    problem = problem_of(MARKET, constraints={"max_assets": 10})
    run = Run.lasting(1e4, control=Control(1))
    outcome = Search(problem, problem.form, replace(run, gap=0.9), wants_bound=True).solve()
    assert outcome.stop_reason == "converged"
    assert 1e-4 < problem.certificate(outcome.weights, outcome.bound).gap <= 0.9
    assert outcome.iterations == 2  # one walk, and the bound


def test_a_prospect_polish_reaches_the_best_split_of_two_assets():
    problem = problem_of(MARKET, objective={"type": "prospect"})

    def split(share):
        return np.bincount([3, 8], [share, 1 - share], 20)

    grid = np.linspace(0, 1, 2001)
    near = grid[np.argmin([problem.score(split(share)) for share in grid])]
    best = minimize_scalar(lambda x: problem.score(split(x)), bounds=(near - 1e-3, near + 1e-3))
    start = split(near + 0.03)
    polished = polish(problem, start, Run(np.inf))
    assert np.flatnonzero(polished).tolist() == [3, 8]
    assert problem.score(start) - best.fun > 10 * abs(problem.score(polished) - best.fun)


UNCOMPILED = """
import json, sys
from trackfolio import Model, solve
from trackfolio.synthetic import synthetic_market

models = [Model(**request) for request in json.loads(sys.argv[1])]
print(json.dumps([solve(synthetic_market(8, 14), model).objective for model in models]))
"""


def test_a_solve_without_the_compiler_gives_the_same_answer():
    common = {
        "constraints": {"max_assets": 3, "min_weight": 0.05, "min_return": -0.01},
        "solver": {"time_limit": 300, "max_iterations": 1},
    }
    weighted = {"type": "prospect", "probability_weighting": {}}
    requests = [{"objective": objective, **common} for objective in ({"type": "rms"}, weighted)]
    command = [
        sys.executable,
        "-W",
        "error::RuntimeWarning",
        "-c",
        UNCOMPILED,
        json.dumps(requests),
    ]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout
    compiled = [solve(synthetic_market(8, 14), Model(**request)).objective for request in requests]
    assert json.loads(printed) == pytest.approx(compiled, rel=1e-4)
