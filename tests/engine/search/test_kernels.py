"""Each kernel against a plain numpy twin, read from the memory that a walk leaves behind."""

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.support.mandates import problem_of, random_mandate
from trackfolio.solvers.search.kernels.newton import project, settle
from trackfolio.solvers.search.kernels.records import VALUE
from trackfolio.solvers.search.kernels.walk import walk
from trackfolio.solvers.search.landscape import Landscape
from trackfolio.solvers.search.memory import new_walker
from trackfolio.solvers.search.plans import gliding, striding
from trackfolio.solvers.search.weights import WeightSolver
from trackfolio.synthetic import synthetic_market

NEVER = np.zeros(1, np.int64)
MARKET = synthetic_market(40, 90, seed=3)
HELD = np.arange(0, 40, 5)


def landscape_of(problem):
    return Landscape.of(problem.form, problem.region, problem.penalty)


def loaded(objective, **constraints):
    problem = problem_of(MARKET, objective=objective, constraints={"max_assets": 8, **constraints})
    landscape = landscape_of(problem)
    walker = new_walker(landscape, NEVER)
    WeightSolver(landscape, walker, NEVER).load(HELD, np.full(8, 1 / 8))
    return problem, landscape, walker


def glide(landscape, walker, **changes):
    plan = gliding(landscape, 8, None)._replace(patience=10**6, **changes)
    walk(landscape.loss, landscape.pieces, walker, plan, np.ones(1, np.uint64))


def gram(landscape):
    columns = landscape.loss.columns
    return 2 * (columns * landscape.loss.up) @ columns.T


def least_square(matrix, held):
    return 0.5 / np.linalg.inv(matrix[np.ix_(held, held)]).sum()


def test_rank_one_updates_equal_a_fresh_inverse():
    _, landscape, walker = loaded({"type": "rms"})
    glide(landscape, walker, steps=50)
    held, matrix = walker.point.piece[:8], gram(landscape)
    assert set(held) != set(HELD)
    rows = np.vstack([np.ones(40), matrix[held]])
    inverse = np.linalg.inv(np.column_stack([np.r_[0, np.ones(8)], rows[:, held]]))
    tableau = walker.tableau
    assert tableau.inverse[:9, :9] == pytest.approx(inverse, abs=1e-4)
    assert tableau.loadings[:9, :40] == pytest.approx(inverse @ rows, abs=1e-4)
    schur = np.diag(matrix) - np.einsum("rj,rj->j", rows, inverse @ rows)
    assert tableau.schur[:40] == pytest.approx(schur, abs=1e-4)
    assert walker.point.figures[VALUE] == pytest.approx(least_square(matrix, held), rel=1e-4)


def test_prices_are_the_best_swaps_solved_afresh():
    _, landscape, walker = loaded({"type": "rms"})
    glide(landscape, walker, steps=1, priced=10)
    matrix = gram(landscape)
    swaps = {
        (slot, new): least_square(matrix, [*np.delete(HELD, slot), new])
        - least_square(matrix, HELD)
        for slot in range(8)
        for new in np.setdiff1d(np.arange(40), HELD)
    }
    best, moves = sorted(swaps, key=swaps.get)[:10], walker.moves
    assert list(zip(moves.slot[:10], moves.piece[:10], strict=True)) == best
    assert moves.price[:10] == pytest.approx([swaps[move] for move in best], rel=1e-3)


def test_warm_weight_solves_equal_scipy_when_limits_bind():
    group = {"name": "first", "assets": MARKET.assets[:15], "min": 0.5}
    _, landscape, walker = loaded({"type": "rms"}, min_weight=0.11, max_weight=0.14, groups=[group])
    glide(landscape, walker, steps=30)
    count = walker.point.count[0]
    held = walker.point.piece[:count]
    matrix = gram(landscape)[np.ix_(held, held)]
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
    assert walker.point.weight[:count] == pytest.approx(twin.x, abs=1e-5)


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
    problem, landscape, walker = loaded(objective)
    ratios = []
    for first in range(3):
        solver = WeightSolver(landscape, walker, NEVER)
        solver.load(HELD + first, np.full(8, 1 / 8))
        find, weights = solver.settle(0.1, 0.01, 1e-3), np.zeros(40)
        weights[find.pieces] = find.weights
        ratios.append(problem.score(weights) ** problem.form.root / find.value)
    assert ratios == pytest.approx([ratios[0]] * 3, rel=1e-9)


@pytest.mark.parametrize("objective", [*OBJECTIVES[:1], *OBJECTIVES[2:5]], ids=str)
def test_newton_finds_the_minimum_of_the_smoothed_loss(objective):
    _, landscape, walker = loaded(objective)
    loss, point = landscape.loss, walker.point

    def twin(weights):
        error = weights @ loss.columns[HELD]
        size = np.hypot(error, 0.2)
        over, under = (size + error) / 2, (size - error) / 2
        return (loss.up * over + loss.down * under) @ size ** (loss.up_power - 1)

    memory = walker.periods, walker.newton, walker.work
    settle(loss, landscape.pieces, point, *memory, 0.2, 0.2, 1e-14)
    budget = {"type": "eq", "fun": lambda w: w.sum() - 1}
    best = minimize(twin, np.full(8, 1 / 8), bounds=[(0, 1)] * 8, constraints=budget, tol=1e-15)
    assert point.weight[:8] == pytest.approx(best.x, abs=1e-5)


def test_screening_estimates_what_the_weight_solve_finds():
    _, landscape, walker = loaded({"type": "absolute"})
    solver = WeightSolver(landscape, walker, NEVER)
    glide(landscape, walker, steps=30)
    held, guide = walker.point.piece[:8].copy(), solver.settle(0.1, 0.1, 1e-6)
    plan = striding(landscape, 8, guide)._replace(steps=1, solved=1, priced=6)
    walk(landscape.loss, landscape.pieces, walker, plan, np.ones(1, np.uint64))

    def smoothed(pieces):
        solver.load(pieces, np.full(8, 1 / 8))
        find = solver.settle(plan.smoothing, plan.smoothing, 1e-9)
        return landscape.loss.up @ np.hypot(find.residual, plan.smoothing)

    moves, before = walker.moves, smoothed(held)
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
    landscape, held = landscape_of(problem), np.flatnonzero(weights)
    walker = new_walker(landscape, NEVER)
    shaken = weights[held] + np.random.default_rng(seed).normal(0, 1e-3, len(held))
    WeightSolver(landscape, walker, NEVER).load(landscape.nearest_pieces(weights)[held], shaken)
    project(landscape.pieces, walker.point, walker.work)
    projected = np.zeros(len(weights))
    projected[held] = walker.point.weight[: len(held)]
    assert problem.verify(projected)
    assert projected == pytest.approx(weights, abs=0.01)
