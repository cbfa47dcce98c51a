"""What the methods share in keeping time and in handing back their answer."""

from collections.abc import Iterator
from time import monotonic

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.results import StopReason
from trackfolio.problem.problem import Problem
from trackfolio.solvers.run import Outcome, Run

SLICE_SECONDS = 0.02
POLISH_SHARE = 0.1


class Pacer:
    """Cuts loops into slices of about 20 ms, so that a deadline or a cancel is soon seen.

    Where the cuts fall depends on the load, so the work must not depend on where they fall.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._size = run, 1
        self.stopped: StopReason | None = None

    def slices(self, count: int) -> Iterator[tuple[int, int]]:
        """(start, stop) pairs. They end early, with `stopped` set, if the run is interrupted."""
        start = 0
        while start < count and not self.stopped:
            stop, began = min(start + self._size, count), monotonic()
            yield start, stop
            fitting = (stop - start) * SLICE_SECONDS / max(monotonic() - began, 1e-6)
            self._size = int(max(1, min(fitting, 2 * self._size)))
            start, self.stopped = stop, self._run.interrupted()


def searching(run: Run, polish: bool) -> Run:
    """The run, less the time kept back for a polish."""
    return run.part(run.remaining * (1 - POLISH_SHARE)) if polish else run


def conclude(
    problem: Problem,
    run: Run,
    weights: Floats | None,
    reason: StopReason,
    iterations: int,
    polish: bool = False,
) -> Outcome:
    """Give weights only if the verifier passes them."""
    if weights is None or not problem.verify(weights) or not np.isfinite(problem.score(weights)):
        return Outcome(None, reason, iterations=iterations)
    if polish and not run.interrupted():
        from trackfolio.solvers import auto

        weights = auto.polish(problem, weights, run)
    return Outcome(weights, reason, iterations=iterations)
