"""Objectives. Each class holds its options, its value and its form for the solvers."""

from typing import Annotated

from pydantic import Field

from trackfolio.objectives.prospect import Prospect
from trackfolio.objectives.shortfall import Cvar, Downside, WorstCase
from trackfolio.objectives.tracking import Absolute, Enhanced, Rms
from trackfolio.objectives.variance import MeanVariance, MinVariance, Variance

AnyObjective = Annotated[
    Absolute
    | Rms
    | Prospect
    | Variance
    | Enhanced
    | Downside
    | WorstCase
    | Cvar
    | MinVariance
    | MeanVariance,
    Field(discriminator="type"),
]
