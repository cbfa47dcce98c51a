"""Covariances in factored form, so that none needs an assets x assets matrix unless given one."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.errors import InputError
from trackfolio.data.fields import Number
from trackfolio.data.market import Market

Covariance = Literal["sample", "ledoit_wolf"] | list[list[Number]]
FIELD = "objective.covariance"


@dataclass(frozen=True, eq=False)
class Factored:
    """The covariance rows' @ rows + diagonal * I."""

    rows: Floats
    diagonal: float = 0.0

    def variance(self, weights: Floats) -> float:
        return float(np.sum((self.rows @ weights) ** 2) + self.diagonal * (weights @ weights))


def factored(covariance: Covariance, market: Market) -> Factored:
    if not isinstance(covariance, str):
        return _given(covariance, len(market.assets))
    centred = market.returns - market.returns.mean(axis=0)
    if covariance == "sample":
        return Factored(centred / np.sqrt(market.periods - 1))
    return _ledoit_wolf(centred)


def _ledoit_wolf(centred: Floats) -> Factored:
    """Ledoit and Wolf (2004): S, with divisor T, shrunk towards its mean variance times I."""
    periods, assets = centred.shape
    lengths = np.einsum("ti,ti->t", centred, centred)
    gram = centred @ centred.T if periods < assets else centred.T @ centred
    mean_variance = lengths.sum() / (periods * assets)
    squared_norm = np.sum(gram**2) / periods**2
    distance = squared_norm - assets * mean_variance**2
    noise = (np.mean(lengths**2) - squared_norm) / periods
    intensity = float(np.clip(noise / distance, 0, 1)) if distance > 0 else 0.0
    return Factored(centred * np.sqrt((1 - intensity) / periods), intensity * mean_variance)


def _given(rows: list[list[float]], assets: int) -> Factored:
    if len(rows) != assets or any(len(row) != assets for row in rows):
        raise InputError(f"{FIELD} must be {assets} x {assets}, in the data's asset order", FIELD)
    matrix = np.array(rows)
    if np.abs(matrix - matrix.T).max() > 1e-8 * np.abs(matrix).max():
        raise InputError(f"{FIELD} must be symmetric", FIELD)
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    if values[0] < -1e-8 * np.abs(values).max():
        raise InputError(
            f"{FIELD} must be positive semidefinite, but has the eigenvalue {values[0]:.3g}", FIELD
        )
    return Factored(np.ascontiguousarray((vectors * np.sqrt(np.maximum(values, 0))).T))
