"""An answer can be accounted for, and a timed one reproduced."""

from dataclasses import replace
from importlib.metadata import version

import pytest

from trackfolio import Control, Model, solve
from trackfolio.synthetic import synthetic_market

MARKET = synthetic_market(120, 100, seed=2)
LIMITS = {"max_assets": 20, "min_weight": 0.01}


def test_it_names_the_version_the_seed_and_the_data():
    model = Model(solver={"seed": 7, "type": "equal_weight"})
    first = solve(MARKET, model).provenance
    assert (first.version, first.seed, first.replay) == (version("trackfolio"), 7, None)
    returns = MARKET.returns.copy()
    assert solve(replace(MARKET, returns=returns), model).provenance == first
    returns[50, 50] += 1e-15
    assert solve(replace(MARKET, returns=returns), model).provenance != first


@pytest.mark.parametrize(
    ("objective", "solver"), [("absolute", "auto"), ("rms", "auto"), ("prospect", "de")]
)
def test_a_repeatable_timed_run_is_replayed_exactly_on_other_threads(objective, solver):
    request = {"objective": {"type": objective}, "constraints": LIMITS}
    # A loaded machine may finish nothing in a short time, which the next test covers.
    for seconds in (0.6, 5, 60):
        options = {"type": solver, "time_limit": seconds, "seed": 3, "repeatable": True}
        timed = solve(MARKET, Model(**request, solver=options), Control(threads=2))
        if timed.provenance.replay:
            break
    replay = timed.provenance.replay
    assert solve(MARKET, Model(**request, solver=replay), Control(1)).weights == timed.weights


def test_a_run_too_short_to_repeat_says_so():
    model = Model(constraints=LIMITS, solver={"time_limit": 1e-6, "repeatable": True})
    result = solve(MARKET, model)
    assert (result.provenance.replay, result.stop_reason) == (None, "time_limit")
    assert "no replay" in result.warnings[-1]
