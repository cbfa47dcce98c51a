"""A timed solve that can be reproduced.

A solve with `max_iterations` depends on its seed alone. A repeatable one is a series of those,
each sized to the time that is left, and its answer is the last that ran to its end.
"""

from collections.abc import Callable
from time import monotonic

from trackfolio.data.fields import changed
from trackfolio.model.results import Progress, SolveResult
from trackfolio.solvers.control import Control
from trackfolio.solvers.registry import AnySolver

FIRST_ITERATIONS = 2
# A solve is sized to take this share of the time left, and at most this many times the last.
TIME_SHARE = 0.75
MOST_GROWTH = 12
# A solve that is not this many times the last is not worth starting.
LEAST_GROWTH = 1.3
# A replay's time limit leaves it room to run more slowly, within what a service usually allows.
SPARE_SECONDS, LONGEST_REPLAY = 10.0, 300.0

CUT_SHORT = ("time_limit", "cancelled")
NO_REPLAY = "Not even the shortest repeatable run ended in the time, so there is no replay."

Solve = Callable[[AnySolver, Control], SolveResult]


def solve_repeatably(
    solve: Solve, solver: AnySolver, control: Control
) -> tuple[SolveResult, AnySolver | None]:
    """The result, and the solver that gives its weights again."""
    started = monotonic()
    deadline = started + solver.time_limit
    inner = _within(control, started, deadline)
    # Solvers choose methods by the time that they have, so each runs with the replay's limit.
    limit = max(solver.time_limit, min(3 * solver.time_limit + SPARE_SECONDS, LONGEST_REPLAY))
    iterations = FIRST_ITERATIONS
    finished: tuple[SolveResult, AnySolver] | None = None
    while True:
        counted = changed(solver, max_iterations=iterations, time_limit=limit, repeatable=False)
        result = solve(counted, inner)
        reason = result.stop_reason
        if reason in CUT_SHORT:
            break
        finished = result, counted
        room = TIME_SHARE * (deadline - monotonic()) / max(result.solve_seconds, 1e-6)
        if reason != "max_iterations" or room < LEAST_GROWTH:
            break
        iterations = int(iterations * min(room, MOST_GROWTH)) + 1
    if reason in (*CUT_SHORT, "max_iterations"):
        reason = "cancelled" if control.cancelled() else "time_limit"
    result, replay = finished or (result, None)
    warnings = result.warnings if replay else [*result.warnings, NO_REPLAY]
    seconds = monotonic() - started
    return changed(result, stop_reason=reason, solve_seconds=seconds, warnings=warnings), replay


def _within(control: Control, started: float, deadline: float) -> Control:
    """Cancels at the deadline, and tells of progress on the whole series' clock."""

    def on_progress(progress: Progress) -> None:
        if control.on_progress:
            seconds = monotonic() - started
            fraction = min(seconds / (deadline - started), 1.0)
            control.on_progress(changed(progress, seconds=seconds, fraction=fraction))

    return Control(
        control.threads, lambda: control.cancelled() or monotonic() >= deadline, on_progress
    )
