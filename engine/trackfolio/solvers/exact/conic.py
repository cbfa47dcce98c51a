"""Quadratic and conic programmes in Clarabel."""

import clarabel
import numpy as np
from scipy import sparse

from trackfolio.solvers.exact.programme import Programme, Solution
from trackfolio.solvers.exact.watch import watched
from trackfolio.solvers.run import Run

SMALL = 5_000
# Clarabel holds the GIL while it reads and orders a programme, at about this pace.
ENTRIES_A_SECOND = 1e6
MOST_ENTRIES = 600_000


def solve_conic(programme: Programme, run: Run) -> Solution:
    p = programme
    size = p.matrix.nnz + p.hessian.nnz // 2
    if size > min(MOST_ENTRIES, ENTRIES_A_SECOND * run.remaining / 3):
        return Solution("stopped")
    # Clarabel has no bounds, so they join the rows. Its slack is the side minus the row.
    height, width = p.matrix.shape
    floor, ceiling = np.append(p.floor, p.lower), np.append(p.ceiling, p.upper)
    conic = np.concatenate([np.empty(0, int), *(cone.rows for cone in p.cones)])
    equal = floor == ceiling
    above, below = (np.flatnonzero(np.isfinite(side) & ~equal) for side in (floor, ceiling))
    equal[conic] = False
    order = np.concatenate([np.flatnonzero(equal), below, above, conic])
    signs = np.where(np.arange(len(order)) < equal.sum() + len(below), 1.0, -1.0)
    stacked = sparse.vstack([p.matrix.tocsr(), sparse.eye_array(width, format="csr")], "csr")[order]
    stacked.data *= np.repeat(signs, np.diff(stacked.indptr))
    cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(len(above) + len(below))]
    cones += [
        clarabel.PowerConeT(cone.power) if cone.power else clarabel.SecondOrderConeT(len(cone.rows))
        for cone in p.cones
    ]
    sides = np.where(signs > 0, ceiling[order], -floor[order])
    hessian = sparse.triu(p.hessian, format="csc")
    solver = clarabel.DefaultSolver(hessian, p.cost, stacked.tocsc(), sides, cones, _settings(size))
    solver.set_termination_callback(lambda _: bool(run.interrupted()))
    found = solver.solve() if size <= SMALL else watched(solver.solve, run)
    if found is None:
        return Solution("stopped")
    values = np.array(found.x)
    multipliers = np.bincount(order, -signs * np.array(found.z), height + width)[:height].astype(
        float
    )
    if not (np.isfinite(values).all() and np.isfinite(multipliers).all()):
        return Solution("stopped")
    if "PrimalInfeasible" in str(found.status):
        return Solution("infeasible" if p.is_refuted_by(multipliers) else "stopped")
    bound = p.dual_bound(multipliers, values)
    return Solution("stopped" if run.interrupted() else "solved", values, bound, found.iterations)


def _settings(size: int) -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    settings.direct_solve_method = "qdldl" if size <= 4 * SMALL else "faer"
    return settings
