"""Covariances in factored form, so that none needs an assets x assets matrix unless given one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from trackfolio.data.arrays import Floats, typical_size
from trackfolio.data.errors import InputError
from trackfolio.data.fields import Number
from trackfolio.data.market import Market

Covariance = Literal["sample", "ledoit_wolf"] | list[list[Number]]
FIELD = "objective.covariance"
# Rounding each correlation by e moves an eigenvalue of n of them by about 2 e sqrt(n) at most.
CORRELATION_ROUNDING = 0.005
# Smaller faults than this, relative to the largest entry or eigenvalue, are arithmetic's own.
NOISE = 1e-8

Warn = Callable[[str], None]


@dataclass(frozen=True, eq=False)
class Factored:
    """The covariance rows' @ rows + diagonal * I."""

    rows: Floats
    diagonal: float = 0.0

    def variance(self, weights: Floats) -> float:
        return float(np.sum((self.rows @ weights) ** 2) + self.diagonal * (weights @ weights))


def factored(covariance: Covariance, market: Market, warn: Warn | None = None) -> Factored:
    if not isinstance(covariance, str):
        return _given(covariance, len(market.assets), warn)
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


def _given(rows: list[list[float]], assets: int, warn: Warn | None) -> Factored:
    if len(rows) != assets or any(len(row) != assets for row in rows):
        raise InputError(f"{FIELD} must be {assets} x {assets}, in the data's asset order", FIELD)
    return Factored(square_root(np.array(rows), FIELD, warn))


def square_root(covariance: Floats, field: str, warn: Warn | None) -> Floats:
    """Rows R with R' R = covariance. Negative eigenvalues that rounding explains become 0.

    It works on correlations, so that no variance is lost in the rounding error of a wild one.
    """
    if np.abs(covariance - covariance.T).max() > NOISE * np.abs(covariance).max():
        raise InputError(f"{field} must be symmetric", field)
    variances = covariance.diagonal()
    usual = typical_size(variances) or 1.0
    volatilities = np.sqrt(np.where(variances > NOISE * usual, variances, usual))
    correlation = (covariance + covariance.T) / 2 / np.outer(volatilities, volatilities)
    values, vectors = np.linalg.eigh(correlation)
    if values[0] < -NOISE * values[-1]:
        spectrum = np.linalg.eigvalsh(covariance)
        rounded = values[0] >= -2 * CORRELATION_ROUNDING * np.sqrt(len(values))
        if not rounded and spectrum[0] < -NOISE * spectrum[-1]:
            message = f"{field} must be positive semidefinite, but has the eigenvalue"
            raise InputError(f"{message} {spectrum[0]:.3g}", field)
        if warn:
            warn(
                f"{field} has the eigenvalue {spectrum[0]:.3g}, as rounding can cause. It was "
                "repaired by raising negative eigenvalues to 0."
            )
    rows = (vectors * np.sqrt(np.maximum(values, 0))).T * volatilities
    return np.ascontiguousarray(rows)
