"""The allocation rules that Gavriushina's section 3.2 surveys."""

from collections import deque
from dataclasses import replace

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.results import StopReason
from trackfolio.model.risk.covariance import Factored, factored
from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.kernels.parity import parity_sweep
from trackfolio.solvers.published.pacing import conclude
from trackfolio.solvers.published.packing import has_no_choice_of_assets, owned
from trackfolio.solvers.published.specs import Baseline, MaxSharpe, RiskBased, RiskParity
from trackfolio.solvers.run import Outcome, Run

MOST_STEPS = 20_000
UNSETTLED = "The allocation rule had not converged when it stopped; the weights only approach it."
NO_PREMIUM = (
    "No allowed portfolio has a mean return above the risk-free rate, so the Sharpe ratio is "
    "negative and these weights may not have the highest."
)


class Steps:
    """Counts a rule's steps, and says when it must stop."""

    def __init__(self, run: Run) -> None:
        self._run, self.count = run, 0
        self.stopped: StopReason | None = None

    def take(self) -> bool:
        spent = self.count >= (self._run.max_iterations or MOST_STEPS)
        self.stopped = self._run.interrupted() or ("max_iterations" if spent else None)
        self.count += not self.stopped
        return not self.stopped


def solve_baseline(spec: Baseline, problem: Problem, run: Run) -> Outcome:
    market, region, steps = problem.market, problem.region, Steps(run)
    if has_no_choice_of_assets(region):
        return Outcome(None, "converged")
    allowed, warnings = region.holdable, []
    low, high = (side[allowed] for side in region.long_range)
    found = onto_budget(np.zeros(len(low)), low, high)
    if isinstance(spec, RiskBased):
        returns = market.returns[:, allowed]
        covariance = factored(spec.covariance, replace(market, returns=returns))
        if isinstance(spec, RiskParity):
            found = equal_risk(covariance, low, high, steps)
        else:
            low = np.where(region.low[allowed] < 0, region.low[allowed], low)
            reward = _rewards(spec, returns, covariance)
            found = highest_ratio(reward, covariance, low, high, steps)
            warnings += [NO_PREMIUM] * (isinstance(spec, MaxSharpe) and bool(reward @ found <= 0))
    weights = np.zeros(len(allowed))
    weights[allowed] = found
    outcome = conclude(problem, run, weights, steps.stopped or "converged", steps.count)
    return replace(outcome, warnings=(*warnings, *[UNSETTLED] * bool(steps.stopped)))


def _rewards(spec: RiskBased, returns: Floats, covariance: Factored) -> Floats:
    if isinstance(spec, MaxSharpe):
        return returns.mean(axis=0) - spec.risk_free_rate
    return np.sqrt(_variances(covariance))


def _variances(covariance: Factored) -> Floats:
    return np.einsum("ti,ti->i", covariance.rows, covariance.rows) + covariance.diagonal


def onto_budget(point: Floats, low: Floats, high: Floats) -> Floats:
    """The nearest weights that sum to 1 within the bounds: the point, shifted and clipped."""
    knots = np.concatenate([low - point, high - point])
    order = np.argsort(knots, kind="stable")
    slopes = np.cumsum(np.where(order < len(point), 1.0, -1.0))[:-1]
    totals = low.sum() + np.append(0, np.cumsum(slopes * np.diff(knots[order])))
    weights = np.clip(point + np.interp(1.0, totals, knots[order]), low, high)
    # A distant point loses digits in the shift, which the weights inside their bounds make up.
    inside = (low < weights) & (weights < high)
    weights = np.clip(weights + inside * (1 - weights.sum()) / max(inside.sum(), 1), low, high)
    return np.where(np.abs(weights) < 1e-14, 0.0, weights)


def highest_ratio(
    reward: Floats, covariance: Factored, low: Floats, high: Floats, steps: Steps
) -> Floats:
    """Maximise reward.w / sqrt(w'Cw) by spectral projected gradient (Birgin, Martinez, Raydan).

    Where it is positive the ratio is pseudo-concave, so a stationary point there is the maximum.
    """
    rows, typical = covariance.rows, float(_variances(covariance).mean()) or 1.0
    # A riskless mix would have an infinite ratio.
    diagonal = covariance.diagonal + 1e-12 * typical
    reward = reward / (float(np.abs(reward).max()) or 1.0) * np.sqrt(typical)

    def ratio_and_slope(weights: Floats) -> tuple[float, Floats]:
        risks = np.einsum("t,ti->i", np.einsum("ti,i->t", rows, weights), rows) + diagonal * weights
        volatility = np.sqrt(weights @ risks)
        ratio = reward @ weights / volatility
        return ratio, (reward - ratio * risks / volatility) / volatility

    weights = onto_budget(np.zeros(len(low)), low, high)
    if reward @ weights <= 0:
        weights = onto_budget(1e6 * reward / np.sqrt(typical), low, high)
    ratio, slope = ratio_and_slope(weights)
    recent, best, length, shrink = deque([ratio], maxlen=10), (ratio, weights), 1.0, 1.0
    while steps.take():
        trial = onto_budget(weights + shrink * length * slope, low, high)
        if np.abs(move := trial - weights).max() < 1e-12:
            break
        new_ratio, new_slope = ratio_and_slope(trial)
        if new_ratio < min(recent) + 1e-4 * (slope @ move):
            shrink /= 4
            continue
        bend = float(move @ (slope - new_slope))
        length = min(float(move @ move) / bend if bend > 0 else np.inf, 1e3 / np.abs(slope).max())
        weights, slope, shrink = trial, new_slope, 1.0
        recent.append(new_ratio)
        best = max((new_ratio, weights), best, key=lambda pair: pair[0])
    return best[1]


def equal_risk(covariance: Factored, low: Floats, high: Floats, steps: Steps) -> Floats:
    """Weights with w_i (Cw)_i the same for all that are not at a bound (Richard and Roncalli)."""
    factors, volatility = owned(covariance.rows.T), np.sqrt(_variances(covariance))
    weights = 1 / volatility / np.sum(1 / volatility)
    exposure = np.einsum("it,i->t", factors, weights)

    def settle(risk: float, low: Floats, high: Floats) -> float:
        arguments = factors, float(covariance.diagonal), low, high, risk, weights, exposure
        while steps.take() and parity_sweep(*arguments) > 1e-11:
            pass
        return float(weights.sum())

    # Without bounds, any common contribution gives the same weights once they are rescaled.
    risk = float(np.mean((weights * volatility) ** 2))
    total = settle(risk, np.zeros(len(low)), np.full(len(low), np.inf))
    if ((low <= weights / total) & (weights / total <= high)).all():
        return weights / total
    below, above, risk = 0.0, np.inf, risk / total**2
    while abs((total := settle(risk, low, high)) - 1) > 1e-10 and not steps.stopped:
        below, above = (risk, above) if total < 1 else (below, risk)
        if above < below * (1 + 1e-12) or not 1e-100 < risk < 1e100:
            break
        risk = float(4 * risk if above == np.inf else np.sqrt(below * above) or risk / 4)
    return onto_budget(weights / total, low, high)
