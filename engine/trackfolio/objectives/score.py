"""A weighted score, such as carbon intensity or an ESG rating."""

from math import fsum
from typing import Literal

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.fields import Name, Number
from trackfolio.data.names import held
from trackfolio.model.context import Context
from trackfolio.model.form import Form
from trackfolio.objectives.base import Objective

FIELD = "objective.coefficients"


class Score(Objective):
    """Minimise or maximise the sum of coefficient times weight."""

    type: Literal["score"] = "score"
    """Chooses this objective."""
    sense: Literal["min", "max"] = "min"
    """Whether less or more is better."""
    coefficients: dict[Name, Number]
    """By asset name; 0, with a warning, for the assets left out."""

    @property
    def maximised(self) -> bool:  # type: ignore[override]
        return self.sense == "max"

    @property
    def needs_benchmark(self) -> bool:
        return False

    @property
    def uses_series(self) -> bool:
        return False

    def check(self, context: Context) -> None:
        context.coefficients(self.coefficients, FIELD)

    def value(self, context: Context, weights: Floats, portfolio: Floats) -> float:
        named = held(context.market, weights)
        return fsum(self.coefficients.get(name, 0.0) * weight for name, weight in named.items())

    def form(self, context: Context) -> Form:
        scores = context.per_asset(self.coefficients, FIELD)
        linear = -scores if self.maximised else scores
        # Solvers expect at least one row, so there is one that counts for nothing.
        return Form.of(np.zeros((1, len(scores))), np.zeros(1), power=1, scale=0.0, linear=linear)
