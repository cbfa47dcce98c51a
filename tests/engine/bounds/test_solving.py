"""The bounds under whole mandates, and as a user meets them through `auto`."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.support.funds import independent_assets
from tests.support.mandates import problem_of, random_mandate
from trackfolio import Control, Model, solve
from trackfolio.solvers.bounds import root
from trackfolio.solvers.bounds.prover import Prover, minimise
from trackfolio.solvers.bounds.squares import Squares
from trackfolio.solvers.run import Run
from trackfolio.solvers.search.search import Search
from trackfolio.synthetic import synthetic_market

SHRUNK = {"type": "rms", "regularization": {"shrinkage": 0.8}}
SQUARED = [
    {"type": "rms"},
    SHRUNK,
    {"type": "rms", "loss_aversion": 3},
    {"type": "variance"},
    {"type": "enhanced", "tradeoff": 0.7},
    {"type": "enhanced", "tradeoff": 0.9, "downside_only": True},
    {"type": "min_variance", "covariance": "ledoit_wolf"},
    {"type": "mean_variance", "risk_tolerance": 0.05},
]


def tracker(held, objective=SHRUNK, **solver):
    solver["time_limit"] = 300
    return Model(objective=objective, constraints={"max_assets": held}, solver=solver)


@pytest.mark.parametrize("objective", SQUARED, ids=str)
def test_the_search_never_beats_a_bound_under_any_mandate(objective):
    proofs = 0
    for seed in range(12):
        seed += 12 * SQUARED.index(objective)
        market, request, known = random_mandate(seed, quadratic=seed % 4 == 0)
        problem = problem_of(market, objective=objective, **request)
        run = Run(np.inf, max_iterations=100)
        outcome = minimise(problem.form, problem.region, run, problem.penalty)
        found = Search(problem, problem.form, Run(np.inf, max_iterations=10)).solve().weights
        best = problem.score(known if found is None else found)
        assert not outcome.infeasible, seed
        assert outcome.bound <= best + 1e-7 * abs(best), seed
        assert outcome.weights is None or problem.verify(outcome.weights), seed
        proofs += problem.is_proved(outcome.weights, outcome.bound)
    assert proofs >= 10


def test_a_root_beside_a_cost_is_proved_at_the_best_pair():
    market = synthetic_market(8, 30, seed=3)
    terms = {"objective": SHRUNK, "holdings": {"SYN1": 0.6, "SYN2": 0.4}}
    terms |= {"costs": {"proportional": 0.002}, "constraints": {"max_assets": 2}}
    problem = problem_of(market, **terms)
    best = min(
        problem.score(np.bincount(pair, [share, 1 - share], 8))
        for pair in combinations(range(8), 2)
        for share in np.linspace(0, 1, 201)
    )
    result = solve(market, Model(**terms, solver={"time_limit": 300}))
    assert result.status == "optimal"
    assert result.bound <= best
    assert result.objective == pytest.approx(best, rel=1e-4)


def test_five_of_sixty_are_proved_without_a_diagonal():
    market = synthetic_market(60, 30, seed=1)
    result = solve(market, tracker(5, {"type": "rms"}, max_iterations=20))
    assert (result.status, result.stop_reason) == ("optimal", "proved")


def test_there_is_no_ceiling_on_the_assets_held():
    result = solve(synthetic_market(1200, 40), tracker(800, gap=0.03))
    assert len(result.weights) == 800
    assert result.gap <= 0.03


def test_a_convex_problem_has_the_optimum_that_scipy_finds():
    market = synthetic_market(40, 20, seed=2)
    terms = {"objective": SHRUNK, "constraints": {"max_weight": 0.04}}
    problem = problem_of(market, **terms)
    found = minimize(
        lambda weights: (1e3 * problem.score(weights)) ** 2,
        np.full(40, 1 / 40),
        bounds=[(0, 0.04)] * 40,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
        tol=1e-12,
    )
    result = solve(market, Model(**terms))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(problem.score(found.x), rel=1e-6)


def test_more_work_narrows_the_gap_and_a_gap_that_is_good_enough_stops_it():
    market = synthetic_market(150, 60, seed=1)
    little, more = (solve(market, tracker(12, max_iterations=count)) for count in (2, 30))
    assert more.bound > little.bound
    enough = solve(market, tracker(12, gap=2 * little.gap))
    assert (enough.status, enough.stop_reason) == ("feasible", "converged")
    assert more.gap < enough.gap <= 2 * little.gap


def test_history_shows_value_and_bound_closing():
    result = solve(synthetic_market(60, 40, seed=2), tracker(8, gap=0))
    bounds = [point.bound for point in result.history if point.bound is not None]
    assert result.status == "optimal"
    assert bounds == sorted(bounds)
    assert bounds[-1] == pytest.approx(result.bound)
    assert result.history[-1].objective == result.objective


def test_a_cancel_ends_a_proof_that_would_go_on():
    seen = []
    control = Control(
        cancelled=lambda: any(p.bound and p.objective for p in seen), on_progress=seen.append
    )
    result = solve(synthetic_market(400, 100), tracker(30, gap=0), control)
    assert (result.status, result.stop_reason) == ("feasible", "cancelled")
    assert result.bound >= seen[-1].bound


def test_max_iterations_makes_weights_and_bound_repeatable():
    market = synthetic_market(150, 60, seed=4)
    one, two = (solve(market, tracker(15, max_iterations=5), Control(count)) for count in (1, 3))
    assert (one.weights, one.bound) == (two.weights, two.bound)


def test_a_bound_that_numpy_does_not_confirm_is_dropped(monkeypatch):
    problem = problem_of(synthetic_market(20, 15), objective=SHRUNK, constraints={"max_assets": 4})
    run = Run(np.inf, max_iterations=100)
    sound = minimise(problem.form, problem.region, run)
    recheck = root.dual_value
    monkeypatch.setattr(root, "dual_value", lambda *arguments: recheck(*arguments) / 4)
    doubted = minimise(problem.form, problem.region, run)
    assert sound.stop_reason == "proved"
    assert doubted.stop_reason != "proved"
    assert doubted.bound <= sound.bound / 2


@pytest.mark.parametrize("periods", [12, 60])
def test_taking_out_a_diagonal_keeps_the_function_on_the_budget(periods):
    form = problem_of(synthetic_market(12, periods), objective={"type": "rms"}).form
    holdable = np.arange(12) != 3
    squares = Squares.of(form, holdable).with_more_diagonal(holdable, 0.9, Run(np.inf))
    assert (squares.diagonal[holdable] > 0).all()
    for weights in np.random.default_rng(0).normal(0.2, 0.1, (20, 12)) * holdable:
        weights *= 0.9 / weights.sum()
        value = np.sum((squares.matrix @ weights - squares.target) ** 2) + squares.constant
        value += (squares.diagonal * weights + squares.slope) @ weights
        assert form.value(weights) ** 2 * (1 - 1e-9) <= value <= form.value(weights) ** 2


def test_under_a_cap_on_risk_the_least_risk_is_a_start(monkeypatch):
    def give_up_under_a_cap(method):
        return lambda prover, *a, **k: prover._region.risk_caps or method(prover, *a, **k)

    for name in ("find", "prove"):
        monkeypatch.setattr(Prover, name, give_up_under_a_cap(getattr(Prover, name)))
    request = independent_assets(
        [0.5, 0.3, 0.2],
        objective={"type": "score", "sense": "min", "coefficients": {"A": 3, "B": 2, "C": 1}},
        constraints={"max_assets": 2, "max_tracking_error": 0.025},
    )
    assert solve(None, Model(**request)).weights == pytest.approx({"A": 0.6, "B": 0.4})
