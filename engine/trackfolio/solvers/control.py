"""The caller's hold on a running solve."""

import os
from collections.abc import Callable

from trackfolio.model.results import Progress


class Control:
    """How many threads a solve may use, whether to stop it, and where its progress goes.

    `threads` (all the cores by default) and `cancelled` are asked every few milliseconds, from
    any thread, so as callables they should only read a variable.
    """

    def __init__(
        self,
        threads: int | Callable[[], int] | None = None,
        cancelled: Callable[[], bool] | None = None,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> None:
        count = _cores() if threads is None else threads
        self.threads: Callable[[], int] = count if callable(count) else lambda: count
        self.cancelled: Callable[[], bool] = cancelled or (lambda: False)
        self.on_progress = on_progress


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
