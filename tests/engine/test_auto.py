from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

from tests.support.mandates import problem_of, random_mandate
from trackfolio import Control, Market, Model, solve, warm_up
from trackfolio.solvers import auto
from trackfolio.solvers.run import Run
from trackfolio.solvers.search.search import Search
from trackfolio.synthetic import synthetic_market

SETTLED = {"time_limit": 300, "max_iterations": 60}
KINDS = [
    "absolute", "rms", "prospect", "variance", "enhanced", "downside", "worst_case", "cvar",
    "min_variance", "mean_variance",
]  # fmt: skip


@pytest.fixture(scope="module", autouse=True)
def _warm():
    warm_up()


def least_absolute(excess):
    periods, count = excess.shape
    rows = np.block(
        [[excess, np.eye(periods), -np.eye(periods)], [np.ones(count), np.zeros(2 * periods)]]
    )
    cost = np.r_[np.zeros(count), np.ones(2 * periods)]
    return linprog(cost, A_eq=rows, b_eq=np.r_[np.zeros(periods), 1]).fun


def least_rms(excess):
    weights = np.linalg.solve(excess.T @ excess, np.ones(excess.shape[1]))
    return (
        np.sqrt(np.mean((excess @ weights / weights.sum()) ** 2)) if weights.min() >= 0 else np.inf
    )


@pytest.mark.parametrize(("seed", "held"), [(0, 3), (1, 4), (2, 5), (3, 4)])
@pytest.mark.parametrize("kind", ["absolute", "rms"])
def test_equals_brute_force_over_all_subsets(kind, seed, held):
    market = synthetic_market(12, 30, seed)
    excess = market.returns - market.benchmark[:, None]
    sizes, least = (
        ([held], least_absolute) if kind == "absolute" else (range(1, held + 1), least_rms)
    )
    best = min(least(excess[:, subset]) for n in sizes for subset in combinations(range(12), n))
    request = {"objective": {"type": kind}, "constraints": {"max_assets": held}}
    result = solve(market, Model(**request, solver=SETTLED))
    assert result.objective == pytest.approx(best, rel=1e-7)
    assert result.bound <= best * (1 + 1e-7)
    # The search gets there by itself, without the proof that follows it on so small a problem.
    problem = problem_of(market, **request)
    alone = Search(problem, problem.form, Run(np.inf, max_iterations=60)).solve()
    assert problem.value(alone.weights) == pytest.approx(best, rel=1e-4)


def test_a_proof_that_runs_out_of_time_leaves_polished_weights(monkeypatch):
    proof = auto.solve_milp

    def late_proof(problem, run, start):
        monkeypatch.setattr("trackfolio.solvers.run.monotonic", lambda: run.deadline + 1)
        return proof(problem, run, start)

    monkeypatch.setattr(auto, "solve_milp", late_proof)
    random = np.random.default_rng(1)
    returns = random.normal(0, 0.02, (60, 12))
    benchmark = returns.mean(axis=1) + random.normal(0, 0.002, 60)
    excess = returns - benchmark[:, None]
    best = min(least_absolute(excess[:, subset]) for subset in combinations(range(12), 3))
    model = Model(objective={"type": "absolute"}, constraints={"max_assets": 3}, solver=SETTLED)
    result = solve(Market(tuple("ABCDEFGHIJKL"), returns, benchmark), model)
    assert result.status == "feasible"
    assert result.objective == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize(
    "terms",
    [
        *({"objective": {"type": kind}} for kind in KINDS[2:]),
        {"objective": {"type": "rms", "loss_aversion": 3}, "return_model": "buy_and_hold"},
        {"return_model": "buy_and_hold", "priced_at": "end"},
        {"objective": {"type": "prospect", "probability_weighting": {}}},
        {"objective": {"type": "rms"}, "holdings": {"SYN1": 0.7}, "costs": {"quadratic": 0.01}},
    ],
    ids=str,
)
def test_no_pair_on_a_fine_grid_is_better(terms):
    market = synthetic_market(7, 40, seed=5)
    problem = problem_of(market, constraints={"max_assets": 2}, **terms)
    best = min(
        problem.score(np.bincount(pair, [share, 1 - share], 7))
        for pair in combinations(range(7), 2)
        for share in np.linspace(0, 1, 101)
    )
    result = solve(market, Model(constraints={"max_assets": 2}, solver=SETTLED, **terms))
    # Prospect utility has local optima even within one pair, and nothing proves which is best.
    slack = 1e-4 if problem.form.is_convex else 3e-3
    assert problem.sign * result.objective <= best + slack * abs(best)


@pytest.mark.parametrize("kind", KINDS)
def test_every_objective_meets_random_mandates(kind):
    for seed in range(4):
        market, request, known = random_mandate(
            50 + seed + 4 * KINDS.index(kind), quadratic=seed == 3
        )
        problem = problem_of(market, objective={"type": kind}, **request)
        solver = {"time_limit": 300, "max_iterations": 24}
        result = solve(market, Model(objective={"type": kind}, solver=solver, **request))
        assert all(check.satisfied for check in result.constraints)
        assert problem.sign * result.objective <= problem.score(known) + 1e-9


@pytest.mark.parametrize("kind", ["absolute", "rms", "enhanced"])
@pytest.mark.parametrize("held", [13, 14, 30, 100])
def test_holdings_of_too_many_assets_are_thinned_out(kind, held):
    market = synthetic_market(100, 60, seed=held)
    request = {"objective": {"type": kind}, "constraints": {"max_assets": 12}}
    holdings = dict.fromkeys(market.assets[:held], 1 / held)
    solver = {"time_limit": 300, "max_iterations": 40}
    result = solve(market, Model(**request, holdings=holdings, solver=solver))
    assert len(result.weights) <= 12
    assert result.objective < problem_of(market, **request).value(np.repeat([1 / 12, 0], [12, 88]))


@pytest.mark.parametrize("power", [2, 4, 8])
def test_one_walk_finds_a_portfolio_when_a_root_has_a_term_beside_it(power):
    request = {"objective": {"type": "enhanced", "power": power, "tradeoff": 0.9}}
    problem = problem_of(
        synthetic_market(60, 250), **request, constraints={"max_assets": 8, "min_weight": 0.02}
    )
    one, many = (Search(problem, problem.form, Run(np.inf, 0, n)).solve() for n in (1, 60))
    assert problem.value(one.weights) == pytest.approx(problem.value(many.weights), rel=0.25)


@pytest.mark.parametrize("seed", range(40))
def test_every_objective_meets_larger_mandates(seed):
    market, request, known = random_mandate(seed, 60, 40, quadratic=seed % 7 == 0)
    request["objective"] = {"type": KINDS[seed % len(KINDS)]}
    problem = problem_of(market, **request)
    result = solve(market, Model(**request, solver={"time_limit": 300, "max_iterations": 14}))
    assert all(check.satisfied for check in result.constraints)
    assert problem.sign * result.objective <= problem.score(known) + 1e-9


def test_shorts_give_the_closed_form_minimum_variance():
    market = synthetic_market(10, 25, seed=2)
    weights = np.linalg.solve(np.cov(market.returns.T), np.ones(10))
    assert weights.min() < 0
    request = {"objective": {"type": "min_variance"}, "constraints": {"allow_short": True}}
    result = solve(market, Model(**request))
    assert result.status == "optimal"
    assert list(result.weights.values()) == pytest.approx(weights / weights.sum(), abs=1e-5)


def test_the_search_alone_solves_a_convex_problem():
    market = synthetic_market(60, 80, seed=4)
    problem = problem_of(market, objective={"type": "rms"}, constraints={"max_weight": 0.05})
    found = Search(problem, problem.form, Run.lasting(300)).solve()
    excess = 100 * (market.returns - market.benchmark[:, None])
    best = minimize(
        lambda w: (np.sum((excess @ w) ** 2), 2 * excess.T @ (excess @ w)),
        np.full(60, 1 / 60),
        jac=True,
        bounds=[(0, 0.05)] * 60,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    assert found.stop_reason == "converged"
    assert problem.value(found.weights) == pytest.approx(problem.value(best.x), rel=1e-5)


def awkward_markets():
    base = synthetic_market(20, 30, seed=6)
    returns, names = base.returns, base.assets
    yield "more assets than periods", synthetic_market(40, 4, seed=6), None
    yield "one period", synthetic_market(20, 2, seed=6).window(0, 1), None
    yield "identical columns", Market(names, returns[:, [0, 1] * 10], returns[:, :2].mean(1)), 0
    yield "constant columns", Market(names, np.tile(returns[0], (30, 1)), base.benchmark), None
    yield "all zero", Market(names, 0 * returns, np.zeros(30)), 0
    yield "the benchmark is an asset", Market(names, returns, returns[:, 7]), 0
    yield "tiny returns", Market(names, 1e-7 * returns, 1e-7 * returns[:, 3:5].mean(1)), 0
    yield "one asset", base.subset(names[:1]), None


@pytest.mark.parametrize("kind", ["absolute", "rms", "prospect", "cvar"])
@pytest.mark.parametrize("case", list(awkward_markets()), ids=lambda case: case[0])
@pytest.mark.parametrize(
    "constraints", [{}, {"max_assets": 6, "min_weight": 0.02}], ids=["free", "few"]
)
def test_awkward_markets_solve(case, kind, constraints):
    _, market, error = case
    solver = {"time_limit": 300, "max_iterations": 10}
    result = solve(market, Model(objective={"type": kind}, constraints=constraints, solver=solver))
    assert sum(result.weights.values()) == pytest.approx(1, abs=1e-9)
    if error is not None and kind in ("absolute", "rms"):
        assert result.objective <= 1e-6 * np.abs(market.returns).max()


@pytest.mark.parametrize("kind", ["absolute", "rms", "prospect"])
def test_a_seed_and_max_iterations_give_the_same_weights_on_any_threads(kind):
    market, solver = synthetic_market(200, 100, seed=7), {"time_limit": 300, "max_iterations": 25}
    model = Model(objective={"type": kind}, constraints={"max_assets": 20}, solver=solver)
    one, *others = (solve(market, model, Control(threads=count)) for count in (1, 2, 5))
    assert (one.stop_reason, one.iterations) == ("max_iterations", 25)
    assert [other.weights for other in others] == [one.weights] * 2


def test_cancel_keeps_the_best_portfolio_that_progress_showed():
    seen = []
    control = Control(cancelled=lambda: any(p.weights for p in seen), on_progress=seen.append)
    model = Model(constraints={"max_assets": 60}, solver={"time_limit": 300})
    result = solve(synthetic_market(1000, 250), model, control)
    assert (result.status, result.stop_reason) == ("feasible", "cancelled")
    assert result.objective <= next(p.objective for p in seen if p.weights)


def test_the_time_limit_stops_a_search_and_history_only_improves():
    model = Model(constraints={"max_assets": 60}, solver={"time_limit": 1})
    result = solve(synthetic_market(1000, 250), model)
    values = [point.objective for point in result.history]
    assert (result.status, result.stop_reason) == ("feasible", "time_limit")
    assert values == sorted(values, reverse=True)
    assert values[-1] == result.objective


def test_restarts_report_their_spread():
    solver = {"time_limit": 300, "max_iterations": 1, "restarts": 5}
    result = solve(synthetic_market(300, 100), Model(constraints={"max_assets": 20}, solver=solver))
    spread = result.restarts
    assert spread.best == result.objective == min(spread.values) < spread.worst
    assert spread.quantiles["0.5"] == sorted(spread.values)[2]
