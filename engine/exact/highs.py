"""Linear and mixed-integer programmes in HiGHS."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus as Status
from scipy import sparse

from engine.arrays import Floats, Ints
from engine.exact.programme import Programme, Solution
from engine.exact.watch import watched
from engine.run import Run

SIMPLEX = {
    "presolve": "off",
    "solver": "simplex",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
# Presolve has given false proofs, and finds little to remove from these models.
BRANCHING = {"presolve": "off", "mip_abs_gap": 0.0, "mip_rel_gap": 2e-5}
# Below this many entries a solve ends before anyone could wish to stop it.
SMALL = 5_000


def _loaded(
    cost: Floats,
    bounds: tuple[Floats, Floats],
    matrix: sparse.csc_array,
    sides: tuple[Floats, Floats],
    options: dict[str, Any],
    integer: np.ndarray | None = None,
    offset: float = 0.0,
) -> highspy.Highs:
    if not (np.isfinite(cost).all() and np.isfinite(matrix.data).all()):
        raise FloatingPointError("HiGHS would call a programme with NaN in it optimal")
    highs = highspy.Highs()
    fixed = {"output_flag": False, "threads": 1, "small_matrix_value": 1e-12}
    for name, value in (fixed | options).items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses the option {name} = {value}")
    kinds = np.zeros(len(cost), np.int32) if integer is None else integer.astype(np.int32)
    shape = len(cost), len(sides[0]), matrix.nnz
    by_column, minimise = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
    entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    arguments = *shape, by_column, minimise, offset, cost, *bounds, *sides, *entries, kinds
    highs.passModel(*arguments)
    return highs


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
        np.append(body.data, -np.ones(len(capped))),
        np.append(body.indices, capped),
        np.append(body.indptr, body.nnz + 1 + np.arange(len(capped))),
    )
    highs = _loaded(
        np.append(body @ base - sides, (p.upper[kept] - base)[capped]),
        (np.append(low, np.zeros(len(capped))), np.append(high, np.full(len(capped), np.inf))),
        sparse.csc_array(entries, shape=(len(kept), len(owner) + len(capped))),
        (np.where(free, p.cost[kept], -np.inf), p.cost[kept]),
        SIMPLEX | {"time_limit": run.remaining + 1e-3},
    )
    if matrix.nnz <= SMALL:
        highs.run()
    else:
        highs.cbSimplexInterrupt.subscribe(_stopper(run))
        if watched(highs.run, run) is None:
            return Solution("stopped")
    status, iterations = highs.getModelStatus(), highs.getInfo().simplex_iteration_count
    if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
        ray = np.bincount(owner, highs.getPrimalRay()[2][: len(owner)])
        return Solution("infeasible" if p.is_refuted_by(ray) else "stopped")
    if status != Status.kOptimal:
        return Solution("stopped", iterations=iterations)
    found, values = highs.getSolution(), np.zeros(len(p.cost))
    values[kept] = base - np.array(found.row_dual)
    multipliers = np.bincount(owner, found.col_value[: len(owner)])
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


@dataclass(eq=False)
class Standing:
    """Where a branch and bound stands. HiGHS's thread writes it, and the caller's reads it."""

    values: Floats | None = None
    bound: float = -np.inf
    iterations: int = 0

    def note_bound(self, event: Any) -> None:
        self.bound = event.data_out.mip_dual_bound
        self.iterations = event.data_out.mip_node_count

    def note_solution(self, event: Any) -> None:
        self.values = np.array(event.data_out.mip_solution)


def solve_mixed(
    programme: Programme,
    run: Run,
    *,
    start: tuple[Ints, Floats] | None = None,
    tolerance: float = 1e-7,
    nodes: int | None = None,
    on_progress: Callable[[Standing], None] | None = None,
) -> Solution:
    """Branch and bound. `start` gives the integer columns' values, and HiGHS finds the rest."""
    p, standing = programme, Standing()
    options = BRANCHING | {
        "time_limit": run.remaining + 1e-3,
        "mip_feasibility_tolerance": tolerance,
        "mip_max_nodes": nodes or highspy.kHighsIInf,
    }
    sides = p.floor, p.ceiling
    highs = _loaded(p.cost, (p.lower, p.upper), p.matrix, sides, options, p.integer, p.offset)
    if start is not None and len(start[0]):
        highs.setSolution(len(start[0]), start[0].astype(np.int32), start[1])
    for hook in (highs.cbMipInterrupt, highs.cbSimplexInterrupt):
        hook.subscribe(_stopper(run))
    highs.cbMipInterrupt.subscribe(standing.note_bound)
    highs.cbMipImprovingSolution.subscribe(standing.note_solution)
    if watched(highs.run, run, (lambda: on_progress(standing)) if on_progress else None) is None:
        return Solution("stopped", standing.values, standing.bound, standing.iterations)
    status, info = highs.getModelStatus(), highs.getInfo()
    count = max(info.mip_node_count, 0)
    if status == Status.kInfeasible:
        return Solution("infeasible", iterations=count)
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if found else standing.values
    if status == Status.kOptimal:
        bound = info.mip_dual_bound if p.integer.any() else info.objective_function_value
        return Solution("solved", values, bound, count)
    limited = status in (Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit)
    bound = info.mip_dual_bound if limited and p.integer.any() and count else standing.bound
    return Solution("stopped", values, bound, count)
