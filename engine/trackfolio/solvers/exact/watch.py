"""Keeps to a run's deadline while native code is slow to notice it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from time import monotonic
from typing import TypeVar

from trackfolio.solvers.run import Run

Answer = TypeVar("Answer")

POLL_SECONDS = 0.01
GRACE_SECONDS = 0.04


def watched(
    work: Callable[[], Answer], run: Run, meanwhile: Callable[[], None] | None = None
) -> Answer | None:
    """The work's answer; None if it has not ended soon after the run did.

    The work must itself stop on `run.interrupted()`, since it is only left behind, never killed.
    """
    pool = ThreadPoolExecutor(1, "exact")
    future, limit = pool.submit(work), float("inf")
    pool.shutdown(wait=False)
    while not wait([future], POLL_SECONDS).done:
        if meanwhile:
            meanwhile()
        if run.interrupted():
            limit = min(limit, monotonic() + GRACE_SECONDS)
        if monotonic() > limit:
            return None
    return future.result()


def portion(run: Run, share: float, seconds: float = float("inf")) -> Run:
    """A stage's part of the time left. A repeatable run must not depend on the clock, so all."""
    return run if run.max_iterations else run.part(min(share * run.remaining, seconds))
