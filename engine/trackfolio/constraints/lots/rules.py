"""The rules that stand in for the budget's when the portfolio is bought in whole lots."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum

import numpy as np

from trackfolio.constraints.lots.grid import Grid
from trackfolio.constraints.rule import Limit, Rule, compare
from trackfolio.data.arrays import TOLERANCE, Floats
from trackfolio.model.capacity import investable
from trackfolio.model.charge import Charge
from trackfolio.model.region import Region
from trackfolio.model.results import ConstraintCheck

# The usual tolerance would be a real overdraft on a budget of billions.
OVERDRAFT = 2e-15
SPARE_LOTS = 5


@dataclass(frozen=True, eq=False)
class Funding:
    """`budget` pays for the positions and for the trades that lead to them."""

    grid: Grid
    budget: float
    costs: Charge | None

    def cost(self, weights: Floats) -> float:
        return self.costs.total(weights) if self.costs else 0.0

    def cash(self, weights: Floats) -> float:
        """What is left of the budget."""
        cash = fsum([self.budget, -self.cost(weights), *-weights[weights != 0]])
        return 0.0 if abs(cash) <= OVERDRAFT else cash

    @property
    def cost_of_selling_all(self) -> float:
        return self.cost(0 * self.grid.steps)

    @property
    def outlays(self) -> Floats:
        """The share of the portfolio's value that holding one lot alone would take, by asset."""
        steps = self.grid.steps
        if self.costs is None:
            return steps
        return (
            steps + self.costs.each(steps) - self.costs.each(0 * steps) + self.cost_of_selling_all
        )

    def rounding_allowance(self, region: Region, spare_lots: int) -> float:
        """The default `max_cash`, which keeps cash a remainder and not an investment.

        It is what the weight caps force once they are rounded down, plus a few lots of mean price.
        """
        grid = self.grid
        count = region.max_assets
        usable = (self.outlays <= self.budget + OVERDRAFT) & (grid.lots_within(region.high) >= 1)
        if not usable.any():
            return 1.0
        caps = grid.lots_within(np.clip(region.high, 0, 1)) * grid.steps * usable
        levels = grid.lots_within(min(grid.threshold, 1.0)) * grid.steps
        limit = region.threshold.limit if region.threshold else np.inf
        forced = self.budget - investable(caps, count, levels, limit)
        forced = np.clip(forced, 0, np.sort(grid.steps[region.high > 0])[-count:].sum())
        one_lot = np.maximum(self.outlays - self.cost_of_selling_all, grid.steps)[usable].mean()
        spare = min(spare_lots, count, usable.sum()) * one_lot
        # Just short of it, so that a budget which buys exactly one lot does buy it.
        return float(min(forced + spare, self.budget) - 1e-5 * min(spare, 1.0))


class _OutsideRegion:
    def narrow(self, region: Region) -> None:
        """A region is continuous and fully invested; only the rounding sees these rules."""


@dataclass(frozen=True, eq=False)
class WholeLots(_OutsideRegion, Rule):
    """The value is the number of positions that are not whole lots. An account's may stay."""

    assets: tuple[str, ...]
    grid: Grid

    def check(self, weights: Floats) -> ConstraintCheck:
        steps = self.grid.steps
        counts = np.round(weights / steps)
        odd = np.abs(weights - counts * steps) > np.minimum(TOLERANCE, steps / 100)
        odd |= (counts == 0) & (weights != 0)
        odd &= ~self.grid.untouched(weights)
        first = self.assets[odd.argmax()] if odd.any() else None
        return compare(self.name, int(odd.sum()), upper=0, asset=first)


@dataclass(frozen=True, eq=False)
class Solvent(_OutsideRegion, Rule):
    """The value is the share of the portfolio's value that positions and costs take."""

    negotiable = False

    funding: Funding

    def check(self, weights: Floats) -> ConstraintCheck:
        cash = self.funding.cash(weights)
        verdict = compare(self.name, self.funding.budget - cash, upper=self.funding.budget)
        return verdict.model_copy(update={"satisfied": cash >= 0})


@dataclass(frozen=True, eq=False)
class MaxCash(_OutsideRegion, Limit):
    funding: Funding

    def check(self, weights: Floats) -> ConstraintCheck:
        return compare(self.name, self.funding.cash(weights), upper=self.limit)


def funding_rules(assets: tuple[str, ...], funding: Funding, max_cash: float) -> list[Rule]:
    return [
        WholeLots("lots", assets, funding.grid),
        Solvent("budget", funding),
        MaxCash("max_cash", max_cash, funding),
    ]


def cash_limit(rules: Sequence[Rule]) -> float:
    return next((rule.limit for rule in rules if isinstance(rule, MaxCash)), np.inf)
