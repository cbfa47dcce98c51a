"""What every constraint provides."""

from typing import Protocol

from trackfolio.data.arrays import TOLERANCE, Floats
from trackfolio.model.region import Region
from trackfolio.model.results import ConstraintCheck

# Interior-point solvers stop a little short of a limit that binds.
BINDING = 1e-7


class Rule(Protocol):
    """`check` is the definition, in plain numpy, and never reads what `narrow` wrote."""

    @property
    def name(self) -> str:
        """The request's field, or the name of the group or linear limit."""

    def check(self, weights: Floats) -> ConstraintCheck: ...

    def narrow(self, region: Region) -> None: ...


def compare(
    name: str,
    value: float,
    lower: float | None = None,
    upper: float | None = None,
    asset: str | None = None,
) -> ConstraintCheck:
    """Judge a value against its limits."""
    slacks = [value - lower] if lower is not None else []
    slacks += [upper - value] if upper is not None else []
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
