from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.fine_tuning import covariances, recovery_error
from benchmarks.replication import MARKETS, basic_model, read_market
from tests.support.mandates import best_in_lots, problem_of, random_mandate
from tests.support.methods import named, solved
from trackfolio.solvers.published.evolutionary.decs import least_correlated
from trackfolio.solvers.published.specs import De, Decs, Ga
from trackfolio.synthetic import synthetic_market

# Krink et al.'s table 1, on fewer generations, as the universes here are smaller.
FINE = {"type": "decs", "population": 200, "crossover": 0.8, "generations": 700}


def ex_ante(assets=24):
    market = synthetic_market(assets, 250, 1)
    index = np.random.default_rng(0).lognormal(0, 1, assets)
    index /= index.sum()
    return market, index, {"type": "variance", "benchmark_weights": named(market, index)}


def test_decs_recovers_known_benchmark_weights():
    market, index, objective = ex_ante()
    _, weights = solved(market, {**FINE, "initialization": "random"}, objective=objective)
    assert weights == pytest.approx(index, abs=1e-8)


def test_how_nearly_decs_recovers_them_depends_on_the_covariance():
    market = synthetic_market(60, 75, 1)
    errors = {
        name: recovery_error(market, factors, diagonal, generations=1000)
        for name, factors, diagonal in covariances(market)
        if name in ("One factor", "Sample")
    }
    assert errors["One factor"] < 1e-8
    assert errors["Sample"] > 1e-5


@pytest.mark.parametrize("margin", [1.0, 0.02])
def test_decs_matches_the_qp_optimum_on_a_fixed_set(margin):
    market, index, objective = ex_ante()
    covariance, caps = 1e5 * np.cov(market.returns.T), np.minimum(index + margin, 1)
    caps[np.argsort(index)[:8]] = 0
    best = minimize(
        lambda w: (w - index) @ covariance @ (w - index),
        caps / caps.sum(),
        jac=lambda w: 2 * covariance @ (w - index),
        bounds=[(0, cap) for cap in caps],
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-14,
    )
    limits = {"max_weight": named(market, caps)}
    result, weights = solved(market, FINE, objective=objective, constraints=limits)
    assert result.objective == pytest.approx(best.fun / 1e5, rel=1e-7)
    assert weights == pytest.approx(best.x, abs=1e-5)


@pytest.mark.parametrize("assets", [8, 20])
def test_decs_finds_a_portfolio_under_every_random_mandate(assets):
    for seed in range(40):
        market, request, _ = random_mandate(seed, assets, quadratic=seed % 2)
        solver = {"type": "decs", "population": 50, "generations": 200}
        assert solved(market, solver, **request)[0].status == "feasible", seed


def test_only_position_swaps_take_decs_off_its_first_assets():
    market = synthetic_market(12, 60)
    market = replace(market, benchmark=market.returns[:, 9:].mean(axis=1))
    start = {"benchmark_weights": named(market, np.arange(12, 0, -1)), "generations": 300}
    solver, request = {"type": "decs", **start}, {"constraints": {"max_assets": 3}}
    stuck = solved(market, {**solver, "swap_probability": 0.0}, **request)[1]
    assert not stuck[3:].any()
    assert solved(market, solver, **request)[1][9:] == pytest.approx([1 / 3] * 3, abs=1e-6)


def test_ward_clustering_picks_the_largest_of_each_family():
    random = np.random.default_rng(0)
    returns = np.tile(random.standard_normal((80, 3)), 4) + 0.2 * random.standard_normal((80, 12))
    assert sorted(least_correlated(returns, 3, np.arange(12.0))) == [9, 10, 11]
    assert sorted(least_correlated(returns, 3, None) % 3) == [0, 1, 2]


@pytest.mark.parametrize("initialization", ["largest_weights", "least_correlated"])
def test_first_positions_leave_out_what_is_excluded(initialization):
    market = synthetic_market(10, 40)
    problem = problem_of(market, constraints={"max_assets": 3, "exclude": [market.assets[9]]})
    spec = Decs(initialization=initialization, benchmark_weights=named(market, range(10)))
    positions = spec.first_positions(problem)
    assert (len(positions), positions.max()) == (3, 8)


def test_de_solves_maringers_whole_model_to_the_best_lots():
    market = replace(synthetic_market(4, 40, 5), return_type="log")
    request = {
        "objective": {"type": "rms", "loss_aversion": 1.5},
        "constraints": {"min_weight": 0.01, "max_weight": 0.5},
        "return_model": "buy_and_hold",
        "lots": {"budget": 1000.0, "prices": named(market, [70, 55, 90, 62]), "max_cash": 0.03},
    }
    result, _ = solved(market, {"type": "de", "generations": 100}, **request)
    assert result.objective == pytest.approx(best_in_lots(problem_of(market, **request)))
    assert result.history[-1].objective == pytest.approx(result.objective)


def test_de_pays_costs_out_of_the_budget_for_whole_shares():
    market = synthetic_market(15, 60)
    prices = named(market, np.linspace(11, 93, 15))
    request = {"lots": {"budget": 1e6, "prices": prices}, "costs": {"proportional": 0.005}}
    result, _ = solved(market, {"type": "de", "generations": 50}, **request)
    spent = sum(prices[name] * count for name, count in result.lots.quantities.items())
    assert 1e6 - 300 < spent * 1.005 <= 1e6


@pytest.mark.parametrize(
    ("assets", "ga", "de"),
    [(31, (15, 70), (20, 100)), (85, (40, 180), (55, 275)), (225, (45, 190), (64, 317))],
)
def test_sizes_are_those_of_the_thesis(assets, ga, de):
    problem = problem_of(synthetic_market(assets, 5))
    assert Ga().size(problem) == (ga[0] ** 2, ga[1])
    assert De(preset="grishina").size(problem) == (de[0] ** 2, de[1])


@pytest.mark.parametrize(
    ("solver", "published", "within"),
    [
        ({"type": "ga", "preset": "tuned"}, 0.6235, 0.001),
        ({"type": "de", "preset": "grishina"}, 0.6194, 0.002),
        ({"type": "ga", "preset": "grishina", "mutation_per": "child"}, 0.5485, 0.02),
    ],
)
def test_the_hang_seng_figures_of_the_thesis(shared, solver, published, within):
    market = read_market(shared / "data/orlib/indtrack1.txt").window(0, 100)
    result, _ = solved(market, {**solver, "restarts": 10}, **basic_model(MARKETS[0]))
    assert result.restarts.mean == pytest.approx(published, abs=within)
