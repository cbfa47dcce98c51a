"""A band around the index's weights."""

from collections.abc import Iterator

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.distance import Distance
from trackfolio.constraints.rule import Rule
from trackfolio.data.fields import (
    NonNegative,
)
from trackfolio.model.context import Context


class MaxActiveWeight(Constraint):
    depends_on_returns = True
    largest = 1.0

    max_active_weight: NonNegative | None = None
    """The most that |weight - index weight| may be for any asset, held or not."""

    def rules(self, context: Context) -> Iterator[Rule]:
        if (limit := self.max_active_weight) is not None:
            index = context.index_for("constraints.max_active_weight")
            yield Distance("max_active_weight", limit, context.assets, index.weights, index.outside)
