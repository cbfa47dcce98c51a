"""The kernels against numpy and scipy, read from the memory that a walk leaves behind."""

import numpy as np
import pytest
from numba import njit
from scipy.optimize import minimize, minimize_scalar

from tests.support.mandates import problem_of, random_mandate
from trackfolio.solvers.search.kernels.newton import solve_weights
from trackfolio.solvers.search.kernels.objective import best_shift
from trackfolio.solvers.search.kernels.programme import project
from trackfolio.solvers.search.kernels.records import VALUE, Continuation
from trackfolio.solvers.search.kernels.walk import walk
from trackfolio.solvers.search.plans import loss_plan, model_plan
from trackfolio.solvers.search.scaled import ScaledProblem
from trackfolio.solvers.search.weights import WeightSolver
from trackfolio.synthetic import synthetic_market

NEVER = np.zeros(1, np.int64)
MARKET = synthetic_market(40, 90, seed=3)
HELD = np.arange(0, 40, 5)


def scaled_of(problem):
    return ScaledProblem.of(problem.form, problem.region, problem.penalty)


def loaded(objective, **constraints):
    problem = problem_of(MARKET, objective=objective, constraints={"max_assets": 8, **constraints})
    scaled = scaled_of(problem)
    solver = WeightSolver(scaled, NEVER, NEVER)
    solver.load(HELD, np.full(8, 1 / 8))
    return problem, scaled, solver.space


def walk_on_model(scaled, space, **changes):
    plan = model_plan(scaled, 8, None)._replace(patience=10**6, **changes)
    walk(scaled.objective, scaled.pieces, space, plan, np.ones(1, np.uint64))


def gram(scaled):
    columns = scaled.objective.columns
    return 2 * (columns * scaled.objective.loss.up) @ columns.T


def least_square(matrix, held):
    return 0.5 / np.linalg.inv(matrix[np.ix_(held, held)]).sum()


def test_rank_one_updates_equal_a_fresh_inverse():
    _, scaled, space = loaded({"type": "rms"})
    walk_on_model(scaled, space, steps=50)
    held, matrix = space.point.piece[:8], gram(scaled)
    assert set(held) != set(HELD)
    rows = np.vstack([np.ones(40), matrix[held]])
    inverse = np.linalg.inv(np.column_stack([np.r_[0, np.ones(8)], rows[:, held]]))
    tableau = space.tableau
    assert tableau.inverse[:9, :9] == pytest.approx(inverse, abs=1e-4)
    assert tableau.loadings[:9, :40] == pytest.approx(inverse @ rows, abs=1e-4)
    schur = np.diag(matrix) - np.einsum("rj,rj->j", rows, inverse @ rows)
    assert tableau.schur[:40] == pytest.approx(schur, abs=1e-4)
    assert space.point.figures[VALUE] == pytest.approx(least_square(matrix, held), rel=1e-4)


def test_prices_are_the_best_swaps_solved_afresh():
    _, scaled, space = loaded({"type": "rms"})
    walk_on_model(scaled, space, steps=1, priced=10)
    matrix = gram(scaled)
    swaps = {
        (slot, new): least_square(matrix, [*np.delete(HELD, slot), new])
        - least_square(matrix, HELD)
        for slot in range(8)
        for new in np.setdiff1d(np.arange(40), HELD)
    }
    best, moves = sorted(swaps, key=swaps.get)[:10], space.candidates
    assert list(zip(moves.slot[:10], moves.piece[:10], strict=True)) == best
    assert moves.price[:10] == pytest.approx([swaps[move] for move in best], rel=1e-3)


def test_warm_weight_solves_equal_scipy_when_limits_bind():
    group = {"name": "first", "assets": MARKET.assets[:15], "min": 0.5}
    _, scaled, space = loaded({"type": "rms"}, min_weight=0.11, max_weight=0.14, groups=[group])
    walk_on_model(scaled, space, steps=30)
    count = space.point.count[0]
    held = space.point.piece[:count]
    matrix = gram(scaled)[np.ix_(held, held)]
    twin = minimize(
        lambda w: w @ matrix @ w / 2,
        np.full(count, 1 / count),
        bounds=[(0.11, 0.14)] * count,
        constraints=[
            {"type": "eq", "fun": lambda w: w.sum() - 1},
            {"type": "ineq", "fun": lambda w: w[held < 15].sum() - 0.5},
        ],
        tol=1e-14,
    )
    assert np.isin(twin.x.round(7), [0.11, 0.14]).any()
    assert space.point.weight[:count] == pytest.approx(twin.x, abs=1e-5)


OBJECTIVES = [
    {"type": "absolute"},
    {"type": "rms", "loss_aversion": 2},
    {"type": "enhanced", "power": 1.5, "tradeoff": 1},
    {"type": "downside"},
    {"type": "prospect"},
    {"type": "prospect", "alpha": 0.7, "beta": 0.9, "probability_weighting": {}},
]


@pytest.mark.parametrize("objective", OBJECTIVES, ids=str)
def test_the_unsmoothed_value_is_the_objective_but_for_scale(objective):
    problem, scaled, _ = loaded(objective)
    ratios = []
    for first in range(3):
        solver = WeightSolver(scaled, NEVER, NEVER)
        solver.load(HELD + first, np.full(8, 1 / 8))
        solution, weights = solver.solve(0.1, 0.01, 1e-3), np.zeros(40)
        weights[solution.pieces] = solution.weights
        ratios.append(problem.score(weights) ** problem.form.root / solution.value)
    assert ratios == pytest.approx([ratios[0]] * 3, rel=1e-9)


@pytest.mark.parametrize("objective", [*OBJECTIVES[:1], *OBJECTIVES[2:5]], ids=str)
def test_newton_finds_the_minimum_of_the_smoothed_loss(objective):
    _, scaled, space = loaded(objective)
    objective, point = scaled.objective, space.point
    loss = objective.loss

    def twin(weights):
        error = weights @ objective.columns[HELD]
        size = np.hypot(error, 0.2)
        over, under = (size + error) / 2, (size - error) / 2
        return (loss.up * over + loss.down * under) @ size ** (loss.up_power - 1)

    levels = Continuation(coarse=0.2, fine=0.2, factor=1.0, precision=1e-14, iterations=30)
    solve_weights(objective, scaled.pieces, point, space.newton, levels)
    budget = {"type": "eq", "fun": lambda w: w.sum() - 1}
    best = minimize(twin, np.full(8, 1 / 8), bounds=[(0, 1)] * 8, constraints=budget, tol=1e-15)
    assert point.weight[:8] == pytest.approx(best.x, abs=1e-5)


@njit
def shift_from(loss, residual, start, smoothing):
    return best_shift(loss, residual, start, smoothing)


@pytest.mark.parametrize("start", [-2.0, 0.0, 5.0])
@pytest.mark.parametrize("kind", ["worst_case", "cvar"])
def test_the_best_shift_minimises_the_smoothed_tail(kind, start):
    loss = loaded({"type": kind})[1].objective.loss
    residual = np.random.default_rng(0).normal(size=len(loss.down))

    def twin(shift):
        return shift + loss.down @ (np.hypot(residual + shift, 0.2) - residual - shift) / 2

    best = minimize_scalar(twin, bounds=(-10, 10))
    assert twin(shift_from(loss, residual, start, 0.2)) == pytest.approx(best.fun, rel=1e-4)


def test_screening_estimates_what_the_weight_solve_finds():
    _, scaled, _ = loaded({"type": "absolute"})
    solver = WeightSolver(scaled, NEVER, NEVER)
    solver.load(HELD, np.full(8, 1 / 8))
    space = solver.space
    walk_on_model(scaled, space, steps=30)
    held, guide = space.point.piece[:8].copy(), solver.solve(0.1, 0.1, 1e-6)
    plan = loss_plan(scaled, 8, guide)._replace(steps=1, solved=1, priced=6)
    walk(scaled.objective, scaled.pieces, space, plan, np.ones(1, np.uint64))

    def smoothed(pieces):
        solver.load(pieces, np.full(8, 1 / 8))
        solution = solver.solve(plan.smoothing, plan.smoothing, 1e-9)
        return scaled.objective.loss.up @ np.hypot(solution.residual, plan.smoothing)

    moves, before = space.candidates, smoothed(held)
    unsolved = np.flatnonzero(np.isfinite(moves.estimate[:6]))
    assert len(unsolved) == 5
    for move in unsolved:
        after = smoothed(np.append(np.delete(held, moves.slot[move]), moves.piece[move]))
        assert moves.estimate[move] == pytest.approx(after - before, rel=0.05)
        assert moves.price[move] != pytest.approx(after - before, rel=0.2)


@pytest.mark.parametrize("seed", range(25))
def test_projection_onto_the_pieces_satisfies_the_verifier(seed):
    market, request, weights = random_mandate(seed, quadratic=seed % 2 == 1)
    problem = problem_of(market, **request)
    scaled = scaled_of(problem)
    held = np.flatnonzero(weights[scaled.universe])
    assets = scaled.universe[held]
    shaken = weights[assets] + np.random.default_rng(seed).normal(0, 1e-3, len(held))
    solver = WeightSolver(scaled, NEVER, NEVER)
    solver.load(scaled.nearest_pieces(weights[scaled.universe])[held], shaken)
    project(scaled.pieces, solver.space.point, solver.space.newton.programme)
    projected = np.zeros(len(weights))
    projected[assets] = solver.space.point.weight[: len(held)]
    assert problem.verify(projected)
    assert projected == pytest.approx(weights, abs=0.01)
