"""Gets kernels ready before a solve's clock starts: only those that it needs, on every core.

Run as a program, it is a helper that compiles into the cache for the process that started it.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from time import monotonic

from trackfolio.problem.problem import Problem
from trackfolio.solvers.base import Solver
from trackfolio.solvers.control import Control
from trackfolio.solvers.jit.cache import cache_folder
from trackfolio.solvers.kernel_sets import (
    BOUNDS,
    EVOLUTION,
    GREEDY,
    KERNEL_SETS,
    LOTS,
    PARITY,
    SEARCH,
    KernelSet,
    collector_paused,
    lock,
)
from trackfolio.solvers.published.evolutionary.base import Evolutionary
from trackfolio.solvers.published.greedy.specs import Greedy
from trackfolio.solvers.published.specs import Baseline, RiskParity

BACKGROUND = "--background"
LOWEST_PRIORITY = 19

_loaded: set[KernelSet] = set()
_loading = threading.Lock()


def warm_up() -> None:
    """Compile every kernel, or load it from the cache. A solve does so for those that it needs."""
    prepare(KERNEL_SETS, Control().threads())


def warm_up_for_service(cores: int) -> None:
    """Load what most jobs need. If the cache lacks any other kernels, a helper compiles them."""
    # The bounds compile sooner than the search, so on a second core they delay no job.
    prepare([SEARCH, BOUNDS] if cores > 1 else [SEARCH], cores)
    others = _missing(KERNEL_SETS)
    if others and (helper := _start_helper(BACKGROUND, *_names(others))):
        threading.Thread(target=helper.wait, name="compiler", daemon=True).start()


def prepare_for(solver: Solver, problem: Problem, control: Control) -> float:
    """Load the kernels that this solve may call, and give the seconds spent on that."""
    seconds = 0.0
    if _may_use_auto(solver, problem) and "trackfolio.solvers.auto" not in sys.modules:
        began = monotonic()
        with collector_paused():
            import_module("trackfolio.solvers.auto")
        seconds = monotonic() - began
    return seconds + prepare(needed_by(solver, problem), control.threads())


def needed_by(solver: Solver, problem: Problem) -> list[KernelSet]:
    """Every set of kernels that the solve may call."""
    validates = problem.regularization is not None and bool(problem.regularization.open_fields)
    needs = {
        SEARCH: _may_use_auto(solver, problem) or validates,
        BOUNDS: _may_use_auto(solver, problem) and _may_use_bounds(problem),
        LOTS: problem.lots is not None,
        EVOLUTION: isinstance(solver, Evolutionary),
        GREEDY: isinstance(solver, Greedy),
        PARITY: isinstance(solver, RiskParity),
    }
    return [kernels for kernels, needed in needs.items() if needed]


def _may_use_auto(solver: Solver, problem: Problem) -> bool:
    if isinstance(solver, Evolutionary | Greedy | Baseline):
        return problem.lots is not None or getattr(solver, "polish", False)
    return True


def _may_use_bounds(problem: Problem) -> bool:
    from trackfolio.solvers.bounds.squares import is_squared
    from trackfolio.solvers.surrogate import is_beyond_search

    # A regularised objective has no form until its strengths are chosen.
    return bool(
        problem.regularization or is_beyond_search(problem.region) or is_squared(problem.form)
    )


def is_preparing() -> bool:
    """Whether a thread of this process is loading or compiling kernels, or waiting for them."""
    return _loading.locked()


def prepare(wanted: Sequence[KernelSet], cores: int) -> float:
    """Load these kernels, and give the seconds that it took."""
    if _loaded.issuperset(wanted):
        return 0.0
    began = monotonic()
    with _loading:
        wanted = [kernels for kernels in wanted if kernels not in _loaded]
        _compile(_missing(wanted), cores)
        for kernels in wanted:
            if not _is_interpreted():
                with collector_paused():
                    kernels.load()
            _loaded.add(kernels)
    return monotonic() - began


def _is_interpreted() -> bool:
    with collector_paused():
        from trackfolio.solvers.jit.compile import INTERPRETED

    return INTERPRETED


def _missing(wanted: Sequence[KernelSet]) -> list[KernelSet]:
    if _is_interpreted():
        return []
    return [kernels for kernels in wanted if not kernels.is_cached]


def _compile(missing: list[KernelSet], cores: int) -> None:
    """This process and its helpers each take the next set that no other has.

    Whatever a helper leaves undone, for any reason, is compiled here.
    """
    helpers = [_start_helper(*_names(missing)) for _ in range(min(cores, len(missing)) - 1)]
    try:
        taken = [kernels for kernels in missing if not kernels.compile(wait=False)]
        for kernels in taken:
            kernels.compile(wait=True)
    finally:
        for helper in filter(None, helpers):
            helper.kill()
            helper.wait()


def _names(sets: Sequence[KernelSet]) -> list[str]:
    return [kernels.name for kernels in sets]


def _start_helper(*arguments: str) -> subprocess.Popen[bytes] | None:
    if not sys.executable or getattr(sys, "frozen", False):
        return None  # an embedded Python has no interpreter to start
    # The helper must find the same package, however this process came to.
    path = os.pathsep.join(folder for folder in sys.path if folder)
    with suppress(OSError):
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "trackfolio.solvers.warm_up", *arguments],
            env=os.environ | {"PYTHONPATH": path},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
    return None


def _compile_in_background(wanted: list[KernelSet]) -> None:
    """It uses only idle cores, so it may take long. It locks no set, so that no job waits on it."""
    if hasattr(os, "nice"):
        os.nice(LOWEST_PRIORITY)
    with lock(cache_folder() / "background.lock", wait=False) as alone:
        if not alone:
            return
        for kernels in wanted:
            if not kernels.is_cached and not kernels.is_being_compiled:
                kernels.load()


if __name__ == "__main__":
    _wanted = [kernels for kernels in KERNEL_SETS if kernels.name in sys.argv]
    if BACKGROUND in sys.argv:
        _compile_in_background(_wanted)
    else:
        for _kernels in _wanted:
            _kernels.compile(wait=False)
