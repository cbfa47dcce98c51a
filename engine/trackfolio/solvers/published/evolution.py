"""The generations of a population method. The method itself is a `Method` and its founders."""

from collections.abc import Callable

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.problem.problem import Problem
from trackfolio.solvers.jit.random import random_state
from trackfolio.solvers.published.kernels.layout import DE_MARINGER, GA, Generation, Lots, Method
from trackfolio.solvers.published.kernels.sweep import CHAMPION, sweep
from trackfolio.solvers.published.pacing import Pacer, conclude, searching
from trackfolio.solvers.published.packing import (
    goal_of,
    has_no_choice_of_assets,
    limits_of,
    lots_of,
    work_for,
)
from trackfolio.solvers.published.scope import BOUNDS
from trackfolio.solvers.published.specs import Evolutionary
from trackfolio.solvers.run import Outcome, Run

# Draws the vector of one member of the first population.
Founder = Callable[[np.random.Generator], Floats]


def evolve(
    spec: Evolutionary,
    problem: Problem,
    run: Run,
    method: Method,
    size: tuple[int, int],
    founder: Founder,
    whole: Problem | None = None,
) -> Outcome:
    """Run `size`, a population and a number of generations, or as much of it as time allows.

    `whole` is the same problem in whole lots, to which every candidate is then rounded.
    """
    if has_no_choice_of_assets(problem.region):
        return Outcome(None, "converged")
    members, generations = size[0], min(size[1], run.max_iterations or size[1])
    pacer, done = Pacer(searching(run, spec.polish)), 0
    projects, lots = _projects(spec, problem), lots_of(whole)
    population = Population(problem, method, members, projects, lots, run.seed)
    random = np.random.default_rng(run.seed)
    for start, stop in pacer.slices(members):
        vectors = [_warmed(problem, founder(random), i, random) for i in range(start, stop)]
        population.found(start, np.array(vectors))
    run.report(0, *population.best())
    while done < generations and not pacer.stopped:
        done += population.breed(pacer)
        run.report(done, *population.best())
    reason = pacer.stopped if done < generations and pacer.stopped else "max_iterations"
    weights = population.best()[1]
    if whole and weights is not None:
        grid = whole.funding.grid
        weights = grid.weights(grid.counts(weights))
    return conclude(whole or problem, run, weights, reason, done, spec.polish)


class Population:
    def __init__(
        self, problem: Problem, method: Method, members: int, projects: bool, lots: Lots, seed: int
    ) -> None:
        goal, limits = goal_of(problem), limits_of(problem.region, projects)
        assets = len(problem.market.assets)
        self._method, self._fixed = method, (method, goal, limits, lots, work_for(goal, limits))
        self._old, self._own = _generation(members, assets), _generation(2, assets)
        together = method.kind in (GA, DE_MARINGER)
        self._new = _generation(members, assets) if together else self._old
        self._ranks, self._state = np.arange(members), random_state(seed)

    def found(self, start: int, vectors: Floats) -> None:
        self._old.genes[start : start + len(vectors)] = vectors
        self._sweep(self._old, True, start, start + len(vectors))

    def breed(self, pacer: Pacer) -> bool:
        """Make the next generation; False if the pacer cut it short."""
        if self._method.kind == GA:
            self._ranks = np.lexsort(self._old.fitness.T[::-1])
        stop = 0
        for start, stop in pacer.slices(len(self._ranks)):
            self._sweep(self._new, False, start, stop)
        self._old, self._new = self._new, self._old
        return stop == len(self._ranks)

    def best(self) -> tuple[float | None, Floats | None]:
        """The score and weights of the best feasible portfolio seen, if there was one."""
        broken, _, score = self._own.fitness[CHAMPION]
        return (None, None) if broken else (float(score), self._own.genes[CHAMPION])

    def _sweep(self, new: Generation, founding: bool, start: int, stop: int) -> None:
        moving = self._old, new, self._own, self._ranks, self._state
        sweep(*self._fixed, *moving, founding, start, stop)


def _generation(members: int, assets: int) -> Generation:
    return Generation(np.zeros((members, assets)), np.full((members, 3), np.inf))


def _projects(spec: Evolutionary, problem: Problem) -> bool:
    if spec.repair:
        return spec.repair == "mandate"
    return any(rule.name not in {*BOUNDS, "min_return"} for rule in problem.mandate)


def _warmed(problem: Problem, vector: Floats, member: int, random: np.random.Generator) -> Floats:
    """The holdings are the first member. Where trading is limited or costly, more start near."""
    holdings, region = problem.holdings.weights, problem.region
    if not holdings.any():
        return vector
    if member == 0:
        return holdings
    if not region.caps and (problem.penalty is None or member % 2):
        return vector
    reach = random.random() ** 2
    shaken = holdings * np.exp(reach * random.standard_normal(len(holdings)))
    return shaken + (reach + max(1 - holdings.sum(), 0)) * vector / np.abs(vector).sum()
