"""The problem without its lots, whose answer is a start for the search on them."""

from dataclasses import replace

import numpy as np

from trackfolio.constraints.lots.rules import cash_limit
from trackfolio.data.arrays import Floats
from trackfolio.model.cells import cell_around
from trackfolio.model.charge import Charge
from trackfolio.problem.problem import Problem
from trackfolio.solvers.base import Solver
from trackfolio.solvers.exact.continuous import minimise
from trackfolio.solvers.exact.objective import can_state
from trackfolio.solvers.exact.portfolio import Cash
from trackfolio.solvers.lots.tuning import TUNING
from trackfolio.solvers.run import Outcome, Run, Tracker


class Divisible(Problem):
    """The problem without its lots, for a solver. `whole` is the problem with them."""

    def __init__(self, whole: Problem) -> None:
        super().__init__(whole.market, whole.terms.model_copy(update={"lots": None}))
        self.whole = whole


class WholeOnly(Tracker):
    """Passes on a solver's progress, but no value that whole lots have not reached."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem = problem
        self._run = run

    def note(
        self, iteration: int, score: float | None, weights: Floats | None, bound: float | None
    ) -> None:
        whole = weights is not None and self._problem.rules[0].check(weights).satisfied
        if weights is not None and whole and self._problem.verify(weights):
            self._run.report(iteration, score, weights)
        else:
            self._run.report(iteration)


def solve_divisible(solver: Solver, divisible: Divisible, run: Run) -> Outcome:
    """The solver's answer, less what it proved: cash can beat its bound and end its conflict."""
    outcome = solver.solve(divisible, replace(run, tracker=WholeOnly(divisible.whole, run)))
    return replace(outcome, bound=None, infeasible=False)


def funded(problem: Problem, weights: Floats, run: Run) -> Floats:
    """Fully invested weights, changed to pay their costs and to leave the cash that helps."""
    owed = -problem.funding.cash(weights)
    max_cash = cash_limit(problem.rules)
    lot = np.median(problem.funding.grid.steps)
    if owed + max_cash > TUNING.many_lots * lot and not problem.drifts and can_state(problem.form):
        best = _best_on_same_assets(problem, weights, max_cash, run)
        if best is not None:
            return best
    bought = np.maximum(weights - np.maximum(problem.holdings.weights, 0), 0)
    return weights - bought * np.clip(owed / (bought.sum() or 1.0), 0, 1)


def _best_on_same_assets(
    problem: Problem, weights: Floats, max_cash: float, run: Run
) -> Floats | None:
    held = problem.holdings.weights
    costs = problem.costs
    box = cell_around(problem.region, weights, costs)
    if costs:
        # With each trade's direction and rate fixed, no cash can be hidden in costs.
        box.low = np.where(weights >= held, np.maximum(box.low, held), box.low)
        box.high = np.where(weights <= held, np.minimum(box.high, held), box.high)
        impact = costs.quadratic * np.abs(weights - held)
        paid = costs.given(weights != held).constant
        costs = Charge.of(held, buy=costs.buy + impact, sell=costs.sell + impact, constant=paid)
    return minimise(box, problem.form, problem.penalty, run, cash=Cash(max_cash, costs)).rough
