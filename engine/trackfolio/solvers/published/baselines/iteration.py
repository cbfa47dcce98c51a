"""What the baselines share. Their arrays cover only the assets that can be held."""

from dataclasses import replace

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.results import StopReason
from trackfolio.model.risk.covariance import Covariance, Factored, factored
from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.kernels.tuning import TUNING
from trackfolio.solvers.published.pacing import conclude
from trackfolio.solvers.run import Outcome, Run

UNSETTLED = "The allocation rule had not converged when it stopped; the weights only approach it."


class Iteration:
    """One run of a rule: counts its steps, says when it must stop, and makes its outcome."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem = problem
        self._run = run
        self._steps = 0
        self.stopped: StopReason | None = None

    def covariance(self, estimate: Covariance) -> Factored:
        market = self._problem.market
        returns = market.returns[:, self._problem.region.holdable]
        return factored(estimate, replace(market, returns=returns))

    def goes_on(self) -> bool:
        """Whether another step may be taken. If so, it is counted."""
        self.stopped = self._run.interrupted()
        if not self.stopped and self._steps >= (self._run.max_iterations or TUNING.baseline_steps):
            self.stopped = "max_iterations"
        if self.stopped:
            return False
        self._steps += 1
        return True

    def outcome(self, found: Floats) -> Outcome:
        weights = np.zeros(len(self._problem.market.assets))
        weights[self._problem.region.holdable] = found
        outcome = Outcome(weights, self.stopped or "converged", iterations=self._steps)
        if self.stopped:
            outcome = replace(outcome, warnings=(UNSETTLED,))
        return conclude(self._problem, self._run, outcome)


def variances(covariance: Factored) -> Floats:
    return np.einsum("ti,ti->i", covariance.rows, covariance.rows) + covariance.diagonal
