"""Objectives. Each class holds its options, its value and its form for the solvers."""

from typing import Annotated, get_args

from pydantic import Field

from trackfolio.objectives.base import Objective
from trackfolio.objectives.prospect import Prospect
from trackfolio.objectives.score import Score
from trackfolio.objectives.shortfall import Cvar, Downside, WorstCase
from trackfolio.objectives.tracking import Absolute, Enhanced, Rms
from trackfolio.objectives.tracking_error import TrackingError
from trackfolio.objectives.utility import Utility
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
    | MeanVariance
    | TrackingError
    | Score
    | Utility,
    Field(discriminator="type"),
]

OBJECTIVES: tuple[type[Objective], ...] = get_args(get_args(AnyObjective)[0])
