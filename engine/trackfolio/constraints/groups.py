"""Limits on the total weight of sets of assets."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from trackfolio.constraints.base import Constraint
from trackfolio.constraints.exposure import RelativeBand
from trackfolio.constraints.rule import Rule
from trackfolio.data.fields import (
    Name,
)
from trackfolio.model.context import Context


class Group(RelativeBand):
    """A limit on the total weight of some assets, such as a sector. Groups may overlap."""

    assets: list[Name]
    """The group's members."""


class Groups(Constraint):
    largest = 1.0

    groups: Annotated[list[Group], Field(max_length=1000)] = Field(default_factory=list)
    """Limits on the total weight of sectors, countries or other sets of assets."""

    def rules(self, context: Context) -> Iterator[Rule]:
        # In name order, so that the order in the request cannot change the answer.
        for group in sorted(self.groups, key=lambda group: group.name):
            field = f"constraints.groups.{group.name}"
            inside = context.members(group.assets, field).astype(float)
            yield group.rule(inside, dict.fromkeys(group.assets, 1.0), context, field)

    def caps(self) -> Iterator[tuple[str, float]]:
        for group in self.groups:
            # A ratio to the index's weight may well be above 1.
            if group.max is not None and group.relative != "ratio":
                yield f"max of the group {group.name!r}", group.max
