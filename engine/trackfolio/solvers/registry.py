"""Every solver."""

from typing import Annotated, get_args

from pydantic import Field

from trackfolio.solvers.published.specs import (
    Beam,
    De,
    Decs,
    EqualWeight,
    Ga,
    HillClimbing,
    MaxSharpe,
    MostDiversified,
    RiskParity,
    Widened,
)
from trackfolio.solvers.specs import Auto, Milp

AnySolver = Annotated[
    Auto
    | Milp
    | Ga
    | De
    | Decs
    | HillClimbing
    | Beam
    | Widened
    | EqualWeight
    | MostDiversified
    | MaxSharpe
    | RiskParity,
    Field(discriminator="type"),
]

SOLVERS: tuple[type[AnySolver], ...] = get_args(get_args(AnySolver)[0])
