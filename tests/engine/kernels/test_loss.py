"""The compiled loss against `Form.loss`, which is plain numpy."""

import numpy as np
import pytest
from numba import njit
from scipy.optimize import isotonic_regression

from tests.support.mandates import problem_of
from trackfolio.solvers.jit.loss import compiled_loss, exact_loss, new_periods, smoothed_loss
from trackfolio.solvers.jit.ranks import sort_periods
from trackfolio.synthetic import synthetic_market

PERIODS = 37
CHANCES = np.random.default_rng(0).dirichlet(np.ones(PERIODS)).tolist()
PRELEC = {"function": "prelec", "gain_elevation": 0.8, "loss_elevation": 1.3}
OBJECTIVES = [
    {"type": "absolute"},
    {"type": "rms", "loss_aversion": 2},
    {"type": "enhanced", "power": 1.5},
    {"type": "worst_case"},
    {"type": "cvar", "level": 0.8},
    {"type": "prospect", "alpha": 0.7},
    {"type": "prospect", "probability_weighting": {}},
    {"type": "prospect", "probability_weighting": {}, "probabilities": CHANCES},
    {"type": "prospect", "probability_weighting": PRELEC},
    {
        "type": "prospect",
        "probability_weighting": PRELEC,
        "probabilities": [0, *CHANCES[2:], sum(CHANCES[:2])],
    },
    {"type": "prospect", "exponential_value": {"gain_decay": 30, "loss_decay": 0.01}},
    {"type": "prospect", "exponential_value": {}, "probability_weighting": {}},
]


@njit
def exact(loss, residual, periods):
    return exact_loss(loss, residual, periods)


@njit
def smoothed(loss, residual, smoothing, periods):
    return smoothed_loss(loss, residual, 0.0, smoothing, periods)


@njit
def sort(residual, order, scratch):
    sort_periods(residual, order, scratch)


def form_of(objective):
    return problem_of(synthetic_market(3, PERIODS), objective=objective).form


@pytest.mark.parametrize("objective", OBJECTIVES, ids=lambda objective: objective["type"])
def test_the_exact_loss_is_the_forms(objective):
    form = form_of(objective)
    loss = compiled_loss(form)
    for mean in (-0.1, 0, 0.1):
        residual = np.random.default_rng(1).normal(mean, 0.02, PERIODS)
        value = exact(loss, residual, new_periods(loss))
        assert value == pytest.approx(form.loss(residual), rel=1e-10)


@pytest.mark.parametrize("objective", OBJECTIVES, ids=lambda objective: objective["type"])
def test_the_smoothed_loss_has_the_slopes_it_reports_and_tends_to_the_forms(objective):
    form = form_of(objective)
    loss = compiled_loss(form, residual_unit=0.02, loss_unit=3.0, padding=11)
    loss = loss._replace(ranks=loss.ranks._replace(tie_width=0.5))
    periods = new_periods(loss)
    # Evenly spaced, so that no difference below changes a rank.
    spaced = np.random.default_rng(2).permutation(np.linspace(-2, 2.1, PERIODS))
    residual = np.append(spaced, np.zeros(11))
    if not form.tail:
        value = 3 * smoothed(loss, residual, 1e-30, periods)
        assert value == pytest.approx(form.loss(0.02 * residual[:PERIODS]), rel=1e-10)
    differences = [
        smoothed(loss, residual + step, 0.3, periods)
        - smoothed(loss, residual - step, 0.3, periods)
        for step in 1e-5 * np.eye(len(residual))
    ]
    smoothed(loss, residual, 0.3, periods)
    assert periods.slope == pytest.approx(np.array(differences) / 2e-5, rel=1e-5, abs=1e-10)


def test_smoothed_ties_are_the_moreau_envelope_of_the_ranked_losses():
    form = form_of(
        {"type": "prospect", "beta": 1.0, "loss_aversion": 1.0, "probability_weighting": {}}
    )
    loss = compiled_loss(form)
    loss = loss._replace(ranks=loss.ranks._replace(tie_width=1e6))
    pains = np.sort(np.random.default_rng(4).uniform(1, 3, PERIODS))[::-1]
    weights = form.ranking.weights(-pains)
    # A tiny smoothing leaves the kink at zero alone, and the ties are smoothed over a width of 1.
    nearest = isotonic_regression(pains - weights * PERIODS, increasing=False).x
    envelope = weights @ nearest + np.mean((pains - nearest) ** 2) / 2
    expected = envelope + PERIODS * weights @ weights / 2
    assert len(np.unique(nearest)) < PERIODS - 5
    assert smoothed(loss, -pains, 1e-6, new_periods(loss)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("count", [1, 2, 300])
def test_the_sort_is_numpys_stable_one(count):
    normal = np.random.default_rng(3).normal(size=count)
    outlier = np.append(normal[1:], 1e30)
    infinite = np.append(normal[1:], -np.inf)
    for residual in (normal, normal.round(), 0 * normal, 5 + 1e-14 * normal, outlier, infinite):
        order = np.zeros(count, np.int64)
        sort(residual, order, np.zeros(3 * count + 1, np.int64))
        assert order.tolist() == np.argsort(residual, kind="stable").tolist()
