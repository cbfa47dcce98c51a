"""The sets of kernels that compile apart, and how processes share the work of compiling them."""

import gc
import hashlib
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from trackfolio.solvers.jit.cache import cache_folder

# A note of progress that is older than this was left by a process that has died.
PROGRESS_LIFE_SECONDS = 60.0


@dataclass(frozen=True)
class KernelSet:
    """The kernels that one function of a solver's `warm_up` module calls."""

    name: str
    # The solver's folder, beside this file.
    package: str
    function: str = "warm_up"

    @property
    def is_cached(self) -> bool:
        return self._file("compiled").exists()

    def load(self) -> None:
        """Load the kernels into this process, and compile those that the cache lacks."""
        getattr(import_module(f"{__package__}.{self.package}.warm_up"), self.function)()
        with suppress(OSError):
            self._file("compiled").touch()

    def compile(self, wait: bool) -> bool:
        """Fill the cache, unless another process does. False if one is at it, and not `wait`."""
        with lock(self._file("lock"), wait) as locked:
            if locked and not self.is_cached:
                with self._noting_progress(), collector_paused():
                    self.load()
        return locked

    @property
    def is_being_compiled(self) -> bool:
        with lock(self._file("lock"), wait=False) as locked:
            return not locked

    def _file(self, suffix: str) -> Path:
        """It lies among the compiled kernels, so it goes when they change or are deleted."""
        from llvmlite import binding

        from trackfolio.solvers.jit.locator import source_key

        # Beside the source, numba keys its cache by these.
        target = f"{sys.version_info[:2]} {binding.get_host_cpu_name()}"
        target += binding.get_host_cpu_features().flatten()
        digest = hashlib.sha256(target.encode()).hexdigest()[:8]
        folder = cache_folder(f"kernels-{source_key(self._sources)}")
        return folder / f"{self.name}-{digest}.{suffix}"

    @property
    def _sources(self) -> Path:
        return Path(__file__).parent / self.package / "kernels"

    @contextmanager
    def _noting_progress(self) -> Iterator[None]:
        """Keep the share of the package's functions that are compiled where others can read it."""
        from numba.core import event

        note = _progress_folder() / self.name
        total = sum(path.read_text().count("\ndef ") for path in self._sources.glob("*.py"))
        sources = self._sources
        compiled = set()

        class Counter(event.Listener):
            def on_start(self, started: Any) -> None:
                pass

            def on_end(self, ended: Any) -> None:
                function = ended.data["dispatcher"].py_func
                if Path(function.__code__.co_filename).parent == sources:
                    compiled.add(function)
                    with suppress(OSError):
                        note.write_text(f"{len(compiled) / total:.3f}")

        try:
            with event.install_listener("numba:compile", Counter()):
                yield
        finally:
            with suppress(OSError):
                note.unlink()


SEARCH = KernelSet("search", "search")
BOUNDS = KernelSet("bounds", "bounds")
LOTS = KernelSet("lots", "lots")
EVOLUTION = KernelSet("evolution", "published", "warm_up_evolution")
GREEDY = KernelSet("greedy", "published", "warm_up_greedy")
PARITY = KernelSet("parity", "published", "warm_up_parity")
# Those that jobs need most often come first.
KERNEL_SETS = (SEARCH, BOUNDS, LOTS, EVOLUTION, GREEDY, PARITY)


def compile_progress() -> float | None:
    """How far any process is with the search's kernels, from 0 to 1; None if none is at them."""
    note = _progress_folder() / SEARCH.name
    with suppress(OSError, ValueError):
        if time.time() - note.stat().st_mtime < PROGRESS_LIFE_SECONDS:
            return float(note.read_text())
    return None


def _progress_folder() -> Path:
    return cache_folder("progress")


@contextmanager
def lock(path: Path, wait: bool) -> Iterator[bool]:
    """Whether this process may go ahead. Where no lock can be taken at all, every process may."""
    try:
        import fcntl

        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except (ImportError, OSError):
        descriptor = None
    if descriptor is None:
        yield True
        return
    try:
        free = True
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            free = not isinstance(error, BlockingIOError)
        yield free
    finally:
        os.close(descriptor)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Imports and compiles make many objects that stay, which the collector would scan in vain."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
