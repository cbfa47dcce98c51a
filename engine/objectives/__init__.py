"""Objectives. Each class holds its options, its value and its form for the solvers."""

from typing import Annotated

from pydantic import Field

from engine.objectives.prospect import Prospect
from engine.objectives.shortfall import Cvar, Downside, WorstCase
from engine.objectives.tracking import Absolute, Enhanced, Rms
from engine.objectives.variance import MeanVariance, MinVariance, Variance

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
