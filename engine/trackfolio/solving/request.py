"""Whole requests. The engine takes them without `data`, beside a `Market`."""

from typing import Annotated

from pydantic import Field

from trackfolio.data.fields import Count, Name, Weight
from trackfolio.data.source import Data
from trackfolio.problem.terms import Terms
from trackfolio.solvers.registry import AnySolver
from trackfolio.solvers.specs import Auto


class Model(Terms):
    """A solve request without its data."""

    solver: AnySolver = Field(default_factory=Auto)
    """How to solve it: `auto` when left out."""
    holdout: Count | Annotated[float, Field(strict=True, gt=0, lt=1)] | None = None
    """Keep the last periods out of the fit and report on them too: a count, or a share below 1."""


class SolveRequest(Model):
    """Find a portfolio."""

    data: Data | None = None
    """The returns or prices, or an uploaded dataset. Needed unless there is a `risk_model`."""


class EvaluateSpec(Terms):
    """An evaluation request without its data."""

    weights: dict[Name, Weight]
    """The portfolio to judge, by asset name."""


class EvaluateRequest(EvaluateSpec):
    """Judge given weights."""

    data: Data | None = None
    """The returns or prices, or an uploaded dataset. Needed unless there is a `risk_model`."""
