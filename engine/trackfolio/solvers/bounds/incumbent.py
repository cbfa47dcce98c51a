"""The best portfolio and the best bound so far."""

from collections.abc import Callable

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.form import Form
from trackfolio.problem.certificate import certify
from trackfolio.solvers.run import Run

# What cannot beat the best score by this share of it is not looked for.
NEGLIGIBLE = 1e-7


class Incumbent:
    """`judge` gives the score of some weights, or infinity if they are not allowed."""

    def __init__(self, form: Form, judge: Callable[[Floats], float], run: Run) -> None:
        self._form = form
        self._judge = judge
        self._run = run
        self._rounding_error = 0.0
        self._trusted = np.inf
        self.weights: Floats | None = None
        self.score = np.inf
        self.bound = -np.inf
        # No portfolio scores this much.
        self.ceiling = np.inf
        self.nodes = 0

    def offer(self, weights: Floats | None) -> bool:
        """Whether they are the new best."""
        score = np.inf if weights is None else self._judge(weights)
        if weights is None or not score < self.score:
            return False
        self.weights = weights
        self.score = score
        self._rounding_error = self._form.rounding_error(weights)
        self._run.report(self.nodes, score, weights)
        return True

    def raise_bound(self, bound: float) -> None:
        self.bound = min(max(self.bound, bound), self._trusted)
        shown = min(self.bound, self.score) if self.bound < self.ceiling else None
        self._run.report(self.nodes, bound=shown)

    def limit_bound(self, bound: float) -> None:
        """Trust no higher bound, now or later."""
        self._trusted = bound
        self.bound = min(self.bound, bound)

    @property
    def cutoff(self) -> float:
        """A part of the problem with this bound holds nothing worth finding."""
        if self.weights is None:
            return self.ceiling
        return self.score - NEGLIGIBLE * abs(self.score)

    @property
    def gap(self) -> float:
        return self.gap_to(self.bound)

    def gap_to(self, bound: float) -> float:
        """The relative gap that a bound leaves; infinite if it proves nothing."""
        if self.weights is None or not np.isfinite(bound):
            return np.inf
        certificate = certify(self.score, min(bound, self.score), self._rounding_error)
        return np.inf if certificate is None or certificate.gap is None else certificate.gap

    @property
    def is_infeasible(self) -> bool:
        return self.weights is None and self.bound >= self.ceiling
