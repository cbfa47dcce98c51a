"""Runs the parts of a job one after another, as the service's workers would side by side."""

import json
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from pydantic import BaseModel

from trackfolio.data.market import Market
from trackfolio.model.results import Progress
from trackfolio.notebook.progress import ProgressLine, is_watched
from trackfolio.solvers.control import Control
from trackfolio.studies.parts import JobKind, Output

REFRESH_SECONDS = 0.25
STOP_SECONDS = 2.0
"""How long Ctrl-C waits for the job to stop. Only compiling takes longer, and it goes on alone."""


def run_job(
    kind: JobKind, market: Market, spec: Any, progress: bool | None, control: Control | None
) -> BaseModel:
    """The job's result. After a cancel through `control`, it holds what had been found.

    The job has a thread of its own, so that Ctrl-C reaches it as a cancel, and not as an exception
    in the midst of a solver's locks.
    """
    callers = control or Control()
    kind.check(market, spec)
    parts = kind.plan(market, spec)
    line = ProgressLine(len(parts))
    shown = is_watched() if progress is None else progress
    abandoned = threading.Event()

    def cancelled() -> bool:
        return abandoned.is_set() or callers.cancelled()

    def on_progress(latest: Progress) -> None:
        line.note(latest)
        if callers.on_progress:
            callers.on_progress(latest)

    def run_parts() -> BaseModel:
        own = Control(callers.threads, cancelled, on_progress)
        outputs: dict[int, Output] = {}
        for index, part in enumerate(parts):
            if cancelled():
                break
            needed = {earlier: outputs[earlier] for earlier in part.needs}
            outputs[index] = _as_stored(kind.run(market, spec, index, needed, own))
            line.end_part()
        return kind.gather(market, spec, [outputs.get(index) for index in range(len(parts))])

    job: Future[BaseModel] = Future()
    thread = threading.Thread(target=_settle, args=(job, run_parts), name=kind.name, daemon=True)
    thread.start()
    try:
        while not wait([job], REFRESH_SECONDS).done:
            if shown:
                line.draw()
    finally:
        abandoned.set()
        line.erase()
        thread.join(STOP_SECONDS)
    return job.result()


def _settle(job: Future[BaseModel], work: Callable[[], BaseModel]) -> None:
    try:
        job.set_result(work())
    except BaseException as error:
        job.set_exception(error)


def _as_stored(output: Output) -> Output:
    """A kind of job expects its parts' outputs back as JSON would give them."""
    return dict(json.loads(json.dumps(output, default=lambda array: array.tolist())))
