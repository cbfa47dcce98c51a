"""One line of text that shows how far a job has come, in a terminal or a notebook."""

import sys
from time import monotonic

from trackfolio.model.results import Progress
from trackfolio.solvers.kernel_sets import compile_progress

BAR_WIDTH = 20


def is_watched() -> bool:
    """Whether the output goes to a person, and not to a file."""
    return _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())


def _in_notebook() -> bool:
    return "ipykernel" in sys.modules


class ProgressLine:
    """A job's thread tells it of progress, and the caller's thread draws it."""

    def __init__(self, parts: int) -> None:
        self._parts = parts
        self._done = 0
        self._latest: Progress | None = None
        self._started = monotonic()
        self._width = 0
        # A notebook paints standard error red.
        self._stream = sys.stdout if _in_notebook() else sys.stderr

    def note(self, progress: Progress) -> None:
        self._latest = progress

    def end_part(self) -> None:
        self._latest = None
        self._done += 1

    def _text(self) -> str:
        latest = self._latest
        seconds = f"{monotonic() - self._started:.0f} s"
        if latest is None and not self._done:
            share = compile_progress()
            compiling = "" if share is None else f". A first use compiles the kernels: {share:.0%}"
            return f"Starting, {seconds}{compiling}"
        within_part = latest.fraction if latest else 0.0
        filled = round(BAR_WIDTH * (self._done + within_part) / self._parts)
        facts = [seconds]
        if self._parts > 1:
            facts.append(f"{self._done} of {self._parts} parts")
        if latest and latest.objective is not None:
            facts.append(f"best {latest.objective:.4g}")
        if latest and latest.bound is not None:
            facts.append(f"bound {latest.bound:.4g}")
        return f"[{'#' * filled:.<{BAR_WIDTH}}] {', '.join(facts)}"

    def draw(self) -> None:
        line = self._text().ljust(self._width)
        self._width = len(line)
        print(f"\r{line}", end="", file=self._stream, flush=True)

    def erase(self) -> None:
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=self._stream, flush=True)
