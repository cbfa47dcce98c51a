"""A constraint compiled for one market: what the verifier checks and what solvers are told."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import ClassVar

from trackfolio.data.arrays import TOLERANCE, Floats
from trackfolio.model.region import Region
from trackfolio.model.results import ConstraintCheck

# Interior-point solvers stop a little short of a limit that binds.
BINDING = 1e-7


@dataclass(frozen=True)
class Relaxation:
    """How a remedy may move a rule's limit."""

    # What the remedy's message calls the limit.
    label: str
    limit: float
    # The same rule with another limit.
    at: Callable[[float], "Rule"]
    # The limit that given weights need.
    needed: Callable[[Floats], float]
    whole: bool = False
    # The rule that must also hold at the new limit, where meeting it on one side is not enough.
    confirmed_by: Callable[[float], "Rule"] | None = None


@dataclass(frozen=True, eq=False)
class Rule(ABC):
    """`check` is the definition, in plain numpy, and never reads what `narrow` wrote."""

    # The request's field, or the name of the group or linear limit.
    name: str

    # Whether a request could drop it, so that a conflict may name it.
    negotiable: ClassVar[bool] = True
    # False if dropping it can also lose portfolios. A conflict then drops it last.
    only_narrows: ClassVar[bool] = True

    @abstractmethod
    def check(self, weights: Floats) -> ConstraintCheck:
        """How these weights stand against the rule."""

    @abstractmethod
    def narrow(self, region: Region) -> None:
        """State the rule in the shapes that solvers read."""

    def relaxation(self, witness: Floats) -> Relaxation | None:
        """How to ease the rule towards `witness`, which breaks it; None if it has no limit."""
        return None


@dataclass(frozen=True, eq=False)
class Limit(Rule):
    """A rule that compares its check's value with one number, which a remedy may move."""

    limit: float

    # Whether the limit is a count.
    whole: ClassVar[bool] = False

    def relaxation(self, witness: Floats) -> Relaxation | None:
        return Relaxation(
            label=self.name,
            limit=self.limit,
            at=lambda limit: replace(self, limit=limit),
            needed=lambda weights: self.check(weights).value,
            whole=self.whole,
        )


def region_of(rules: Iterable[Rule], holdings: Floats) -> Region:
    """The region that these rules leave."""
    region = Region.open(holdings)
    # The ban on shorts goes first, since it lets others state a sum of sizes as a plain row.
    for rule in sorted(rules, key=lambda rule: rule.negotiable):
        rule.narrow(region)
    return region


def compare(
    name: str,
    value: float,
    lower: float | None = None,
    upper: float | None = None,
    asset: str | None = None,
    unit: float = 1.0,
) -> ConstraintCheck:
    """Judge a value against its limits, with tolerances that are multiples of `unit`."""
    slacks = []
    if lower is not None:
        slacks.append((value - lower) / unit)
    if upper is not None:
        slacks.append((upper - value) / unit)
    slack = min(slacks, default=1.0)
    return ConstraintCheck(
        name=name,
        value=float(value),
        min=lower,
        max=upper,
        satisfied=bool(slack >= -TOLERANCE),
        binding=bool(-TOLERANCE <= slack <= BINDING),
        asset=asset,
    )
