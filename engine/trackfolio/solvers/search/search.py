"""The search as a whole: local searches from bred starts, with a bound and a rescue on the side."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.model.form import Form
from trackfolio.model.results import Agreement, StopReason
from trackfolio.problem.certificate import Certificate
from trackfolio.problem.problem import Problem
from trackfolio.solvers.control import Control
from trackfolio.solvers.exact.convex import relaxation_bound
from trackfolio.solvers.exact.milp import find_feasible
from trackfolio.solvers.run import Outcome, Run
from trackfolio.solvers.search.local import LocalSearch
from trackfolio.solvers.search.pool import ThreadPool
from trackfolio.solvers.search.population import AGREEMENT, Population
from trackfolio.solvers.search.scaled import ScaledProblem
from trackfolio.solvers.search.solutions import Solution, Start
from trackfolio.solvers.search.tuning import TUNING

# The share of the time that one thread may spend on the relaxation's bound.
BOUND_SHARE = 0.2
# A bound takes about a second a million cells. A short run does not start one that it cannot end.
BOUND_SPEED = 1e6
SHORT_SECONDS = 0.5


@dataclass(frozen=True, eq=False)
class TaskResult:
    """What one task found. The weights have passed the verifier."""

    solution: Solution | None = None
    weights: Floats | None = None
    score: float = np.inf
    bound: float | None = None
    # Set only with a proof.
    infeasible: bool = False


class Search:
    """Minimises `form` and the problem's penalty over its region, from `start` if one is given."""

    def __init__(
        self,
        problem: Problem,
        form: Form,
        run: Run,
        start: Floats | None = None,
        wants_bound: bool = False,
    ) -> None:
        self._problem = problem
        self._run = run
        self._seconds = run.remaining
        self._scaled = ScaledProblem.of(form, problem.region, problem.penalty)
        holdings = problem.holdings.weights
        if start is None and holdings.any():
            trading_counts = bool(problem.region.caps or problem.penalty)
            self._population = Population(self._scaled, holdings, every_time=trading_counts)
        else:
            self._population = Population(self._scaled, start, every_time=False)
        # Not trading is the answer to beat, if the mandate allows it.
        given = [self._judge(weights) for weights in (start, holdings) if weights is not None]
        self._best = min(given, key=lambda result: result.score)
        # Only a solution below this value is worth finishing and verifying.
        self._to_beat = np.inf
        # The best score of a solution, as opposed to a given portfolio.
        self._best_found = np.inf
        self._walks = 0
        self._rescue_begun = False
        self._infeasible = False
        self._bound: float | None = None
        self._certificate: Certificate | None = None
        needed = min(form.matrix.size / BOUND_SPEED / BOUND_SHARE, SHORT_SECONDS)
        self._wants_bound = wants_bound and self._seconds >= needed

    def solve(self) -> Outcome:
        self.report()
        iterations = ThreadPool(self, self._run).run()
        self.report()
        return Outcome(
            weights=self._best.weights,
            stop_reason=self._stop_reason(),
            bound=self._bound,
            infeasible=self._infeasible and self._best.weights is None,
            iterations=iterations,
            agreement=self._agreement(),
        )

    def new_worker(self, stop: Ints, abort: Ints) -> LocalSearch:
        return LocalSearch(self._scaled, stop, abort)

    def task(self, index: int) -> Callable[[LocalSearch], TaskResult] | None:
        if self._is_proved or self._gap_suffices or self._has_converged:
            return None
        random = np.random.default_rng([self._run.seed, index])
        elapsed = self._elapsed_share
        if self._best.weights is None:
            late = self._walks > 0 and elapsed > TUNING.rescue_share
            if (late or index >= TUNING.rescue_after) and not self._rescue_begun:
                self._rescue_begun = True
                return partial(self._rescue, random)
        elif self._wants_bound and self._walks:
            self._wants_bound = False
            run = self._run.quiet().part(BOUND_SHARE * self._seconds)
            return lambda _: TaskResult(bound=relaxation_bound(self._problem, run))
        hurried = self._walks > 0 and elapsed > TUNING.seeding_share
        start = self._population.breed(random, hurried)
        return partial(self._improve, start, self._to_beat, random)

    def merge(self, result: TaskResult) -> None:
        if solution := result.solution:
            self._walks += 1
            self._population.add(solution)
            self._best_found = min(self._best_found, result.score)
            if result.weights is not None:
                margin = TUNING.drift_margin if self._problem.drifts else -1e-6
                self._to_beat = min(self._to_beat, solution.value + margin * solution.unit)
        if result.score < self._best.score:
            self._best = result
            self.report()
        if result.bound is not None:
            self._bound = result.bound
        self._infeasible |= result.infeasible
        is_news = result is self._best or result.bound is not None
        if is_news and self._best.weights is not None:
            self._certificate = self._problem.certificate(self._best.weights, self._bound)

    def report(self) -> None:
        self._run.report(self._walks, self._best.score, self._best.weights, self._bound)

    def _agreement(self) -> Agreement | None:
        """None if the answer is a given portfolio that the populations did not reach."""
        best = self._best
        reached = self._best_found <= best.score + AGREEMENT * abs(best.score)
        return self._population.agreement if best.weights is not None and reached else None

    def _stop_reason(self) -> StopReason:
        if self._is_proved:
            return "proved"
        if self._gap_suffices or self._has_converged:
            return "converged"
        return self._run.interrupted() or "max_iterations"

    @property
    def _is_proved(self) -> bool:
        return self._infeasible or (self._certificate is not None and self._certificate.optimal)

    @property
    def _gap_suffices(self) -> bool:
        gap = self._certificate.gap if self._certificate else None
        return gap is not None and self._run.gap is not None and gap <= self._run.gap

    @property
    def _has_converged(self) -> bool:
        solution = self._population.best
        if self._best.weights is None or solution is None:
            return False
        scaled = self._scaled
        convex = scaled.is_convex and not scaled.has_discrete_pieces and not self._problem.drifts
        # Then a local optimum is the global one, unless the count binds.
        is_global = convex and solution.feasible and not scaled.count_binds(solution.weights)
        if is_global and self._walks >= 2:
            return True
        return self._population.converged

    @property
    def _elapsed_share(self) -> float:
        """0 in a repeatable run, where no decision may depend on the clock."""
        if self._run.max_iterations is not None:
            return 0.0
        return 1 - self._run.remaining / max(self._seconds, 1e-9)

    def _improve(
        self, start: Start, to_beat: float, random: np.random.Generator, local: LocalSearch
    ) -> TaskResult:
        solution = local.improve(start, random)
        if solution is None or not solution.feasible or solution.value >= to_beat:
            return TaskResult(solution)
        return replace(self._judge(local.weights.finish(solution)), solution=solution)

    def _rescue(self, random: np.random.Generator, local: LocalSearch) -> TaskResult:
        """Branch and bound looks for any feasible portfolio, or for a proof that there is none."""
        run = replace(self._run.quiet(), max_iterations=None)
        if self._run.max_iterations is None:
            run = replace(run, control=Control(1, self._rescue_is_needless))
        outcome = find_feasible(self._problem, run)
        if outcome.weights is None:
            return TaskResult(infeasible=outcome.infeasible)
        rescued = self._judge(outcome.weights)
        start = self._population.breeder.from_weights(outcome.weights, random)
        improved = self._improve(start, np.inf, random, local)
        if improved.score <= rescued.score:
            return improved
        return replace(rescued, solution=improved.solution)

    def _rescue_is_needless(self) -> bool:
        return self._best.weights is not None or self._run.control.cancelled()

    def _judge(self, weights: Floats) -> TaskResult:
        """The weights with their score, or nothing if they fail the verifier."""
        score = self._problem.score(weights) if self._problem.verify(weights) else np.inf
        return TaskResult(weights=weights, score=score) if score < np.inf else TaskResult()
