"""Krink et al.'s section 4.2.1: how nearly DECS recovers known index weights, by covariance."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import trackfolio
from trackfolio import Market
from trackfolio.data.arrays import Floats
from trackfolio.model.risk.covariance import factored

# Their table 1.
SOLVER = {
    "type": "decs",
    "population": 200,
    "generations": 5000,
    "crossover": 0.8,
    "differential_weight": 0.3,
    "initialization": "random",
    "time_limit": 600,
}


def index_weights(assets: int) -> Floats:
    """Made-up market values, spread like a real index's."""
    values = np.random.default_rng(0).lognormal(0, 1.1, assets)
    return values / values.sum()


def covariances(market: Market) -> Iterator[tuple[str, Floats, Floats]]:
    """Each estimate's name, and its factors X (assets x factors) and diagonal D: C = XX' + D."""
    assert market.benchmark is not None
    variances = market.returns.var(axis=0, ddof=1)
    yield "Diagonal", np.zeros((len(variances), 1)), variances
    with_index = np.cov(market.returns.T, market.benchmark)[-1]
    loadings = with_index[:-1] / np.sqrt(with_index[-1])
    yield "One factor", loadings[:, None], variances - loadings**2
    for name, estimate in (
        ("Ledoit and Wolf", factored("ledoit_wolf", market)),
        ("Sample", factored("sample", market)),
    ):
        yield name, estimate.rows.T, np.full(len(variances), estimate.diagonal)


def recovery_error(market: Market, factors: Floats, diagonal: Floats, **changes: Any) -> float:
    """The largest difference between a weight that DECS finds and the index's."""
    index = index_weights(len(market.assets))
    request = {
        "benchmark_weights": dict(zip(market.assets, index.tolist(), strict=True)),
        "risk_model": {
            "assets": market.assets,
            "factors": [f"F{number}" for number in range(factors.shape[1])],
            "exposures": factors.tolist(),
            "factor_covariance": np.eye(factors.shape[1]).tolist(),
            "specific_variances": diagonal.tolist(),
            "periods_per_year": 1,
        },
        "solver": SOLVER | changes,
    }
    weights = trackfolio.solve(None, trackfolio.Model.model_validate(request)).weights
    return float(np.abs([weights.get(name, 0.0) for name in market.assets] - index).max())


def fine_tuning_rows(market: Market) -> Iterator[list[str]]:
    for name, factors, diagonal in covariances(market):
        eigenvalues = np.linalg.eigvalsh(factors @ factors.T + np.diag(diagonal))
        spread = np.median(eigenvalues) / eigenvalues[0]
        yield [name, f"{spread:.1f}", f"{recovery_error(market, factors, diagonal):.0e}"]
