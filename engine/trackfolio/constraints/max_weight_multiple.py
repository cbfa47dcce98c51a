"""A cap on each weight as a multiple of the index's."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.rule import Limit, Relaxation, Rule, compare
from trackfolio.data.arrays import TOLERANCE, Floats
from trackfolio.data.fields import (
    NonNegative,
)
from trackfolio.model.context import Context
from trackfolio.model.region import Region
from trackfolio.model.results import ConstraintCheck


class MaxWeightMultiple(Constraint):
    depends_on_returns = True

    max_weight_multiple: NonNegative | None = None
    """The most that a weight may be, as a multiple of the index's. Only members can be bought."""

    def rules(self, context: Context) -> Iterator[Rule]:
        if (limit := self.max_weight_multiple) is not None:
            index = context.index_for("constraints.max_weight_multiple")
            yield Multiple("max_weight_multiple", limit, context.assets, index.weights)


@dataclass(frozen=True, eq=False)
class Multiple(Limit):
    """Reports the largest multiple. That of a held asset outside the index is UNBOUNDED."""

    UNBOUNDED = 1e12

    assets: tuple[str, ...]
    index: Floats

    def check(self, weights: Floats) -> ConstraintCheck:
        members = self.index > 0
        multiples = np.where(weights > 0, self.UNBOUNDED, 0.0)
        multiples[members] = weights[members] / self.index[members]
        i = int(multiples.argmax())
        # The tolerance is on the weight, as for every other bound.
        excess = float(np.max(weights - self.limit * np.maximum(self.index, 0)))
        verdict = compare(self.name, multiples[i], upper=self.limit, asset=self.assets[i])
        verdict.satisfied = bool(excess <= TOLERANCE and multiples[i] < self.UNBOUNDED)
        return verdict

    def narrow(self, region: Region) -> None:
        region.bound(high=self.limit * np.maximum(self.index, 0))

    def relaxation(self, witness: Floats) -> Relaxation | None:
        if self.check(witness).value >= self.UNBOUNDED:
            return None
        return super().relaxation(witness)
