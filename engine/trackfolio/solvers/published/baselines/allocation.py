"""Equal weights, and the two rules that maximise a ratio of reward to volatility."""

from collections import deque
from dataclasses import replace

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.risk.covariance import Covariance, Factored
from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.baselines.box import Box
from trackfolio.solvers.published.baselines.iteration import Iteration, variances
from trackfolio.solvers.published.scope import has_no_choice_of_assets
from trackfolio.solvers.run import Outcome, Run

NO_PREMIUM = (
    "No allowed portfolio has a mean return above the risk-free rate, so the Sharpe ratio is "
    "negative and these weights may not have the highest."
)

# The line search of Birgin, Martinez and Raydan. A step must beat the worst of the last few ratios
# by this share of the gain that the gradient promises.
REMEMBERED_RATIOS = 10
SUFFICIENT_GAIN = 1e-4


def equal_weight(problem: Problem, run: Run) -> Outcome:
    if has_no_choice_of_assets(problem.region):
        return Outcome(None, "converged")
    return Iteration(problem, run).outcome(Box.long(problem.region).most_even())


def most_diversified(problem: Problem, run: Run, estimate: Covariance) -> Outcome:
    if has_no_choice_of_assets(problem.region):
        return Outcome(None, "converged")
    iteration = Iteration(problem, run)
    covariance = iteration.covariance(estimate)
    volatilities = np.sqrt(variances(covariance))
    weights = highest_ratio(volatilities, covariance, Box.signed(problem.region), iteration)
    return iteration.outcome(weights)


def max_sharpe(problem: Problem, run: Run, estimate: Covariance, risk_free_rate: float) -> Outcome:
    if has_no_choice_of_assets(problem.region):
        return Outcome(None, "converged")
    iteration = Iteration(problem, run)
    covariance = iteration.covariance(estimate)
    premiums = problem.market.returns[:, problem.region.holdable].mean(axis=0) - risk_free_rate
    weights = highest_ratio(premiums, covariance, Box.signed(problem.region), iteration)
    outcome = iteration.outcome(weights)
    if premiums @ weights <= 0:
        return replace(outcome, warnings=(NO_PREMIUM, *outcome.warnings))
    return outcome


def highest_ratio(reward: Floats, covariance: Factored, box: Box, iteration: Iteration) -> Floats:
    """Maximise reward.w / sqrt(w'Cw) by spectral projected gradient (Birgin, Martinez, Raydan).

    Where it is positive the ratio is pseudo-concave, so a stationary point there is the maximum.
    """
    rows = covariance.rows
    typical = float(variances(covariance).mean()) or 1.0
    # A riskless mix would have an infinite ratio.
    diagonal = covariance.diagonal + 1e-12 * typical
    reward = reward / (float(np.abs(reward).max()) or 1.0) * np.sqrt(typical)

    def ratio_and_gradient(weights: Floats) -> tuple[float, Floats]:
        deviations = np.einsum("ti,i->t", rows, weights)
        covariances = np.einsum("t,ti->i", deviations, rows) + diagonal * weights
        volatility = np.sqrt(weights @ covariances)
        ratio = reward @ weights / volatility
        return ratio, (reward - ratio * covariances / volatility) / volatility

    weights = box.most_even()
    if reward @ weights <= 0:
        # The vertex with the most reward, where the ratio is positive if it is anywhere.
        weights = box.nearest(1e6 * reward / np.sqrt(typical))
    best_ratio, gradient = ratio_and_gradient(weights)
    best = weights
    recent = deque([best_ratio], maxlen=REMEMBERED_RATIOS)
    step = 1.0
    while iteration.goes_on():
        trial = box.nearest(weights + step * gradient)
        move = trial - weights
        if np.abs(move).max() < 1e-12:
            break
        ratio, new_gradient = ratio_and_gradient(trial)
        if ratio < min(recent) + SUFFICIENT_GAIN * (gradient @ move):
            step /= 4
            continue
        # Barzilai and Borwein's step: the inverse of the curvature along the move.
        curvature = float(move @ (gradient - new_gradient))
        step = 1e3 / np.abs(gradient).max()
        if curvature > 0:
            step = min(step, float(move @ move) / curvature)
        weights = trial
        gradient = new_gradient
        recent.append(ratio)
        if ratio >= best_ratio:
            best_ratio = ratio
            best = weights
    return best
