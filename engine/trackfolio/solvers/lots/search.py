"""Runs of annealing in rounds of growing length, and the best portfolio that they have found."""

from functools import cached_property

import numpy as np

from trackfolio.constraints.lots.rules import cash_limit
from trackfolio.data.arrays import Floats
from trackfolio.model.results import StopReason
from trackfolio.problem.problem import Problem
from trackfolio.solvers.lots.annealer import Annealer
from trackfolio.solvers.lots.lattice import LotProblem
from trackfolio.solvers.lots.tuning import TUNING, Plan
from trackfolio.solvers.run import Run


def is_close_enough(
    problem: Problem, weights: Floats | None, bound: float | None, run: Run
) -> bool:
    """Whether the bound proves the weights optimal, or within the gap that the run asks for."""
    certificate = None if weights is None else problem.certificate(weights, bound)
    if certificate is None or certificate.gap is None:
        return False
    return certificate.optimal or certificate.gap <= (run.gap or 0.0)


class LotSearch:
    """`best` has passed the verifier. It starts as today's holdings, if they do."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem = problem
        self.run = run
        self.best: Floats | None = None
        self.score = np.inf
        self.bound: float | None = None
        self.iterations = 0
        self._grid = problem.funding.grid
        self._lots = LotProblem.of(
            problem.region, problem.funding, cash_limit(problem.rules), problem.penalty
        )
        self._annealer = Annealer(self._lots, problem.form, run.seed)
        self._assets = max(len(self._lots.lattice.movable), 1)
        self._first_length = TUNING.first_moves * self._assets
        self._moves_at_gain = 0
        self.is_done = False
        self._last = self._grid.counts(problem.holdings.weights)
        if problem.holdings.given:
            self.offer(problem.holdings.weights)

    def offer(self, weights: Floats) -> bool:
        """Keep the nearest whole lots if they are the best so far. Returns whether they verify."""
        weights = self._grid.weights(self._grid.counts(weights))
        if not self.problem.verify(weights):
            return False
        score = self.problem.score(weights)
        if score < self.score:
            if score + TUNING.gain * abs(score) < self.score:
                self._moves_at_gain = self._annealer.moves
            self.best = weights
            self.score = score
            self.is_done = is_close_enough(self.problem, weights, self.bound, self.run)
            self.run.report(self.iterations, score, weights)
        return True

    def raise_bound(self, bound: float | None) -> None:
        if bound is not None and (self.bound is None or bound > self.bound):
            self.bound = bound
            self.is_done = is_close_enough(self.problem, self.best, bound, self.run)
            self.run.report(self.iterations, bound=min(bound, self.score))

    def find_feasible(
        self,
        run: Run,
    ) -> None:
        """Anneal until there is a portfolio, if there is none."""
        for attempt in range(TUNING.feasibility_runs):
            if self.best is None:
                moves = int(self._first_length * TUNING.growth**attempt)
                self._anneal(self._last, TUNING.feasibility_plan, moves, run, any_will_do=True)

    def round(self, weights: Floats) -> None:
        """Look for whole lots near continuous weights."""
        self.offer(weights)
        start = self._grid.counts(weights)
        is_late = self.run.interrupted() or self.run.remaining < TUNING.grace_seconds
        run = self._grace if is_late else self.run
        moves = TUNING.first_moves * max(int(np.count_nonzero(start)), TUNING.least_rounded)
        for plan in TUNING.rounding_plans:
            self._anneal(start, plan, moves, run)

    def explore(self, briefly: bool) -> StopReason:
        """Anneal from the best portfolio, until many moves have brought no gain."""
        per_asset = TUNING.brief_patience if briefly else TUNING.patience * self._assets
        idle_moves = max(per_asset * self._assets, TUNING.least_patience)
        most_moves = (self.run.max_iterations or np.inf) * TUNING.moves_an_iteration
        length = float(self._first_length)
        while True:
            for plan in TUNING.plans:
                moves = self._annealer.moves
                if self.is_done:
                    return (
                        "proved" if self.problem.is_proved(self.best, self.bound) else "converged"
                    )
                if reason := self.run.interrupted():
                    return reason
                if self._lots.is_stuck or moves > self._moves_at_gain + idle_moves:
                    return "converged"
                if moves >= most_moves:
                    return "max_iterations"
                start = self._last if self.best is None else self._grid.counts(self.best)
                self._anneal(start, plan, int(length), self.run)
            length *= TUNING.growth

    @cached_property
    def _grace(self) -> Run:
        """The time for rounding after a stop. It starts when first needed, and is given once."""
        return Run.lasting(TUNING.grace_seconds)

    def _anneal(
        self, start: Floats, plan: Plan, moves: int, run: Run, any_will_do: bool = False
    ) -> None:
        if self._lots.is_stuck or self.is_done or run.interrupted():
            return
        if self.problem.drifts:
            self._follow_drift(start)
        for score, counts in self._annealer.run(start, plan, moves):
            self._consider(score, counts)
            self.run.report(self.iterations)
            if self.is_done or run.interrupted() or (any_will_do and self.best is not None):
                break
        self._last = self._annealer.counts

    def _consider(self, score: float, counts: Floats) -> None:
        """Offer a slice's best, if the kernel's score for it makes that worth the time."""
        if np.isinf(score):
            return
        if self.problem.drifts:
            # The kernel's score is a tangent's, so every slice's best is judged.
            self.offer(self._grid.weights(counts))
            self._annealer.forget()
        elif score < self.score and not self.offer(self._grid.weights(counts)):
            self._annealer.forget()

    def _follow_drift(self, counts: Floats) -> None:
        """Drifting weights have no form, so a run takes that of their tangent where it starts."""
        weights = self._grid.weights(counts)
        if weights.sum() > 1e-6 and np.isfinite(self.problem.score(weights)):
            self._annealer.aim_at(self.problem.form_near(weights))
