"""Which shapes a region has, so that a method serves or refuses a constraint by its shape."""

from collections.abc import Callable
from enum import Flag, auto

import numpy as np

from trackfolio.model.region import Region, Row
from trackfolio.problem.problem import Problem


class Shapes(Flag):
    """What a region may have besides a budget, each asset's range, and counts of assets."""

    NONE = 0
    ROWS = auto()
    # Caps on a charge with no fixed part, such as turnover or gross exposure.
    CONVEX_CAPS = auto()
    THRESHOLD = auto()
    # A threshold on the totals of sets of assets.
    SET_THRESHOLD = auto()
    # A least trade, or a cap that counts trades.
    DISCRETE_TRADES = auto()
    RISK_CAPS = auto()

    @classmethod
    def of(cls, region: Region) -> "Shapes":
        present = {
            cls.ROWS: region.rows,
            cls.CONVEX_CAPS: region.caps,
            cls.THRESHOLD: region.threshold,
            cls.SET_THRESHOLD: region.threshold and region.threshold.sets,
            cls.DISCRETE_TRADES: region.discrete_trades.any(),
            cls.RISK_CAPS: region.risk_caps,
        }
        return cls(sum(shape.value for shape, found in present.items() if found))


def unserved_shape(problem: Problem, served: Shapes) -> str | None:
    """The first constraint that needs any other shape, as a refusal names it."""
    return constraint_that(problem, lambda region: Shapes.of(region) not in served)


def constraint_that(problem: Problem, causes: Callable[[Region], bool]) -> str | None:
    """The first constraint that makes this true of the region; None if it is not true."""
    if not causes(problem.region):
        return None
    for rule in problem.mandate:
        if causes(problem.region_of([rule])):
            return f"the constraint {rule.name}"
    return "these constraints together"


def mean_return_rows(problem: Problem) -> list[Row]:
    """The rows that limit the portfolio's mean return."""
    if not problem.market.periods:
        return []
    means = problem.market.returns.mean(axis=0)
    return [row for row in problem.region.rows if np.array_equal(row.coefficients, means)]


def has_no_choice_of_assets(region: Region) -> bool:
    """Whether the rules that the kernels take for granted already clash."""
    if not region.holdable.any() or region.must_hold.sum() > region.max_assets:
        return True
    return bool((region.must_hold & ~region.holdable).any())
