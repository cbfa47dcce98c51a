"""Gavriushina's hill-climbing, beam search and widening (algorithms 4.1 to 4.3)."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.greedy.dispersion import (
    disperse,
    pearson_distances,
    squared_weight_distances,
)
from trackfolio.solvers.published.greedy.plan import Diversity, Plan, most_held
from trackfolio.solvers.published.greedy.weighting import Weighting
from trackfolio.solvers.published.kernels.extension import Basis, Extensions, judge_extensions
from trackfolio.solvers.published.kernels.records import CompiledProblem, best_first, fitness_table
from trackfolio.solvers.published.kernels.tuning import TUNING
from trackfolio.solvers.published.pacing import Batches, before_polish, conclude
from trackfolio.solvers.published.packing import (
    compiled_lots,
    compiled_objective,
    compiled_region,
    new_work,
)
from trackfolio.solvers.published.scope import has_no_choice_of_assets
from trackfolio.solvers.run import Outcome, Run


class Rank(NamedTuple):
    """A fitness, rounded so that rounding errors tie, and then the size. Less is better."""

    broken: float
    excess: float
    score: float
    assets: int


@dataclass(eq=False)
class Portfolio:
    held: Ints
    weights: Floats
    rank: Rank
    # The basis without its last asset; None once it has been extended.
    parent: Basis | None


def select_forwards(plan: Plan, problem: Problem, run: Run) -> Outcome:
    """Extend the kept portfolios by one asset a round, until no extension is among the best."""
    if has_no_choice_of_assets(problem.region):
        return Outcome(None, "converged")
    batches = Batches(before_polish(run, plan.polish))
    search = Search(plan, problem, batches)
    kept = search.first()
    best = None
    score = None
    rounds = 0
    while True:
        if kept and not kept[0].rank.broken:
            best = np.zeros(len(problem.market.assets))
            best[kept[0].held] = kept[0].weights
            score = problem.score(best)
        rounds += 1
        run.report(rounds, score, best)
        unextended = [portfolio for portfolio in kept if portfolio.parent is not None]
        if not unextended or batches.stopped or rounds == run.max_iterations:
            break
        for portfolio in unextended:
            kept = search.keep_best(kept + search.refine(portfolio))
    reason = batches.stopped or ("max_iterations" if unextended else "converged")
    return conclude(problem, run, Outcome(best, reason, iterations=rounds), plan.polish)


class Search:
    """The refinement and selection operators."""

    def __init__(self, plan: Plan, problem: Problem, batches: Batches) -> None:
        self._plan = plan
        self._problem = problem
        self._batches = batches
        market = problem.market
        self._model = Weighting.of(
            plan.weighting, problem, market.periods - plan.validation_periods
        )
        region = problem.region
        if self._model.target and self._model.target not in region.rows:
            region = replace(region, rows=[*region.rows, self._model.target])
        judged = problem
        if plan.validation_periods:
            judged = Problem(market.window(-plan.validation_periods, None), problem.terms)
        self._compiled = CompiledProblem(
            objective=compiled_objective(judged),
            region=compiled_region(region, projects=True),
            lots=compiled_lots(None),
        )
        self._work = new_work(self._compiled.region)
        self._most = most_held(problem)
        self._holdable = region.holdable
        # The least gain in score that counts. The single assets' scores set it.
        self._resolution = 0.0

    def first(self) -> list[Portfolio]:
        """The best single assets, or else the one portfolio of those that must be held."""
        basis = self._model.empty()
        singles = self._best_extensions(basis, np.flatnonzero(self._holdable))
        required = np.flatnonzero(self._problem.region.must_hold)
        if not len(required):
            return singles
        for start, stop in self._batches.of(len(required) - 1):
            for asset in required[start:stop]:
                basis = self._model.extended(basis, asset)
        return self._best_extensions(basis, required[-1:])

    def refine(self, portfolio: Portfolio) -> list[Portfolio]:
        """A width's worth of the portfolios with one more asset: the best, or a diverse choice."""
        parent = portfolio.parent
        portfolio.parent = None
        if parent is None or len(portfolio.held) >= self._most or self._batches.stopped:
            return []
        basis = self._model.extended(parent, portfolio.held[-1])
        addable = self._holdable.copy()
        addable[basis.held] = False
        return self._best_extensions(basis, np.flatnonzero(addable), self._plan.diversity)

    def keep_best(self, portfolios: list[Portfolio]) -> list[Portfolio]:
        """The best few, each set of assets once, in the form in which it came first."""
        distinct: dict[frozenset[int], Portfolio] = {}
        for portfolio in portfolios:
            distinct.setdefault(frozenset(portfolio.held.tolist()), portfolio)
        return sorted(distinct.values(), key=lambda portfolio: portfolio.rank)[: self._plan.width]

    def _best_extensions(
        self, basis: Basis, assets: Ints, diversity: Diversity | None = None
    ) -> list[Portfolio]:
        added, weights, fitness = self._judged(basis, assets)
        order = np.flatnonzero(np.isfinite(fitness["score"]))
        if not len(order):
            return []
        if not self._resolution:
            largest = float(np.abs(fitness["score"][order]).max())
            self._resolution = TUNING.least_gain * largest or 1e-300
        fitness["excess"] = np.rint(fitness["excess"] / TUNING.negligible)
        fitness["score"] = np.rint(fitness["score"] / self._resolution)
        order = order[best_first(fitness[order])]
        if diversity:
            # Variety is sought only among those that keep the mandate as well as the best does.
            broken = fitness["broken"][order]
            order = order[broken == broken[0]]
            order = order[self._far_apart(basis.held, added[order], weights[order], diversity)]
        return [
            Portfolio(
                held=np.append(basis.held, added[e]),
                weights=weights[e].copy(),
                rank=Rank._make((*fitness[e].item(), len(basis.held) + 1)),
                parent=basis,
            )
            for e in order[: self._plan.width]
        ]

    def _judged(self, basis: Basis, assets: Ints) -> Extensions:
        """The extensions by each of these assets. Those that time did not allow score infinity."""
        weights = np.zeros((len(assets), len(basis.held) + 1))
        fitness = fitness_table(len(assets))
        for start, stop in self._batches.of(len(assets)):
            batch = Extensions(assets[start:stop], weights[start:stop], fitness[start:stop])
            judge_extensions(self._compiled, self._work, basis, batch)
        return Extensions(assets, weights, fitness)

    def _far_apart(
        self, held: Ints, added: Ints, weights: Floats, diversity: Diversity
    ) -> list[int]:
        if diversity.distance == "pearson":
            series = self._problem.market.returns.T
            distances = pearson_distances(weights, series[held], series[added])
        else:
            distances = squared_weight_distances(weights)
        return disperse(distances, self._plan.width, diversity.dispersion)
