"""The rules that stand in for the budget's when the portfolio is bought in whole lots."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum
from typing import TYPE_CHECKING

import numpy as np

from trackfolio.constraints.mandate import region_of
from trackfolio.constraints.rule import Rule, compare
from trackfolio.data.arrays import TOLERANCE, Floats
from trackfolio.data.errors import InputError
from trackfolio.model.region import Region, TradeCharge
from trackfolio.model.results import ConstraintCheck
from trackfolio.solvers.exact.arithmetic import investable
from trackfolio.solvers.lots.grid import Grid
from trackfolio.solvers.lots.spec import Lots

if TYPE_CHECKING:
    from trackfolio.problem.problem import Problem

# The usual tolerance would be a real overdraft on a budget of billions.
OVERDRAFT = 2e-15
SPARE_LOTS = 5


@dataclass(frozen=True, eq=False)
class Purse:
    """Pays for the positions and for the trades that lead to them."""

    holdings: Floats
    costs: TradeCharge | None

    def cost(self, weights: Floats) -> float:
        return self.costs.total(weights - self.holdings) if self.costs else 0.0

    def cash(self, weights: Floats) -> float:
        cash = fsum([1.0, -self.cost(weights), *-weights[weights != 0]])
        return 0.0 if abs(cash) <= OVERDRAFT else cash


class _Funding:
    def narrow(self, region: Region) -> None:
        """A region is continuous and fully invested; only the rounding sees these rules."""


@dataclass(frozen=True, eq=False)
class WholeLots(_Funding):
    """The value is the number of positions that are not whole lots."""

    assets: tuple[str, ...]
    grid: Grid
    name: str = "lots"

    def check(self, weights: Floats) -> ConstraintCheck:
        steps = self.grid.steps
        counts = np.round(weights / steps)
        odd = np.abs(weights - counts * steps) > np.minimum(TOLERANCE, steps / 100)
        odd |= (counts == 0) & (weights != 0)
        first = self.assets[odd.argmax()] if odd.any() else None
        return compare(self.name, int(odd.sum()), upper=0, asset=first)


@dataclass(frozen=True, eq=False)
class Solvent(_Funding):
    """The value is the share of the budget that positions and costs take."""

    purse: Purse
    name: str = "budget"

    def check(self, weights: Floats) -> ConstraintCheck:
        cash = self.purse.cash(weights)
        verdict = compare(self.name, 1 - cash, upper=1.0)
        return verdict.model_copy(update={"satisfied": cash >= 0})


@dataclass(frozen=True, eq=False)
class MaxCash(_Funding):
    purse: Purse
    limit: float
    name: str = "max_cash"

    def check(self, weights: Floats) -> ConstraintCheck:
        return compare(self.name, self.purse.cash(weights), upper=self.limit)


def funding_rules(problem: "Problem", lots: Lots) -> list[Rule]:
    if any(rule.name == MaxCash.name for rule in problem.mandate):
        raise InputError("the name 'max_cash' belongs to another constraint", "constraints")
    grid, purse = Grid.of(problem, lots), purse_of(problem)
    limit = _rounding_allowance(problem, grid) if lots.max_cash is None else lots.max_cash
    return [WholeLots(problem.market.assets, grid), Solvent(purse), MaxCash(purse, limit)]


def purse_of(problem: "Problem") -> Purse:
    return Purse(problem.holdings.weights, problem.costs)


def grid_of(problem: "Problem") -> Grid:
    return next(rule.grid for rule in problem.rules if isinstance(rule, WholeLots))


def cash_limit(rules: Sequence[Rule]) -> float:
    return next((rule.limit for rule in rules if isinstance(rule, MaxCash)), np.inf)


def outlays(problem: "Problem", grid: Grid) -> Floats:
    """The share of the budget that a portfolio of one lot would take, for each asset."""
    if (costs := problem.costs) is None:
        return grid.steps
    held = problem.holdings.weights
    return grid.steps + costs.each(grid.steps - held) - costs.each(-held) + _selling_out(problem)


def _selling_out(problem: "Problem") -> float:
    return purse_of(problem).cost(np.zeros(len(problem.market.assets)))


def _rounding_allowance(problem: "Problem", grid: Grid) -> float:
    """The default `max_cash`, which keeps cash a remainder and not an investment.

    It is what the weight caps force once they are rounded down, plus a few lots of mean price.
    An objective with no benchmark to draw it out of cash would take them all, so it gets one.
    """
    region = region_of(problem.mandate, problem.holdings, problem.terms.constraints.allow_short)
    outlay, count = outlays(problem, grid), region.max_assets
    usable = (outlay <= 1 + OVERDRAFT) & (grid.lots_within(region.high) >= 1)
    if not usable.any():
        return 1.0
    caps = grid.lots_within(np.clip(region.high, 0, 1)) * grid.steps * usable
    threshold, limit = region.concentration or (1.0, np.inf)
    forced = 1 - investable(caps, count, grid.lots_within(threshold) * grid.steps, limit)
    forced = np.clip(forced, 0, np.sort(grid.steps[region.high > 0])[-count:].sum())
    lots = min(SPARE_LOTS, count, usable.sum()) if problem.objective.needs_benchmark else 1
    spare = lots * np.mean((outlay - _selling_out(problem))[usable].clip(grid.steps[usable]))
    # Just short of it, so that a budget which buys exactly one lot does buy it.
    return float(min(forced + spare, 1.0) - 1e-5 * min(spare, 1.0))
