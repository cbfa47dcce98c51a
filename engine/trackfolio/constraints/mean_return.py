"""A floor on the mean return, or an exact target for it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.exposure import Exposure
from trackfolio.constraints.rule import Relaxation, Rule
from trackfolio.data.arrays import Floats
from trackfolio.data.fields import (
    Weight,
)
from trackfolio.model.context import Context
from trackfolio.objectives.base import benchmark_of

Level = Weight | Literal["benchmark"]


class MeanReturn(Constraint):
    depends_on_returns = True

    min_return: Level | None = None
    """The least mean return a period (weights times the assets' means), or the benchmark's."""
    target_return: Level | None = None
    """The exact mean return a period (weights times the assets' means), or the benchmark's."""

    def rules(self, context: Context) -> Iterator[Rule]:
        if self.min_return is not None:
            yield _rule("min_return", self.min_return, context, exact=False)
        if self.target_return is not None:
            yield _rule("target_return", self.target_return, context, exact=True)


def _rule(name: str, asked: Level, context: Context, exact: bool) -> Rule:
    market = context.history_for(f"constraints.{name}")
    level = float(benchmark_of(market).mean() if asked == "benchmark" else asked)
    return ReturnLevel(name, market.returns.mean(axis=0), level, level if exact else None)


class ReturnLevel(Exposure):
    def relaxation(self, witness: Floats) -> Relaxation | None:
        one_side = super().relaxation(witness)
        if one_side is None:
            return None
        if self.upper is None:
            return replace(one_side, label=self.name)
        return replace(
            one_side,
            label=self.name,
            confirmed_by=lambda level: replace(self, lower=level, upper=level),
        )
