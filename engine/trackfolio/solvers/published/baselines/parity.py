"""Risk parity under bounds, as Richard and Roncalli define it."""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.risk.covariance import Covariance, Factored
from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.baselines.box import Box
from trackfolio.solvers.published.baselines.iteration import Iteration, variances
from trackfolio.solvers.published.kernels.parity import Parity, parity_sweep
from trackfolio.solvers.published.kernels.tuning import TUNING
from trackfolio.solvers.published.packing import contiguous
from trackfolio.solvers.published.scope import has_no_choice_of_assets
from trackfolio.solvers.run import Outcome, Run

# The descent ends when no weight moves by more than this share of itself.
LEAST_MOVE = 1e-11


def risk_parity(problem: Problem, run: Run, estimate: Covariance) -> Outcome:
    if has_no_choice_of_assets(problem.region):
        return Outcome(None, "converged")
    iteration = Iteration(problem, run)
    weights = equal_risk(iteration.covariance(estimate), Box.long(problem.region), iteration)
    return iteration.outcome(weights)


def equal_risk(covariance: Factored, box: Box, iteration: Iteration) -> Floats:
    """Weights whose contribution w_i (Cw)_i is the same for all that are not at a bound."""
    factors = contiguous(covariance.rows.T)
    volatilities = np.sqrt(variances(covariance))
    weights = 1 / volatilities / np.sum(1 / volatilities)
    exposure = np.einsum("it,i->t", factors, weights)
    parity = Parity(factors, float(covariance.diagonal), weights, exposure)

    def invested_at(contribution: float, low: Floats, high: Floats) -> float:
        """Move the weights to this contribution, and give the share of the budget they take."""
        while iteration.goes_on() and parity_sweep(parity, contribution, low, high) > LEAST_MOVE:
            pass
        return float(weights.sum()) / box.budget

    # Without bounds, any common contribution gives the same weights once they are rescaled.
    contribution = float(np.mean((weights * volatilities) ** 2))
    invested = invested_at(contribution, np.zeros(len(weights)), np.full(len(weights), np.inf))
    rescaled = weights / invested
    if ((box.low <= rescaled) & (rescaled <= box.high)).all():
        return rescaled

    # With them, bisect on its logarithm for the one at which the weights take the whole budget.
    contribution /= invested**2
    too_low = 0.0
    too_high = np.inf
    while True:
        invested = invested_at(contribution, box.low, box.high)
        if abs(invested - 1) <= TUNING.feasibility or iteration.stopped:
            break
        if invested < 1:
            too_low = contribution
        else:
            too_high = contribution
        if too_high < too_low * (1 + 1e-12) or not 1e-100 < contribution < 1e100:
            break
        if too_high == np.inf:
            contribution *= 4
        else:
            contribution = float(np.sqrt(too_low * too_high)) or contribution / 4
    return box.nearest(weights / invested)
