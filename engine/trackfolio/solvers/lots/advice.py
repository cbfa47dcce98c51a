"""Warnings about money that whole lots leave uninvested."""

from collections.abc import Iterator

import numpy as np

from trackfolio.constraints.lots.rules import OVERDRAFT
from trackfolio.data.arrays import TOLERANCE, Floats
from trackfolio.problem.problem import Problem

MUCH_CASH = 0.05


def cash_warnings(problem: Problem, weights: Floats) -> Iterator[str]:
    """A reserve that the request asks for does not count."""
    cash = problem.funding.cash(weights)
    if not weights.any():
        yield _why_nothing_is_held(problem)
    elif cash > MUCH_CASH + TOLERANCE:
        reserve = ", beyond the reserve" if problem.funding.budget < 1 else ""
        yield (
            f"{cash:.1%} of the budget stays in cash{reserve}. To invest more, lower "
            "lots.max_cash; that may need smaller lots or wider limits."
        )


def _why_nothing_is_held(problem: Problem) -> str:
    grid = problem.funding.grid
    holdable = problem.region.holdable
    outlays = np.where(holdable | ~holdable.any(), problem.funding.outlays, np.inf)
    i = int(outlays.argmin())
    if outlays[i] <= problem.funding.budget + OVERDRAFT:
        return "Nothing is held: no whole lots that the constraints allow were found to beat cash."
    lot = grid.steps[i] * grid.budget
    total = outlays[i] * grid.budget
    budget = problem.funding.budget * grid.budget
    fees = f" ({lot:,.10g} and {total - lot:,.6g} of costs)" if total > lot else ""
    return (
        f"Nothing is held: the cheapest lot, {grid.sizes[i]:.0f} of {problem.market.assets[i]!r}, "
        f"needs {total:,.10g}{fees}, and the budget is {budget:,.10g}."
    )
