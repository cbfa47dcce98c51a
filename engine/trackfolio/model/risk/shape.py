"""A variance as solvers see it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.form import Form


@dataclass(frozen=True, eq=False)
class Risk:
    """The variance  |matrix @ w - target|^2 + sum diagonal * (w - centre)^2.

    The matrix has a row for each factor or period, so no assets x assets matrix is ever formed.
    """

    matrix: Floats
    target: Floats
    diagonal: Floats
    centre: Floats

    def variance(self, weights: Floats) -> float:
        residuals = self.matrix @ weights - self.target
        return float(residuals @ residuals + self.diagonal @ (weights - self.centre) ** 2)

    def volatility(self, weights: Floats) -> float:
        return float(np.sqrt(self.variance(weights)))

    def slopes(self, weights: Floats) -> Floats:
        """The gradient of the volatility; zero where the volatility is."""
        residuals = self.matrix @ weights - self.target
        half_gradient = residuals @ self.matrix + self.diagonal * (weights - self.centre)
        return half_gradient / (self.volatility(weights) or np.inf)

    def form(self, **changes: Any) -> Form:
        """The variance as an objective. With `root=2`, the volatility."""
        return Form.of(
            self.matrix, self.target, power=2, ridge=self.diagonal, centre=self.centre, **changes
        )
