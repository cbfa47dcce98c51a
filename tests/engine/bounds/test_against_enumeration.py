"""Bounds and proofs on thousands of small problems, against optima found in plain numpy."""

import numpy as np
import pytest

from tests.support.sparse import SCALINGS, Sparse
from trackfolio.model.pieces import cut
from trackfolio.solvers.bounds import prover
from trackfolio.solvers.bounds.enumeration import subsets_below
from trackfolio.solvers.run import Run

RUN = Run(np.inf, max_iterations=200)


def is_soundly_proved(seed, scaling):
    problem = Sparse(seed, scaling)
    outcome = prover.minimise(problem.form, problem.region, RUN)
    best = problem.optimum()
    if outcome.infeasible:
        assert best == np.inf, seed
        return True
    assert outcome.bound <= best + 1e-8 * abs(best), seed
    if outcome.weights is not None:
        (value,) = problem.values(outcome.weights[None])
        assert value < np.inf, seed
        assert outcome.stop_reason != "proved" or value <= best + 1e-4 * abs(best), seed
    return outcome.stop_reason == "proved"


@pytest.mark.parametrize("scaling", SCALINGS)
def test_no_bound_passes_the_optimum_and_nearly_all_reach_it(scaling):
    proofs = [is_soundly_proved(seed, scaling) for seed in range(250)]
    # A fit to within a thousandth of an asset's error can be too close to prove.
    assert np.mean(proofs) >= (0.9 if scaling == "near fit" else 0.98)


@pytest.mark.parametrize("scaling", ["plain", "uneven", "twins"])
def test_branching_alone_proves_the_optimum(scaling, monkeypatch):
    """With no enumeration, and no first dive to find the optimum and so hide a wrong cut."""
    monkeypatch.setattr(prover, "seconds_to_enumerate", lambda *_: np.inf)
    monkeypatch.setattr(prover, "dive", lambda *_, **__: False)
    for seed in range(1000, 1100):
        assert is_soundly_proved(seed, scaling), seed


def test_the_first_bound_holds_with_no_portfolio_to_cap_it():
    for seed in range(2000, 2200):
        problem = Sparse(seed, SCALINGS[seed % len(SCALINGS)])
        region = problem.region
        first = prover.Prover(problem.form, region, cut(region), lambda _: np.inf, RUN)
        first.find(RUN)
        best = problem.optimum()
        assert first.best.bound <= best + 1e-8 * abs(best), seed


@pytest.mark.parametrize("scaling", SCALINGS)
def test_enumeration_lists_a_subset_that_holds_the_optimum(scaling):
    checked = 0
    for seed in range(3000, 3030):
        problem = Sparse(seed, scaling)
        best = problem.optimum()
        if best == np.inf or problem.linear.any() or problem.held >= np.count_nonzero(problem.high):
            continue
        value = (best * (1 + 1e-7)) ** problem.root
        subsets = subsets_below(problem.form, problem.high, 1.0, 1.0, problem.held, value, RUN)
        caps = problem.high
        optima = []
        for subset in subsets:
            problem.high = caps * np.isin(np.arange(len(caps)), subset)
            optima.append(problem.optimum())
            if optima[-1] <= best * (1 + 1e-7):
                break
        assert min(optima) == pytest.approx(best, rel=1e-7), seed
        checked += 1
    assert checked >= 8
