"""A share of the portfolio that stays in cash."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.rule import Rule, compare
from trackfolio.data.arrays import Floats
from trackfolio.model.context import Context
from trackfolio.model.region import Region
from trackfolio.model.results import ConstraintCheck


class CashReserve(Constraint):
    always_binds = True

    cash_reserve: Annotated[float, Field(strict=True, ge=0, lt=1)] | None = None
    """The share that stays in cash. The weights sum to the rest."""

    def rules(self, context: Context) -> Iterator[Rule]:
        if self.cash_reserve:
            yield Reserve("cash_reserve", self.cash_reserve, exact=not context.whole_lots)


@dataclass(frozen=True, eq=False)
class Reserve(Rule):
    only_narrows = False

    share: float
    # Whole lots leave a little more.
    exact: bool

    def check(self, weights: Floats) -> ConstraintCheck:
        most = self.share if self.exact else None
        return compare(self.name, 1 - weights.sum(), self.share, most)

    def narrow(self, region: Region) -> None:
        region.budget = 1 - self.share
