"""What the methods share in keeping time and in handing back their answer."""

from collections.abc import Iterator
from dataclasses import replace
from time import monotonic

import numpy as np

from trackfolio.model.results import StopReason
from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.kernels.tuning import TUNING
from trackfolio.solvers.run import Outcome, Run


class Batches:
    """Cuts loops into short batches, so that a deadline or a cancel is soon seen.

    Where the cuts fall depends on the load, so the work must not depend on where they fall.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._size = 1
        self.stopped: StopReason | None = None

    def of(self, count: int) -> Iterator[tuple[int, int]]:
        """(start, stop) pairs. They end early, with `stopped` set, if the run is interrupted."""
        start = 0
        while start < count and not self.stopped:
            stop = min(start + self._size, count)
            began = monotonic()
            yield start, stop
            seconds = max(monotonic() - began, 1e-6)
            fitting = (stop - start) * TUNING.batch_seconds / seconds
            self._size = int(max(1, min(fitting, 2 * self._size)))
            self.stopped = self._run.interrupted()
            start = stop


def before_polish(run: Run, polish: bool) -> Run:
    """The run, less the time kept back for a polish."""
    if not polish:
        return run
    return run.part(run.remaining * (1 - TUNING.polish_share))


def conclude(problem: Problem, run: Run, outcome: Outcome, polish: bool = False) -> Outcome:
    """The outcome, with its weights only if the verifier passes them, and polished if asked."""
    weights = outcome.weights
    if weights is None or not problem.verify(weights) or not np.isfinite(problem.score(weights)):
        return replace(outcome, weights=None)
    if polish and not run.interrupted():
        from trackfolio.solvers import auto  # here, since it loads the search and the exact solvers

        return replace(outcome, weights=auto.polish(problem, weights, run))
    return outcome
