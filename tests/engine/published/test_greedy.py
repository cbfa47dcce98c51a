from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from tests.support.methods import solved
from trackfolio.solvers.published.greedy.dispersion import (
    disperse,
    pearson_distances,
    squared_weight_distances,
)
from trackfolio.synthetic import synthetic_market

MARKET = synthetic_market(14, 100, 6)
FREE = {"allow_short": True, "max_weight": 100.0}
FITTED = 88


def model_weights(model, held):
    """The thesis's equations 3.2, 3.5 and 3.18 to 3.20, by one KKT solve."""
    returns, index = MARKET.returns[:FITTED, sorted(held)], MARKET.benchmark[:FITTED]
    joint = np.column_stack([returns, index])
    moments = joint.T @ joint / FITTED if model == "mse" else np.cov(joint.T)
    pull = moments[:-1, -1] * (model not in ("gmvp", "mv"))
    count = 2 if model in ("mv", "temv") and len(held) > 1 else 1
    rows = np.array([np.ones(len(held)), returns.mean(axis=0)])[:count]
    system = np.block([[moments[:-1, :-1], rows.T], [rows, np.zeros((count, count))]])
    weights = np.zeros(len(MARKET.assets))
    answer = np.linalg.solve(system, [*pull, *[1, index.mean()][:count]])
    weights[sorted(held)] = answer[: len(held)]
    return weights


def plain_beam(model, width):
    """Algorithm 4.2, with a fresh solve for every candidate."""

    def error(held):
        weights = model_weights(model, held)
        missed = abs((MARKET.returns @ weights - MARKET.benchmark)[:FITTED].mean())
        missed *= model in ("mv", "temv") and len(held) == 1
        return missed, np.mean((MARKET.returns @ weights - MARKET.benchmark)[FITTED:] ** 2)

    selected, before = {frozenset()}, None
    while selected != before:
        refined = {held | {i} for held in selected for i in range(len(MARKET.assets))}
        before, selected = selected, set(sorted(refined, key=error)[:width])
    return model_weights(model, min(selected, key=error))


@pytest.mark.parametrize("model", ["gmvp", "mv", "tev", "temv", "mse"])
@pytest.mark.parametrize("width", [1, 3])
def test_rank_one_updates_equal_fresh_solves(model, width):
    solver = {"type": "beam", "width": width, "weighting": model}
    _, weights = solved(MARKET, solver, objective={"type": "rms"}, constraints=FREE)
    assert weights == pytest.approx(plain_beam(model, width), abs=1e-7)


@pytest.mark.parametrize("limits", [FREE, {"max_assets": 6, "max_weight": 0.3, "min_weight": 0.05}])
@pytest.mark.parametrize("kind", ["beam", "widened"])
def test_a_width_of_one_is_hill_climbing(kind, limits):
    climbed = solved(MARKET, {"type": "hill_climbing"}, constraints=limits)[0]
    assert (
        solved(MARKET, {"type": kind, "width": 1}, constraints=limits)[0].weights == climbed.weights
    )


def test_a_beam_as_wide_as_the_choices_is_exhaustive():
    market = MARKET.subset(MARKET.assets[:7])
    excess = market.returns - market.benchmark[:, None]
    grams = [excess[:, held].T @ excess[:, held] / 100 for held in combinations(range(7), 3)]
    least = min(np.linalg.inv(gram).sum() ** -0.5 for gram in grams)
    solver, limits = {"type": "beam", "width": 100, "validation": 0.0}, {**FREE, "max_assets": 3}
    result, _ = solved(market, solver, objective={"type": "rms"}, constraints=limits)
    assert result.objective == pytest.approx(least)


def test_it_stops_once_it_tracks_exactly():
    market = replace(MARKET, benchmark=MARKET.returns[:, [2, 5]] @ [0.7, 0.3])
    result, weights = solved(market, {"type": "beam"})
    assert weights[[2, 5]] == pytest.approx([0.7, 0.3])
    assert (len(result.weights), result.stop_reason) == (2, "converged")


def test_counts_and_names_are_kept():
    first, last = MARKET.assets[0], MARKET.assets[-1]
    limits = {"min_assets": 9, "max_assets": 9, "min_weight": 0.03, "target_return": "benchmark"}
    limits |= {"include": [first, MARKET.assets[4]], "exclude": [last]}
    result, weights = solved(MARKET, {"type": "widened"}, constraints=limits)
    assert (len(result.weights), weights[-1]) == (9, 0)
    assert min(weights[0], weights[4]) >= 0.03
    assert MARKET.returns.mean(axis=0) @ weights == pytest.approx(MARKET.benchmark.mean())


def test_sum_dispersion_goes_to_the_edges_and_min_sum_spreads():
    points = np.array([0, 0.1, 4, 5, 9.9, 10])

    def distances(chosen):
        return np.abs(points - points[chosen])

    assert sorted(points[disperse(distances, 4, "sum")]) == [0, 0.1, 9.9, 10]
    assert sorted(points[disperse(distances, 3, "min_sum")]) == [0, 5, 10]
    assert sorted(disperse(distances, 9, "min_sum")) == list(range(6))


def test_distances_follow_their_definitions():
    weights, series = np.array([[0.5, 0.5], [0.9, 0.1], [1.2, -0.2]]), MARKET.returns.T
    returns = [w[0] * series[0] + w[1] * series[1 + i] for i, w in enumerate(weights)]
    pearson = pearson_distances(weights, series[:1], series[1:4])
    assert pearson(1) == pytest.approx(1 - np.corrcoef(returns)[1])
    assert squared_weight_distances(weights)(1) == pytest.approx([0.32, 0, 0.66])


def test_each_dispersion_and_distance_steers_the_search():
    market, found = synthetic_market(60, 200), set()
    for dispersion in ("sum", "min_sum"):
        for distance in ("pearson", "squared_weights"):
            solver = {"type": "widened", "dispersion": dispersion, "distance": distance}
            found.add(solved(market, solver)[0].objective)
    assert len(found | {solved(market, {"type": "beam"})[0].objective}) >= 4
