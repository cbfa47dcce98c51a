"""From a continuous portfolio to the best whole lots near it."""

from dataclasses import replace

import numpy as np

from trackfolio.constraints.lots.rules import OVERDRAFT, cash_limit
from trackfolio.data.arrays import Floats
from trackfolio.model.cells import cell_around
from trackfolio.model.charge import Charge
from trackfolio.model.results import StopReason
from trackfolio.problem.problem import Problem
from trackfolio.solvers.exact.continuous import minimise
from trackfolio.solvers.exact.convex import relaxation_bound
from trackfolio.solvers.exact.objective import can_state
from trackfolio.solvers.exact.portfolio import Cash
from trackfolio.solvers.exact.watch import portion
from trackfolio.solvers.lots.descent import Descent
from trackfolio.solvers.lots.integer import judge_lots
from trackfolio.solvers.lots.ledger import Ledger
from trackfolio.solvers.run import Outcome, Run

# Kicks without a better portfolio before the search gives up, and the most in all.
PATIENCE, MOST_KICKS = 40, 400
# A stopped solve still owes its best portfolio, and that has to be rounded.
GRACE_SECONDS = 0.12
BOUND_SECONDS = 2.0


def round_to_lots(problem: Problem, outcome: Outcome, run: Run) -> Outcome:
    """Whole lots that keep to every constraint, or a proof that there are none, or neither.

    What the outcome proved is dropped, since cash can beat its bound and resolve its conflict.
    Weights that are whole and feasible already never come back worse.
    """
    limit, rules = cash_limit(problem.rules), problem.negotiable
    ledger = Ledger(problem.region, problem.funding.grid, problem.costs, limit)
    cash, bound = Cash(limit, problem.costs), None
    if outcome.bound is not None:
        bound = relaxation_bound(problem, portion(run, 1 / 2, BOUND_SECONDS), cash)
    search = Search(Descent(problem, ledger, run.seed), run, outcome.iterations, bound)
    if outcome.weights is not None and not ledger.is_stuck:
        search.offer(outcome.weights)
        search.around(_funded(problem, outcome.weights, cash, portion(run, 1 / 3)))
    if search.best is None:
        verdict = judge_lots(problem, rules, run)
        if verdict.impossible:
            return Outcome(None, "proved", infeasible=True)
        if verdict.weights is not None:
            search.offer(verdict.weights)
            search.around(verdict.weights)
    reason: StopReason = "converged" if outcome.stop_reason == "proved" else outcome.stop_reason
    reason = "proved" if search.is_proved else run.interrupted() or search.cut_short or reason
    return replace(outcome, weights=search.best, stop_reason=reason, bound=bound, infeasible=False)


class Search:
    """Iterated local search, which keeps the best portfolio that the verifier has passed."""

    def __init__(self, descent: Descent, run: Run, iteration: int, bound: float | None) -> None:
        self._descent, self._run, self._iteration = descent, run, iteration
        self._bound, self._score = -np.inf if bound is None else bound, np.inf
        self.best: Floats | None = None
        self.cut_short: StopReason | None = None

    @property
    def is_proved(self) -> bool:
        return self.best is not None and self._score - self._bound <= 2e-5 * abs(self._score)

    def offer(self, weights: Floats) -> None:
        problem, grid = self._descent.problem, self._descent.grid
        weights = grid.weights(grid.counts(weights))
        if problem.verify(weights) and (score := problem.score(weights)) < self._score:
            self.best, self._score = weights, score
            self._run.report(self._iteration, score, weights)

    def around(self, weights: Floats) -> None:
        descent, counts = self._descent, self._descent.grid.counts(weights)
        # Until there is a portfolio, half of the time is kept for the integer programme.
        early = portion(self._run, 1 / 2)
        descent.start(counts)
        standing, stale = (np.inf, np.inf), 0
        for kicks in range(MOST_KICKS):
            run = early if self.best is None and descent.breach else self._run
            descent.descend(run)
            if descent.breach and not kicks and self.best is None:
                descent.descend(Run.lasting(GRACE_SECONDS))
            stale += 1
            if descent.beats(standing):
                counts, standing, stale = descent.counts, descent.standing, 0
                self.offer(descent.pricer.weights)
            self.cut_short = (early if self.best is None else self._run).interrupted()
            if stale >= PATIENCE or self.cut_short or self.is_proved:
                return
            descent.start(counts)
            descent.kick()


def _funded(problem: Problem, weights: Floats, cash: Cash, run: Run) -> Floats:
    """The best continuous weights on the same assets, once costs are paid and cash is allowed."""
    held, costs = problem.holdings.weights, problem.costs
    if not problem.drifts and can_state(problem.form):
        box = cell_around(problem.region, weights, costs)
        if costs:
            # With each trade's direction and rate fixed, no cash can be hidden in costs.
            box.low = np.where(weights >= held, np.maximum(box.low, held), box.low)
            box.high = np.where(weights <= held, np.minimum(box.high, held), box.high)
            impact = costs.quadratic * np.abs(weights - held)
            paid = costs.given(weights != held).constant
            linear = Charge.of(
                held, buy=costs.buy + impact, sell=costs.sell + impact, constant=paid
            )
            cash = Cash(cash.limit, linear)
        rough = minimise(box, problem.form, problem.penalty, run, cash=cash).rough
        if rough is not None:
            return rough
    owed, bought = -problem.funding.cash(weights), np.maximum(weights - np.maximum(held, 0), 0)
    return weights - bought * np.clip(owed / (bought.sum() or 1.0), 0, 1)


def why_nothing_is_held(problem: Problem) -> str:
    grid, holdable = problem.funding.grid, problem.region.holdable
    needed = np.where(holdable | ~holdable.any(), problem.funding.outlays, np.inf)
    i = int(needed.argmin())
    if needed[i] <= problem.funding.budget + OVERDRAFT:
        return "Nothing is held: no whole lots that the constraints allow were found to beat cash."
    lot, total = grid.steps[i] * grid.budget, needed[i] * grid.budget
    fees = f" ({lot:,.10g} and {total - lot:,.6g} of costs)" if total > lot else ""
    return (
        f"Nothing is held: the cheapest lot, {grid.sizes[i]:.0f} of {problem.market.assets[i]!r}, "
        f"needs {total:,.10g}{fees}, and the budget is {grid.budget:,.10g}."
    )
