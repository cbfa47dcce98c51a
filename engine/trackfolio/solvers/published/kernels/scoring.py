"""`Problem.score` of a sparse candidate."""

import numpy as np

from trackfolio.solvers.jit.compile import inner
from trackfolio.solvers.jit.loss import exact_loss
from trackfolio.solvers.published.kernels.charges import charge_of_holding
from trackfolio.solvers.published.kernels.records import (
    CONSTANT_WEIGHTS,
    DRIFT_LOG,
    CompiledObjective,
    Work,
)
from trackfolio.solvers.published.kernels.tuning import TUNING


@inner
def score(objective: CompiledObjective, work: Work, count: int) -> float:
    """scale * (loss(e) + ridge)^(1/root) + linear.w + costs + constant, in O(count * T).

    It is infinite for a drifting portfolio that goes bankrupt.
    """
    residuals = objective.residuals
    ridge = objective.ridge_at_zero
    outside_root = objective.constant
    cash = 1.0
    for t in range(len(residuals)):
        residuals[t] = 0.0
    for k in range(count):
        asset = work.held[k]
        weight = work.weights[k]
        column = objective.columns[asset]
        for t in range(len(column)):
            residuals[t] += weight * column[t]
        terms = objective.terms[asset]
        ridge += terms.ridge * weight * (weight - 2 * terms.centre)
        outside_root += terms.linear * weight + charge_of_holding(objective.costs[asset], weight)
        cash -= weight

    drift = objective.drift
    mean = 0.0
    if drift.kind != CONSTANT_WEIGHTS:
        mean = _drifting_returns(objective, cash)
        if mean == np.inf:
            return np.inf
    outside_root += drift.mean_reward * mean
    for t in range(len(objective.target)):
        residuals[t] = drift.on_return * residuals[t] + drift.on_mean * mean - objective.target[t]

    inside_root = max(ridge, 0.0) + exact_loss(objective.loss, residuals, objective.periods)
    if objective.root == 1:
        return objective.scale * inside_root + outside_root
    return objective.scale * inside_root ** (1 / objective.root) + outside_root


@inner
def _drifting_returns(objective: CompiledObjective, cash: float) -> float:
    """Turn the assets' T + 1 values in `residuals` into the portfolio's T returns, in place.

    Gives the returns' mean, or infinity if the portfolio's value ever falls to 0.
    """
    values = objective.residuals
    periods = len(objective.target)
    if abs(cash) <= TUNING.negligible:
        cash = 0.0
    total = 0.0
    for t in range(periods):
        before = values[t] + cash
        after = values[t + 1] + cash
        if before <= 0 or after <= 0:
            return np.inf
        if objective.drift.kind == DRIFT_LOG:
            values[t] = np.log(after / before)
        else:
            values[t] = after / before - 1
        total += values[t]
    return total / periods
