"""What a command shows while it waits: the progress bar and the warnings."""

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from trackfolio_app.cli.exits import printable
from trackfolio_app.cli.request import Json

# A start with a full cache is over by then, and need not load the library to ask how far it is.
_WARM_START_SECONDS = 4.0


class Display:
    """It writes to standard error. The bar needs a terminal."""

    def __init__(self) -> None:
        console = Console(stderr=True, highlight=False, markup=False, emoji=False)
        self.bar = Progress(
            SpinnerColumn("line"),
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=24),
            TimeElapsedColumn(),
            TextColumn("{task.fields[note]}", markup=False),
            console=console,
            transient=True,
            disable=not console.is_terminal,
        )
        self._task = self.bar.add_task("Starting", total=1, note="")
        self._said: set[str] = set()

    def show(self, stage: str, share: float = 0.0, note: str = "") -> None:
        # At a full bar rich stops the clock.
        self.bar.update(self._task, description=stage, completed=min(share, 0.999), note=note)

    def warn(self, message: str) -> None:
        self._say_once(f"Warning: {printable(message)}")

    def _say_once(self, line: str) -> None:
        if line not in self._said:
            self._said.add(line)
            self.bar.console.print(line, soft_wrap=True)

    def starting(self, seconds: float) -> None:
        """Show how far the kernels are compiled. Without a terminal, say each tenth once."""
        if seconds < _WARM_START_SECONDS:
            return
        from trackfolio.service import compile_progress

        share = compile_progress()
        if share is None:
            return
        self.show("Compiling", share, f"{share:.0%}, on a first start only")
        if self.bar.disable:
            self._say_once(f"Compiling the kernels, on a first start only: {int(10 * share) * 10}%")

    def follow(self, job: Json) -> None:
        progress = job["progress"]
        latest, done, total = (
            progress["latest"] or {},
            progress["parts_done"],
            progress["parts_total"],
        )
        stage = "Stopping" if job["cancel_requested"] else job["state"].capitalize()
        best = "" if latest.get("objective") is None else f"best {latest['objective']:.6g}"
        if total > 1:
            self.show(stage, done / total, f"{done} of {total} parts  {best}")
        else:
            self.show(stage, latest.get("fraction", 0.0), best)
