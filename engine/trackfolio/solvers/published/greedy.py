"""Gavriushina's hill-climbing, beam search and widening (algorithms 4.1 to 4.3)."""

from dataclasses import dataclass, replace

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.dispersion import (
    disperse,
    pearson_distances,
    squared_weight_distances,
)
from trackfolio.solvers.published.kernels.extension import Basis, judge_extensions
from trackfolio.solvers.published.pacing import Pacer, conclude, searching
from trackfolio.solvers.published.packing import (
    goal_of,
    has_no_choice_of_assets,
    limits_of,
    work_for,
)
from trackfolio.solvers.published.scope import most_held, validation_periods, weighting_of
from trackfolio.solvers.published.specs import Greedy, Widened
from trackfolio.solvers.published.weighting import Weighting
from trackfolio.solvers.run import Outcome, Run

# Of the largest score of a single asset: a smaller gain is rounding error, and adds no asset.
RESOLUTION = 1e-9


@dataclass(eq=False)
class Portfolio:
    held: Ints
    weights: Floats
    # Limits broken, by how much, the score in steps of the resolution, and the number of assets.
    rank: tuple[float, float, float, int]
    # The basis without its last asset; None once it has been extended.
    parent: Basis | None


def solve_greedy(spec: Greedy, problem: Problem, run: Run) -> Outcome:
    if has_no_choice_of_assets(problem.region):
        return Outcome(None, "converged")
    pacer, rounds, best = Pacer(searching(run, spec.polish)), 0, None
    search = Search(spec, problem, pacer)
    selected = search.first()
    while True:
        if selected and not selected[0].rank[0]:
            best = np.zeros(len(problem.market.assets))
            best[selected[0].held] = selected[0].weights
        rounds += 1
        run.report(rounds, None if best is None else problem.score(best), best)
        fresh = [portfolio for portfolio in selected if portfolio.parent is not None]
        if not fresh or pacer.stopped or rounds == run.max_iterations:
            break
        for portfolio in fresh:
            selected = search.keep_best(selected + search.refine(portfolio))
    reason = pacer.stopped or ("max_iterations" if fresh else "converged")
    return conclude(problem, run, best, reason, rounds, spec.polish)


class Search:
    """The refinement and selection operators."""

    def __init__(self, spec: Greedy, problem: Problem, pacer: Pacer) -> None:
        self._spec, self._problem, self._pacer = spec, problem, pacer
        market, region = problem.market, problem.region
        later = validation_periods(spec, problem)
        self._model = Weighting.of(weighting_of(spec, problem), problem, market.periods - later)
        if (target := self._model.target) and target not in region.rows:
            region = replace(region, rows=[*region.rows, target])
        judged = Problem(market.window(-later, None), problem.terms) if later else problem
        goal, limits = goal_of(judged), limits_of(region, projects=True)
        self._fixed = goal, limits, work_for(goal, limits)
        self._most, self._holdable, self._step = most_held(problem), region.holdable, 0.0

    def first(self) -> list[Portfolio]:
        """The best single assets, or else the one portfolio of those that must be held."""
        basis, must = self._model.empty(), np.flatnonzero(self._problem.region.must_hold)
        singles = self._extensions(basis, np.flatnonzero(self._holdable), diverse=False)
        if not len(must):
            return singles
        for start, stop in self._pacer.slices(len(must) - 1):
            for asset in must[start:stop]:
                basis = self._model.extended(basis, asset)
        return self._extensions(basis, must[-1:], diverse=False)

    def refine(self, portfolio: Portfolio) -> list[Portfolio]:
        """A width's worth of the portfolios with one more asset: the best, or a diverse choice."""
        parent, portfolio.parent = portfolio.parent, None
        if parent is None or len(portfolio.held) >= self._most or self._pacer.stopped:
            return []
        basis, unheld = self._model.extended(parent, portfolio.held[-1]), self._holdable.copy()
        unheld[basis.held] = False
        return self._extensions(basis, np.flatnonzero(unheld), isinstance(self._spec, Widened))

    def keep_best(self, portfolios: list[Portfolio]) -> list[Portfolio]:
        """The best few, each set of assets once, in the form in which it came first."""
        distinct: dict[frozenset[int], Portfolio] = {}
        for portfolio in portfolios:
            distinct.setdefault(frozenset(portfolio.held.tolist()), portfolio)
        return sorted(distinct.values(), key=lambda p: p.rank)[: self._spec.paths]

    def _extensions(self, basis: Basis, assets: Ints, diverse: bool) -> list[Portfolio]:
        size, done = len(basis.held) + 1, 0
        weights, fitness = np.zeros((len(assets), size)), np.zeros((len(assets), 3))
        for start, done in self._pacer.slices(len(assets)):
            part = slice(start, done)
            judge_extensions(*self._fixed, basis, assets[part], weights[part], fitness[part])
        order = np.flatnonzero(np.isfinite(fitness[:done, 2]))
        if not len(order):
            return []
        self._step = self._step or RESOLUTION * float(np.abs(fitness[order, 2]).max()) or 1e-300
        fitness[:, 1:] = np.rint(fitness[:, 1:] / (1e-12, self._step))
        order = order[np.lexsort(fitness[order].T[::-1])]
        if diverse:
            # Variety is sought only among those that keep the mandate as well as the best does.
            order = order[fitness[order, 0] == fitness[order[0], 0]]
            order = order[self._far_apart(basis.held, assets[order], weights[order])]
        return [
            Portfolio(
                np.append(basis.held, assets[i]),
                weights[i].copy(),
                (fitness[i, 0], fitness[i, 1], fitness[i, 2], size),
                basis,
            )
            for i in order[: self._spec.paths]
        ]

    def _far_apart(self, held: Ints, added: Ints, weights: Floats) -> list[int]:
        spec, series = self._spec, self._problem.market.returns.T
        assert isinstance(spec, Widened)
        if spec.distance == "pearson":
            distances = pearson_distances(weights, series[held], series[added])
        else:
            distances = squared_weight_distances(weights)
        return disperse(distances, spec.width, spec.dispersion)
