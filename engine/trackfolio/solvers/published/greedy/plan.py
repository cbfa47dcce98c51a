"""A greedy method with all its defaults filled in, and what it reads from a problem."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trackfolio.data.arrays import TOLERANCE, Floats
from trackfolio.model.region import Row
from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.scope import mean_return_rows


class Diversity(NamedTuple):
    """The options of `widened`."""

    dispersion: str
    distance: str


@dataclass(frozen=True)
class Plan:
    weighting: str
    # The last periods, which rank the sets. With 0, all periods both fit and rank.
    validation_periods: int
    width: int
    diversity: Diversity | None
    polish: bool


def target_row(problem: Problem) -> Row | None:
    """The row that fixes the portfolio's mean return, if there is one."""
    return next((row for row in mean_return_rows(problem) if row.lower == row.upper), None)


def tracked_returns(problem: Problem) -> Floats | None:
    """The benchmark's returns: those of its weights, if the objective is measured against these."""
    index = problem.context.index
    if index is None or index.outside or problem.objective.uses_series:
        return problem.market.benchmark
    return problem.market.returns @ index.weights


def most_held(problem: Problem) -> int:
    """Beyond one asset a period and its two equations, a weighting model has no single answer."""
    region = problem.region
    capacity = np.cumsum(np.sort(region.high)[::-1])
    to_spend_budget = int(np.searchsorted(capacity, region.budget - TOLERANCE)) + 1
    useful = max(problem.market.periods + 2, region.min_assets, to_spend_budget)
    return min(region.max_assets, len(capacity), useful + int(region.must_hold.sum()))
