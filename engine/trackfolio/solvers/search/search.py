"""The search as a whole: walks from bred starts, with a bound and a rescue on the side."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.model.form import Form
from trackfolio.model.results import StopReason
from trackfolio.problem.problem import Problem
from trackfolio.solvers.control import Control
from trackfolio.solvers.exact.convex import relaxation_bound
from trackfolio.solvers.exact.milp import find_feasible
from trackfolio.solvers.run import Outcome, Run
from trackfolio.solvers.search.crew import Crew
from trackfolio.solvers.search.explorer import Explorer
from trackfolio.solvers.search.finds import Find, Start
from trackfolio.solvers.search.landscape import Landscape
from trackfolio.solvers.search.population import Population

# After this many walks with no feasible portfolio, branch and bound looks for one or for a proof.
RESCUE_AFTER = 8
# The share of the time that one thread may spend on the relaxation's bound.
BOUND_SHARE = 0.2
# A bound takes about a second a million cells. A short run does not start one that it cannot end.
BOUND_SPEED, SHORT_SECONDS = 1e6, 0.5
# After this share of the time, the first population breeds from the fresh starts that it has.
FRESH_SHARE = 0.15
# A drifting portfolio's true value is worth a look this far behind the best on the tangent model.
DRIFT_MARGIN = 0.03


@dataclass(frozen=True, eq=False)
class Harvest:
    """What one task found. The weights have passed the verifier."""

    find: Find | None = None
    weights: Floats | None = None
    score: float = np.inf
    bound: float | None = None
    infeasible: bool = False


class Search:
    def __init__(
        self,
        problem: Problem,
        form: Form,
        run: Run,
        start: Floats | None = None,
        wants_bound: bool = False,
    ) -> None:
        self._problem, self._run, self._seconds = problem, run, run.remaining
        self._landscape = Landscape.of(form, problem.region, problem.penalty)
        held = problem.holdings.weights
        tethered = start is None and bool(problem.region.caps or problem.penalty)
        anchor = held if start is None and held.any() else start
        self._population = Population(self._landscape, anchor, tethered)
        self._best = Harvest() if start is None else self._judge(start)
        self._to_beat = np.inf
        self._bound: float | None = None
        self._infeasible = False
        self._closed = False
        needed = min(form.matrix.size / BOUND_SPEED / BOUND_SHARE, SHORT_SECONDS)
        self._wants_bound = wants_bound and self._seconds >= needed
        self._rescued, self._walks = False, 0

    def solve(self) -> Outcome:
        iterations = Crew(self, self._run).run()
        self.report()
        reason: StopReason | None = "proved" if self._is_proved else None
        if not reason and self._has_converged:
            reason = "converged"
        reason = reason or self._run.interrupted() or "max_iterations"
        infeasible = self._infeasible and self._best.weights is None
        return Outcome(self._best.weights, reason, self._bound, infeasible, iterations)

    @property
    def _is_proved(self) -> bool:
        return self._closed or self._infeasible

    @property
    def _has_converged(self) -> bool:
        if self._best.weights is None:
            return False
        landscape = self._landscape
        plain = landscape.convex and not landscape.lumpy and not self._problem.drifts
        settled = plain and self._walks >= 2 and not landscape.is_full(self._best.weights)
        return settled or self._population.converged

    def tool(self, stop: Ints, abort: Ints) -> Explorer:
        return Explorer(self._landscape, stop, abort)

    def task(self, index: int) -> Callable[[Explorer], Harvest] | None:
        if self._is_proved or self._has_converged:
            return None
        random, elapsed = np.random.default_rng([self._run.seed, index]), self._elapsed_share
        if self._best.weights is None:
            overdue = index >= RESCUE_AFTER or (self._walks and elapsed > 0.2)
            if overdue and not self._rescued:
                self._rescued = True
                return partial(self._rescue, random)
        elif self._wants_bound:
            self._wants_bound = False
            run = self._run.quiet().part(BOUND_SHARE * self._seconds)
            return lambda _: Harvest(bound=relaxation_bound(self._problem, run))
        start = self._population.breed(random, hurried=self._walks > 0 and elapsed > FRESH_SHARE)
        return partial(self._explore, start, self._to_beat, random)

    def merge(self, harvest: Harvest) -> None:
        if find := harvest.find:
            self._walks += 1
            self._population.add(find)
            if harvest.weights is not None:
                margin = DRIFT_MARGIN * find.unit if self._problem.drifts else -1e-6 * find.unit
                self._to_beat = min(self._to_beat, find.value + margin)
        if harvest.score < self._best.score:
            self._best = harvest
            self.report()
        self._bound = self._bound if harvest.bound is None else harvest.bound
        self._infeasible |= harvest.infeasible
        if harvest is self._best or harvest.bound is not None:
            self._closed = self._problem.is_proved(self._best.weights, self._bound)

    def report(self) -> None:
        best = self._best
        self._run.report(self._walks, best.score, best.weights, self._bound)

    @property
    def _elapsed_share(self) -> float:
        """0 in a repeatable run, where no decision may depend on the clock."""
        repeatable = self._run.max_iterations is not None
        return 0.0 if repeatable else 1 - self._run.remaining / max(self._seconds, 1e-9)

    def _explore(
        self, start: Start, to_beat: float, random: np.random.Generator, explorer: Explorer
    ) -> Harvest:
        find = explorer.explore(start, random)
        if find is None or not find.feasible or find.value >= to_beat:
            return Harvest(find)
        return replace(self._judge(explorer.weights.finish(find)), find=find)

    def _rescue(self, random: np.random.Generator, explorer: Explorer) -> Harvest:
        run = self._run.quiet()
        if run.max_iterations is None:
            control = Control(1, lambda: self._best.weights is not None or run_cancelled())
            run_cancelled, run = run.control.cancelled, replace(run, control=control)
        outcome = find_feasible(self._problem, replace(run, max_iterations=None))
        if outcome.weights is None:
            return Harvest(infeasible=outcome.infeasible)
        start = self._population.breeder.given(outcome.weights, random)
        walked, given = self._explore(start, np.inf, random, explorer), self._judge(outcome.weights)
        return walked if walked.score <= given.score else replace(given, find=walked.find)

    def _judge(self, weights: Floats) -> Harvest:
        problem = self._problem
        score = problem.score(weights) if problem.verify(weights) else np.inf
        return Harvest(weights=weights, score=score) if score < np.inf else Harvest()
