from copy import deepcopy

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
from trackfolio.solvers.exact.convex import solve_convex
from trackfolio.solvers.exact.milp import find_feasible
from trackfolio.solvers.run import Run

UCITS = {"min_weight": 0.01, "max_weight": 0.1, "concentration": {"threshold": 0.05, "limit": 0.4}}


def conflict_of(market, **request):
    problem = problem_of(market, **request)
    return conflict_in(problem, find_feasible(problem, Run.lasting(60)))


def remedies(conflict):
    return {remedy.constraint: remedy.value for remedy in conflict.remedies}


def floor(name, least):
    return {"name": f"holds {name}", "assets": [name], "min": least}


def test_ucits_needs_sixteen_assets():
    conflict = conflict_of(diagonal_market(20), constraints={"max_assets": 15, **UCITS})
    assert conflict.constraints == ["max_assets", "max_weight", "concentration"]
    assert conflict.minimal
    assert "max_assets 15 can invest 95% under these limits; 16 is enough" in conflict.message
    # Three at 13.34% and twelve at 5%, or five at 10% and ten at 5%.
    assert remedies(conflict) == {"max_assets": 16, "max_weight": 0.1334, "concentration": 0.5}


def test_the_smaller_of_two_clashes_is_named():
    groups = [floor(name, 0.1) for name in "ABC"] + [floor(name, 0.6) for name in "DE"]
    conflict = conflict_of(diagonal_market(5), constraints={"max_assets": 2, "groups": groups})
    assert conflict.constraints == ["holds D", "holds E"]
    assert conflict.remedies == []


def test_a_convex_conflict_gives_the_nearest_limits():
    problem = problem_of(
        diagonal_market(3),
        objective={"type": "rms"},
        holdings={"A": 1},
        constraints={"max_turnover": 0.5, "groups": [floor("B", 0.4)], "max_trade": 0.9},
    )
    conflict = conflict_in(problem, solve_convex(problem, Run.lasting(60)))
    assert remedies(conflict) == {"holds B": 0.25, "max_turnover": 0.8}
    assert "raise max_turnover from 0.5 to 0.8" in conflict.message


def test_one_group_is_found_among_hundreds():
    groups = [{"name": f"g{k:03}", "assets": ["A", "B"], "max": 0.9} for k in range(300)]
    groups[150]["max"] = 0.2
    conflict = conflict_of(diagonal_market(3), constraints={"groups": groups, "max_weight": 0.7})
    assert remedies(conflict) == {"max_weight": 0.8, "g150": 0.3}


def test_min_weight_and_min_assets_are_lowered():
    conflict = conflict_of(diagonal_market(6), constraints={"min_assets": 5, "min_weight": 0.3})
    assert remedies(conflict) == {"min_assets": 3, "min_weight": 0.2}


def only(request, names):
    """The request with no constraints but these."""
    kept = deepcopy(request)
    limits = kept["constraints"]
    for name in set(limits) - {*names, "allow_short", "groups", "linear"}:
        del limits[name]
    for bands in {"groups", "linear"} & set(limits):
        limits[bands] = [band for band in limits[bands] if band["name"] in names]
    if "max_cost" not in names:
        kept.pop("costs", None)
    return kept


def impossible_mandates(count):
    for seed in range(count):
        market, request, _ = random_mandate(seed, assets=4, periods=6, shorts=False)
        request = tightened(request, np.random.default_rng(seed))
        if conflict := conflict_of(market, **request):
            yield market, request, conflict


def test_brute_force_confirms_each_clash_and_each_remedy():
    cases = list(impossible_mandates(24))
    assert len(cases) >= 8
    for market, request, conflict in cases:
        names = set(conflict.constraints)
        assert conflict.minimal
        assert least_absolute(market, only(request, names)) == np.inf
        for name in names:
            assert least_absolute(market, only(request, names - {name})) < np.inf
        for name, value in remedies(conflict).items():
            if isinstance(limit := request["constraints"].get(name), int | float):
                limits = {**request["constraints"], name: type(limit)(value)}
                assert least_absolute(market, {**request, "constraints": limits}) < np.inf


@pytest.mark.parametrize("seconds", [0.0, 0.003, 0.02])
def test_a_hurried_explanation_is_still_true(seconds):
    problem = problem_of(diagonal_market(20), constraints={"max_assets": 15, **UCITS})
    conflict = conflict_in(problem, find_feasible(problem, Run.lasting(seconds)), seconds)
    assert {"max_assets", "max_weight", "concentration"} <= set(conflict.constraints)
    assert "min_weight" not in conflict.constraints or not conflict.minimal
