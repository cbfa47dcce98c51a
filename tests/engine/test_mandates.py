"""Whole solves under random mandates, each drawn around a portfolio known to meet it."""

import numpy as np
import pytest

from tests.support.mandates import best_in_lots, problem_of, random_lots, random_mandate
from trackfolio import EvaluateSpec, Model, evaluate, solve
from trackfolio.solvers.exact.milp import solve_milp
from trackfolio.solvers.run import Run

SOLVER = {"time_limit": 120, "max_iterations": 60}
KINDS = [
    {"objective": {"type": "rms", "loss_aversion": 2}},
    {"objective": {"type": "rms"}, "return_model": "buy_and_hold"},
    {"objective": {"type": "prospect"}},
    {"objective": {"type": "variance"}},
    {"objective": {"type": "enhanced"}},
    {"objective": {"type": "downside"}},
    {"objective": {"type": "worst_case"}},
    {"objective": {"type": "cvar", "level": 0.8}},
    {"objective": {"type": "min_variance"}},
    {"objective": {"type": "mean_variance"}},
    {"objective": {"type": "absolute"}},
]


@pytest.mark.parametrize("seed", range(30))
def test_auto_matches_the_proved_optimum(seed):
    market, request, _ = random_mandate(seed)
    problem = problem_of(market, **request)
    proof = solve_milp(problem, Run.lasting(120), None)
    assert proof.stop_reason == "proved"
    result = solve(market, Model(solver=SOLVER, **request))
    assert result.objective == pytest.approx(problem.score(proof.weights), rel=1e-4)


@pytest.mark.parametrize("seed", range(33))
def test_auto_meets_the_mandate_for_every_objective(seed):
    market, request, known = random_mandate(seed, quadratic=seed % 3 == 0)
    request |= KINDS[seed % len(KINDS)]
    result, problem = solve(market, Model(solver=SOLVER, **request)), problem_of(market, **request)
    assert evaluate(market, EvaluateSpec(weights=result.weights, **request)).feasible
    theirs = problem.score(known)
    assert problem.sign * result.objective <= theirs + 1e-4 * abs(theirs)
    assert result.bound is None or problem.sign * result.bound <= theirs + 1e-10


@pytest.mark.parametrize("seed", range(11))
def test_auto_in_lots_matches_brute_force(seed):
    market, request = random_lots(seed)
    request |= KINDS[seed % len(KINDS)]
    request["lots"]["max_cash"] = 0.2
    result, problem = solve(market, Model(solver=SOLVER, **request)), problem_of(market, **request)
    assert problem.sign * result.objective == pytest.approx(best_in_lots(problem), rel=1e-4)


def shuffled(value, random):
    """The same request, with every mapping and every list in another order."""
    if isinstance(value, dict):
        return {
            key: shuffled(value[key], random) for key in random.permutation(list(value)).tolist()
        }
    if isinstance(value, list):
        return [shuffled(value[i], random) for i in random.permutation(len(value))]
    return value


@pytest.mark.parametrize("solver", ["auto", "milp", "decs"])
@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_names_changes_nothing(seed, solver):
    market, request = random_lots(seed) if seed == 3 else random_mandate(seed, shorts=False)[:2]
    request["solver"] = {**SOLVER, "type": solver}
    first, second = (
        solve(market, Model(**terms)).model_dump(exclude={"solve_seconds", "history"})
        for terms in (request, shuffled(request, np.random.default_rng(seed)))
    )
    assert first["weights"]
    assert first == second
