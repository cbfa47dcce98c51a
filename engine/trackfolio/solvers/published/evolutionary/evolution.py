"""Runs the generations of a population method."""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.problem.problem import Problem
from trackfolio.solvers.jit.random import random_state
from trackfolio.solvers.published.evolutionary.plan import Plan
from trackfolio.solvers.published.kernels.method import DE_MARINGER, GA
from trackfolio.solvers.published.kernels.records import CompiledProblem, best_first, fitness_table
from trackfolio.solvers.published.kernels.sweep import Batch, Generation, Population, sweep
from trackfolio.solvers.published.pacing import Batches, before_polish, conclude
from trackfolio.solvers.published.packing import (
    compiled_lots,
    compiled_objective,
    compiled_region,
    new_work,
)
from trackfolio.solvers.published.scope import has_no_choice_of_assets
from trackfolio.solvers.run import Outcome, Run


def evolve(plan: Plan, problem: Problem, run: Run) -> Outcome:
    """Run the plan's generations, or as many of them as time allows."""
    if has_no_choice_of_assets(problem.region):
        return Outcome(None, "converged")
    generations = min(plan.size.generations, run.max_iterations or plan.size.generations)
    batches = Batches(before_polish(run, plan.polish))
    evolution = Evolution(plan, problem, run.seed)
    evolution.initialise(batches)
    run.report(0, *evolution.incumbent())
    done = 0
    while done < generations and not batches.stopped:
        done += evolution.advance(batches)
        run.report(done, *evolution.incumbent())

    _, weights = evolution.incumbent()
    if plan.in_lots and weights is not None:
        grid = plan.in_lots.funding.grid
        weights = grid.weights(grid.counts(weights))
    reason = batches.stopped if done < generations and batches.stopped else "max_iterations"
    outcome = Outcome(weights, reason, iterations=done)
    return conclude(plan.in_lots or problem, run, outcome, plan.polish)


class Evolution:
    """A population, and the compiled problem that judges it."""

    def __init__(self, plan: Plan, problem: Problem, seed: int) -> None:
        self._plan = plan
        self._problem = problem
        self._seed = seed
        region = compiled_region(problem.region, plan.projects)
        lots = compiled_lots(plan.in_lots)
        self._compiled = CompiledProblem(compiled_objective(problem), region, lots)
        self._work = new_work(region)
        members = plan.size.population
        old = self._generation(members)
        # The others put a better trial in its rival's place at once.
        by_generations = plan.method.kind in (GA, DE_MARINGER)
        self.population = Population(
            old=old,
            new=self._generation(members) if by_generations else old,
            trial=self._generation(1),
            incumbent=self._generation(1),
            ranking=np.arange(members),
            random=random_state(seed),
        )

    def initialise(self, batches: Batches) -> None:
        """Draw, repair and judge the first generation."""
        random = np.random.default_rng(self._seed)
        in_place = self.population._replace(new=self.population.old)
        for start, stop in batches.of(self._plan.size.population):
            for member in range(start, stop):
                drawn = self._plan.initialiser(random)
                in_place.old.genes[member] = _near_holdings(self._problem, drawn, member, random)
            self._sweep(in_place, Batch(start, stop, initial=True))

    def advance(self, batches: Batches) -> bool:
        """Make the next generation; False if the run was interrupted before its end."""
        population = self.population
        if self._plan.method.kind == GA:
            population.ranking[:] = best_first(population.old.fitness)
        stop = 0
        for start, stop in batches.of(self._plan.size.population):
            self._sweep(population, Batch(start, stop, initial=False))
        self.population = population._replace(old=population.new, new=population.old)
        return stop == self._plan.size.population

    def incumbent(self) -> tuple[float | None, Floats | None]:
        """The score and weights of the best feasible portfolio seen, if there was one."""
        best = self.population.incumbent
        fitness = best.fitness[0]
        if fitness["broken"]:
            return None, None
        return float(fitness["score"]), best.genes[0]

    def _sweep(self, population: Population, batch: Batch) -> None:
        sweep(self._plan.method, self._compiled, self._work, population, batch)

    def _generation(self, members: int) -> Generation:
        genes = np.zeros((members, len(self._problem.market.assets)))
        return Generation(genes, fitness_table(members))


def _near_holdings(
    problem: Problem, drawn: Floats, member: int, random: np.random.Generator
) -> Floats:
    """The holdings are the first member. Where trading is limited or costly, more start near them.

    Under a cap all do, and with costs in the objective every other one.
    """
    holdings = problem.holdings.weights
    if not holdings.any():
        return drawn
    if member == 0:
        return holdings
    if not problem.region.caps and (problem.penalty is None or member % 2):
        return drawn
    distance = random.random() ** 2
    perturbed = holdings * np.exp(distance * random.standard_normal(len(holdings)))
    cash = max(problem.region.budget - holdings.sum(), 0)
    return perturbed + (distance + cash) * drawn / np.abs(drawn).sum()
