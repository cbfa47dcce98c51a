"""A seeded synthetic stock market, for samples, tests and benchmarks."""

import numpy as np

from trackfolio.data.market import Market

SECTORS = 11


def synthetic_market(assets: int = 100, periods: int = 250, seed: int = 0) -> Market:
    """Daily simple returns from a market factor, sector factors and fat-tailed noise.

    Asset i belongs to sector i % SECTORS. The benchmark is a drifting, size-weighted index.
    """
    random = np.random.default_rng(seed)
    market = 0.0003 + 0.008 * random.standard_t(5, (periods, 1))
    sectors = 0.005 * random.standard_normal((periods, SECTORS))
    logs = random.standard_t(5, (periods, assets)) * random.uniform(0.006, 0.016, assets)
    logs += market * random.uniform(0.6, 1.4, assets)
    logs += sectors[:, np.arange(assets) % SECTORS]
    values = np.exp(np.cumsum(logs, axis=0) - logs) * random.lognormal(0, 1.1, assets)
    returns = np.expm1(logs)
    benchmark = np.einsum("ti,ti->t", values, returns) / values.sum(axis=1)
    width = len(str(assets))
    names = tuple(f"SYN{number:0{width}}" for number in range(1, assets + 1))
    return Market(names, returns, benchmark)
