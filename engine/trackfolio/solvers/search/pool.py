"""Runs numbered tasks on as many threads as a run allows, and stops them on time."""

import threading
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

import numpy as np

from trackfolio.data.arrays import Ints
from trackfolio.solvers.run import Run

Worker = TypeVar("Worker")
Result = TypeVar("Result")

# In a repeatable run, task i is made from the results up to i - LAG and no others.
LAG = 4
POLL_SECONDS = 0.004
# How long after a stop the threads may spend finishing what they have.
GRACE_SECONDS = 0.12


class Tasks(Protocol[Worker, Result]):
    """`task` and `merge` are called one at a time; what `task` returns runs on any thread."""

    def new_worker(self, stop: Ints, abort: Ints) -> Worker:
        """What one thread runs its tasks on. Its kernels watch the two flags."""

    def task(self, index: int) -> Callable[[Worker], Result] | None:
        """The next task, or None when there is no more to do."""

    def merge(self, result: Result) -> None:
        """Take in a task's result."""

    def report(self) -> None:
        """Pass on the progress so far."""


class ThreadPool(Generic[Worker, Result]):
    """With `run.max_iterations`, the outcome depends on neither timing nor the thread count."""

    def __init__(self, tasks: Tasks[Worker, Result], run: Run) -> None:
        self._tasks = tasks
        self._run = run
        self._repeatable = run.max_iterations is not None
        self._stop = np.zeros(1, np.int64)
        self._abort = np.zeros(1, np.int64)
        self._idle = threading.Event()
        self._error: BaseException | None = None
        # The lock guards `tasks` and everything below.
        self._lock = threading.Condition()
        self._results: dict[int, Result] = {}
        self._issued = 0
        self._merged = 0
        self._busy = 0
        self._closed = False

    def run(self) -> int:
        """Work until there is no more, or the run is interrupted. Returns the tasks merged.

        An exception in a thread stops the others, and is raised here.
        """
        threads: list[threading.Thread] = []
        try:
            while not threads or not self._run.interrupted():
                while len(threads) < self._run.threads and not self._closed:
                    threads.append(threading.Thread(target=self._serve, daemon=True))
                    threads[-1].start()
                if self._idle.wait(min(POLL_SECONDS, self._run.remaining)):
                    break
                with self._lock:
                    self._tasks.report()
                    self._lock.notify_all()  # the run may allow more threads by now
        finally:
            self._halt(threads)
        if self._error:
            raise self._error
        for index in sorted(self._results):
            self._merge(index)
        return self._merged

    def _halt(self, threads: list[threading.Thread]) -> None:
        with self._lock:
            self._stop[0] = 1
            self._close()
        self._idle.wait(GRACE_SECONDS)
        self._abort[0] = 1
        for thread in threads:
            thread.join()

    def _serve(self) -> None:
        worker: Worker | None = None
        try:
            while issued := self._next_task():
                index, task = issued
                worker = worker or self._tasks.new_worker(self._stop, self._abort)
                result = task(worker)
                with self._lock:
                    self._results[index] = result
                    self._busy -= 1
                    if not self._repeatable:
                        self._merge(index)
                    self._lock.notify_all()
        except BaseException as error:
            self._error = error
            self._stop[0] = 1
            self._idle.set()

    def _next_task(self) -> tuple[int, Callable[[Worker], Result]] | None:
        with self._lock:
            self._lock.wait_for(lambda: self._closed or self._may_issue())
            index = self._issued
            task = None
            if not self._closed and index != self._run.max_iterations:
                if self._repeatable and index >= LAG:
                    self._merge(index - LAG)
                task = self._tasks.task(index)
            if task is None:
                self._close()
                return None
            self._issued += 1
            self._busy += 1
            return index, task

    def _may_issue(self) -> bool:
        ready = not self._repeatable or self._issued < LAG or self._issued - LAG in self._results
        return ready and self._busy < self._run.threads

    def _merge(self, index: int) -> None:
        self._tasks.merge(self._results.pop(index))
        self._merged += 1

    def _close(self) -> None:
        """Issue no more tasks. A repeatable run lets those under way run to their end."""
        self._closed = True
        if not self._repeatable:
            self._stop[0] = 1
        if not self._busy:
            self._idle.set()
        self._lock.notify_all()
