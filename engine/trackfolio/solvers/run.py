"""What a solver is given besides the problem, and what it gives back."""

from dataclasses import dataclass, field, replace
from time import monotonic
from typing import NamedTuple

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.names import held
from trackfolio.model.results import Agreement, HistoryPoint, Progress, RestartSummary, StopReason
from trackfolio.problem.problem import Problem
from trackfolio.solvers.control import Control

PROGRESS_SECONDS = 0.1
HISTORY_POINTS = 200
# A bound may rise thousands of times a second. The history keeps one rise in this time.
BOUND_SECONDS = 0.01


@dataclass(frozen=True, eq=False)
class Outcome:
    """A solver's answer, before verification."""

    weights: Floats | None
    stop_reason: StopReason
    # A lower bound on `Problem.score`. The status is `optimal` when it meets the weights' score.
    bound: float | None = None
    # Set only with a proof.
    infeasible: bool = False
    iterations: int = 0
    restarts: RestartSummary | None = None
    warnings: tuple[str, ...] = ()
    agreement: Agreement | None = None


class _Point(NamedTuple):
    seconds: float
    iteration: int
    score: float
    bound: float


class Tracker:
    """Keeps a solve's history, and passes its progress on a few times a second."""

    def __init__(self, problem: Problem, control: Control, started: float, seconds: float) -> None:
        self._problem, self._send = problem, control.on_progress
        self._started, self._seconds = started, seconds
        self._points: list[_Point] = []
        self._progress, self._sent = Progress(), -np.inf
        self._unsent: Floats | None = None
        self._bound = -np.inf

    def note(
        self, iteration: int, score: float | None, weights: Floats | None, bound: float | None
    ) -> None:
        seconds = monotonic() - self._started
        points = self._points
        if bound is not None and self._bound < bound < np.inf:
            self._bound = bound
        if score is not None and score < (points[-1].score if points else np.inf):
            points.append(_Point(seconds, iteration, score, self._bound))
            self._unsent = None if weights is None else weights.copy()
        elif points and self._bound > points[-1].bound:
            if seconds - points[-1].seconds < BOUND_SECONDS:
                points[-1] = points[-1]._replace(bound=self._bound)
            else:
                points.append(_Point(seconds, iteration, points[-1].score, self._bound))
        if self._send and seconds - self._sent >= PROGRESS_SECONDS:
            self._sent = seconds
            self._send(self._snapshot(seconds, iteration))

    def _snapshot(self, seconds: float, iteration: int) -> Progress:
        progress, problem = self._progress, self._problem
        progress.seconds, progress.iteration = seconds, iteration
        progress.fraction = min(seconds / self._seconds, 1.0)
        if self._points:
            progress.objective = problem.sign * self._points[-1].score
        progress.bound = self._shown(self._bound)
        if self._unsent is not None and problem.verify(self._unsent):
            progress.weights = held(problem.market, self._unsent)
        self._unsent = None
        return progress.model_copy()

    def history(self) -> list[HistoryPoint]:
        count, sign = len(self._points), self._problem.sign
        kept = np.linspace(0, count - 1, min(count, HISTORY_POINTS)).round().astype(int)
        return [
            HistoryPoint(
                seconds=point.seconds,
                iteration=point.iteration,
                objective=sign * point.score,
                bound=self._shown(point.bound),
            )
            for point in (self._points[i] for i in kept)
        ]

    def _shown(self, bound: float) -> float | None:
        """On the objective's scale. Rounding may put a bound past the best score, but not here."""
        if not np.isfinite(bound):
            return None
        return self._problem.sign * min([bound, *(point.score for point in self._points[-1:])])


@dataclass(frozen=True, eq=False)
class Run:
    """A solver's deadline, seed and threads."""

    deadline: float
    seed: int = 0
    max_iterations: int | None = None
    control: Control = field(default_factory=Control)
    tracker: Tracker | None = None
    # The relative gap to stop at. Without one, a solver may give up on a proof.
    gap: float | None = None

    @classmethod
    def lasting(cls, seconds: float, seed: int = 0, control: Control | None = None) -> "Run":
        return cls(monotonic() + seconds, seed, control=control or Control())

    @property
    def remaining(self) -> float:
        return max(self.deadline - monotonic(), 0.0)

    @property
    def threads(self) -> int:
        return max(1, self.control.threads())

    def interrupted(self) -> StopReason | None:
        """Why the solver must stop now, if it must."""
        if self.control.cancelled():
            return "cancelled"
        return "time_limit" if monotonic() >= self.deadline else None

    def part(self, seconds: float) -> "Run":
        """The same run, for a stage that may take `seconds` at most."""
        return replace(self, deadline=min(self.deadline, monotonic() + seconds))

    def quiet(self) -> "Run":
        """The same run, for a side problem whose values are not this one's progress."""
        return replace(self, tracker=None)

    def report(
        self,
        iteration: int,
        score: float | None = None,
        weights: Floats | None = None,
        bound: float | None = None,
    ) -> None:
        """Tell of the best feasible portfolio so far, on the scale of `Problem.score`. Cheap."""
        if self.tracker:
            self.tracker.note(iteration, score, weights, bound)
