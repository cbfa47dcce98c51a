"""Linear programmes in HiGHS."""

from collections.abc import Callable
from typing import Any

import numpy as np
from highspy import HighsModelStatus as Status

from trackfolio.data.arrays import Floats, Ints
from trackfolio.solvers.exact.highs_job import load
from trackfolio.solvers.exact.programme import Programme, Solution
from trackfolio.solvers.exact.watch import watched
from trackfolio.solvers.run import Run

SIMPLEX = {
    "presolve": "off",
    "solver": "simplex",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
# Below this many entries a solve ends before anyone could wish to stop it.
SMALL = 5_000


def _stopper(run: Run) -> Callable[[Any], None]:
    def stop_if_due(event: Any) -> None:
        if run.interrupted():
            event.interrupt()

    return stop_if_due


def solve_linear(programme: Programme, run: Run) -> Solution:
    """The simplex method on the dual, in which a residual is a boxed variable and not a row.

    That leaves one row for each asset, and lets a step pass many kinks of the loss at once.
    """
    p, matrix = programme, programme.matrix
    sides, low, high, owner = _multiplier_columns(p)
    # A column in one equality row, with no upper bound, only bounds that row's multiplier.
    lone = np.flatnonzero((np.diff(matrix.indptr) == 1) & np.isfinite(p.lower) & np.isinf(p.upper))
    lone = lone[(p.floor == p.ceiling)[matrix.indices[matrix.indptr[lone]]] & (p.lower[lone] == 0)]
    row, entry = matrix.indices[matrix.indptr[lone]], matrix.data[matrix.indptr[lone]]
    np.minimum.at(high, row[entry > 0], (p.cost[lone] / entry)[entry > 0])
    np.maximum.at(low, row[entry < 0], (p.cost[lone] / entry)[entry < 0])
    kept = np.setdiff1d(np.arange(len(p.cost)), lone, assume_unique=True)
    free = np.isinf(p.lower[kept])
    base = np.where(free, 0.0, p.lower[kept])
    capped = np.flatnonzero(np.isfinite(p.upper[kept]))
    body = matrix[:, kept].tocsr()[owner]
    entries = (
        np.append(body.indptr, body.nnz + 1 + np.arange(len(capped))),
        np.append(body.indices, capped),
        np.append(body.data, -np.ones(len(capped))),
    )
    extra = np.zeros(len(capped))
    highs = load(
        {
            "cost": np.append(body @ base - sides, (p.upper[kept] - base)[capped]),
            "bounds": (np.append(low, extra), np.append(high, extra + np.inf)),
            "entries": entries,
            "sides": (np.where(free, p.cost[kept], -np.inf), p.cost[kept]),
            "options": SIMPLEX | {"time_limit": run.remaining + 1e-3},
        }
    )
    if matrix.nnz <= SMALL:
        highs.run()
    else:
        highs.cbSimplexInterrupt.subscribe(_stopper(run))
        if watched(highs.run, run) is None:
            return Solution("stopped")
    status, iterations = highs.getModelStatus(), highs.getInfo().simplex_iteration_count
    if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
        direction = highs.getPrimalRay()[2]  # type: ignore[attr-defined]
        ray = np.bincount(owner, direction[: len(owner)]).astype(float)
        return Solution("infeasible" if p.is_refuted_by(ray) else "stopped")
    if status != Status.kOptimal:
        return Solution("stopped", iterations=iterations)
    found, values = highs.getSolution(), np.zeros(len(p.cost))
    values[kept] = base - np.array(found.row_dual)
    multipliers = np.bincount(owner, found.col_value[: len(owner)]).astype(float)
    return Solution("solved", values, p.dual_bound(multipliers, values), iterations)


def _multiplier_columns(p: Programme) -> tuple[Floats, Floats, Floats, Ints]:
    """Each multiplier's side, bounds and row. A row with two different sides has two."""
    equal, floored = p.floor == p.ceiling, np.isfinite(p.floor)
    second = np.flatnonzero(floored & np.isfinite(p.ceiling) & ~equal)
    return (
        np.append(np.where(floored, p.floor, p.ceiling), p.ceiling[second]),
        np.append(np.where(floored & ~equal, 0.0, -np.inf), np.full(len(second), -np.inf)),
        np.append(np.where(floored, np.inf, 0.0), np.zeros(len(second))),
        np.append(np.arange(len(equal)), second),
    )
