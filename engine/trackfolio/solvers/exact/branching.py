"""Mixed-integer programmes in HiGHS, under a hard time limit."""

import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from trackfolio.data.arrays import Floats, Ints
from trackfolio.solvers.exact import highs_job
from trackfolio.solvers.exact.highs_job import Job, News
from trackfolio.solvers.exact.programme import Programme, Solution
from trackfolio.solvers.exact.watch import watched
from trackfolio.solvers.run import Run

LEAST_GAP = 2e-5
OPTIONS = {
    # Presolve has given false proofs, and finds little to remove from these models.
    "presolve": "off",
    "mip_abs_gap": 0.0,
    "mip_rel_gap": LEAST_GAP,
    # It heeds neither the time limit nor an interrupt, and is slow on dense rows.
    "mip_heuristic_run_feasibility_jump": False,
}
# On larger programmes HiGHS can work on for many seconds after it is told to stop, which would
# take a core from the next job. They get a process of their own, which can be killed.
MOST_ENTRIES_IN_PROCESS = 40_000
MOST_NODES = 2**31 - 1


def solve_mixed(
    programme: Programme,
    run: Run,
    *,
    start: tuple[Ints, Floats] | None = None,
    tolerance: float = 1e-7,
    nodes: int | None = None,
    gap: float | None = None,
    on_progress: Callable[[Solution], None] | None = None,
) -> Solution:
    """Branch and bound. `start` gives the integer columns' values, and HiGHS finds the rest."""
    p, latest = programme, Solution("stopped")
    limits = {"mip_feasibility_tolerance": tolerance, "mip_max_nodes": nodes or MOST_NODES}
    if gap:
        limits["mip_rel_gap"] = max(gap, LEAST_GAP)
    job = {
        "cost": p.cost,
        "offset": p.offset,
        "bounds": (p.lower, p.upper),
        "entries": (p.matrix.indptr, p.matrix.indices, p.matrix.data),
        "sides": (p.floor, p.ceiling),
        "integer": p.integer,
        "start": start,
        "options": OPTIONS | limits | {"time_limit": run.remaining + 1e-3},
    }

    def hear(news: News) -> None:
        nonlocal latest
        latest = replace(latest, **news)

    def meanwhile() -> None:
        if on_progress:
            on_progress(latest)

    if run.interrupted():
        return latest
    if p.matrix.nnz <= MOST_ENTRIES_IN_PROCESS:
        watched(lambda: highs_job.branch(job, run.interrupted, hear), run, meanwhile)
        return latest
    command, pipe = [sys.executable, "-P", highs_job.__file__], subprocess.PIPE
    child = subprocess.Popen(command, stdin=pipe, stdout=pipe)
    try:
        watched(lambda: _converse(child, job, hear), run, meanwhile)
    finally:
        child.kill()
        child.wait()
    return latest


def _converse(child: "subprocess.Popen[bytes]", job: Job, hear: Callable[[News], None]) -> None:
    """Until the child ends. If it dies early, what it had told still stands."""
    assert child.stdin is not None
    assert child.stdout is not None
    with suppress(EOFError, OSError, pickle.UnpicklingError), child.stdin, child.stdout:
        pickle.dump(job, child.stdin)
        child.stdin.flush()
        while True:
            hear(pickle.load(child.stdout))
