"""The optimum of a convex form over a box."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trackfolio.constraints.rule import Rule
from trackfolio.data.arrays import Floats
from trackfolio.model.cells import is_empty
from trackfolio.model.charge import Charge
from trackfolio.model.form import Form
from trackfolio.model.region import Region
from trackfolio.solvers.exact.conic import solve_conic
from trackfolio.solvers.exact.dense import solve_dense, suits
from trackfolio.solvers.exact.objective import Objective
from trackfolio.solvers.exact.portfolio import Cash, Portfolio
from trackfolio.solvers.exact.programme import Programme, Solution
from trackfolio.solvers.exact.settle import obeys, settlements
from trackfolio.solvers.exact.simplex import solve_linear
from trackfolio.solvers.run import Run

# Building a programme cannot be interrupted, and takes about 100 bytes for each matrix entry.
MOST_ENTRIES = 3_000_000
ENTRIES_A_SECOND = 3e6
# From here on, dense linear algebra beats the sparse solvers.
DENSE_ENTRIES = 30_000


@dataclass(frozen=True, eq=False)
class Optimum:
    """A solver's weights, not yet settled, and a valid bound."""

    rough: Floats | None = None
    bound: float | None = None
    infeasible: bool = False
    iterations: int = 0


def is_within_reach(box: Region, form: Form | None, run: Run) -> bool:
    """Whether there is the time and the memory to try."""
    height = len(box.rows) + sum(len(cap.risk.target) for cap in box.risk_caps)
    height += len(form.target) if form else 0
    entries = height * int(np.count_nonzero((box.low != 0) | (box.high != 0)))
    return entries <= min(MOST_ENTRIES, ENTRIES_A_SECOND * run.remaining) and not run.interrupted()


def minimise(
    box: Region,
    form: Form | None,
    penalty: Charge | None,
    run: Run,
    *,
    cash: Cash | None = None,
    residual: float | None = None,
) -> Optimum:
    """Without a form, any point of the box will do."""
    if is_empty(box):
        return Optimum(infeasible=True)
    if not is_within_reach(box, form, run):
        return Optimum()
    portfolio = Portfolio(box, cash)
    objective = Objective(portfolio, form, penalty, residual) if form else None
    solution = _solve(portfolio.programme, run)
    if solution.values is None:
        return Optimum(infeasible=solution.status == "infeasible")
    rough = portfolio.weights_of(solution.values)
    bound = objective.score_bound(solution.bound) if objective else None
    # A box that is empty by less than the verifier's tolerance has any bound one likes.
    if form and bound is not None:
        score = _score(np.clip(rough, box.low, box.high), form, penalty)
        bound = bound if bound <= score + 1e-4 * abs(score) + form.rounding_error(rough) else None
    return Optimum(rough, bound, iterations=solution.iterations)


def _score(weights: Floats, form: Form, penalty: Charge | None) -> float:
    return form.value(weights) + (penalty.total(weights) if penalty else 0.0)


def _solve(programme: Programme, run: Run) -> Solution:
    if programme.matrix.nnz >= DENSE_ENTRIES and suits(programme):
        solution = solve_dense(programme, run)
        if solution.status != "stopped" or run.interrupted():
            return solution
    if programme.is_linear:
        solution = solve_linear(programme, run)
        if solution.status != "stopped" or run.interrupted():
            return solution
    return solve_conic(programme, run)


def settle(
    box: Region,
    rough: Floats | None,
    mandate: Sequence[Rule],
    form: Form | None = None,
    penalty: Charge | None = None,
) -> Floats | None:
    """The tidiest weights near `rough` that obey the mandate and give up nothing that matters."""
    if rough is None:
        return None
    valid = (w for w in settlements(box, rough, form, penalty) if obeys(mandate, w, box.budget))
    if form is None:
        return next(valid, None)
    scored = [(_score(w, form, penalty), w) for w in valid]
    best = min((score for score, _ in scored), default=0.0)
    noise = 1e-9 * abs(best) + 1e-15 * abs(form.value(np.zeros(len(rough))))
    return next((w for score, w in scored if score <= best + noise), None)
