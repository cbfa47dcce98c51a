"""Seeded requests with tight limits. Each is built around a portfolio that meets it."""

from typing import Any

import numpy as np

from trackfolio import Market
from trackfolio.synthetic import synthetic_market

Request = dict[str, Any]

LOT_SIZE = 10
OBJECTIVES = [
    {"type": "absolute"},
    {"type": "rms"},
    {"type": "variance"},
    {"type": "downside"},
    {"type": "cvar", "level": 0.9},
    {"type": "min_variance"},
]


def random_mandate(seed: int, lots: bool, most_assets: int = 25) -> tuple[Market, Request]:
    """With `lots`, the budget buys from 15 to 500 of them."""
    random = np.random.default_rng(seed)
    count = int(random.integers(6, most_assets + 1))
    # The benchmark has more members than the universe, so that nothing tracks it exactly.
    index = synthetic_market(count + 10, int(random.integers(20, 61)), seed)
    market = Market(index.assets[:count], index.returns[:, :count], index.benchmark)
    prices = random.uniform(20, 200, count).round(2)
    lot_value = LOT_SIZE * prices
    weights = np.zeros(count)
    held = random.choice(count, random.integers(3, min(count, 12) + 1), replace=False)
    weights[held] = random.dirichlet(np.full(len(held), 4.0))
    if random.random() < 0.15:
        weights[held[0]] *= -0.3
    wanted = lot_value.mean() * np.exp(random.uniform(np.log(15), np.log(500)))
    values = np.round(weights / weights.sum() * wanted / lot_value) * lot_value
    max_cash = float(random.choice([0.002, 0.005, 0.01, 0.05]))
    budget = values.sum() * (1 + lots * max_cash * random.uniform(0.2, 0.9))
    request = {"objective": OBJECTIVES[seed % len(OBJECTIVES)]}
    if random.random() < 0.4:
        before = _earlier_values(values, lot_value, random)
        if lots and random.random() < 0.6:
            budget += 0.002 * np.abs(values - before).sum()
            request["costs"] = {"proportional": 0.002, "penalty": 0}
        request["holdings"] = _by_name(market, before / budget)
    request["constraints"] = _limits(market, values / budget, random)
    if "holdings" in request:
        request["constraints"] |= _trade_limits((values - before) / budget, random)
    if lots:
        request["lots"] = {
            "budget": float(budget),
            "prices": _by_name(market, prices),
            "lot_sizes": LOT_SIZE,
            "max_cash": max_cash,
        }
    return market, request


def _earlier_values(
    values: np.ndarray, lot_value: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Positions in whole lots, worth no more in all, of which about half are different."""
    changed = random.random(len(values)) < 0.5
    changed[values.argmax()] = True
    shares = random.dirichlet(np.full(changed.sum(), 0.5))
    before = values.copy()
    lots = np.floor(shares * values[changed].sum() / lot_value[changed])
    before[changed] = lots * lot_value[changed]
    return before


def _limits(market: Market, weights: np.ndarray, random: np.random.Generator) -> Request:
    sizes = np.abs(weights[weights != 0])
    sectors = random.integers(random.integers(2, 6), size=len(weights))
    width = random.choice([0.005, 0.02, 0.05])
    betas = random.normal(1, 0.4, len(weights)).round(2)
    threshold = float(np.median(sizes) * 1.013)

    def band(name: str, value: float) -> Request:
        centre = value + width * random.uniform(-0.9, 0.9)
        return {"name": name, "min": float(centre - width), "max": float(centre + width)}

    groups = [
        band(f"sector{k}", weights[sectors == k].sum())
        | {"assets": np.array(market.assets)[sectors == k].tolist()}
        for k in np.unique(sectors)
    ]
    beta = band("beta", betas @ weights) | {"coefficients": _by_name(market, betas)}
    large = float(sizes[sizes > threshold].sum() * 1.02)
    offers = [
        (0.7, "max_assets", len(sizes)),
        (0.4, "min_weight", float(sizes.min() * random.uniform(0.4, 1))),
        (0.4, "max_weight", float(min(sizes.max() * random.uniform(1, 1.2), 1))),
        (0.4, "groups", groups),
        (0.25, "linear", [beta]),
        (0.2, "concentration", {"threshold": threshold, "limit": large}),
    ]
    return _drawn(offers, random) | {"allow_short": bool(weights.min() < 0)}


def _trade_limits(trades: np.ndarray, random: np.random.Generator) -> Request:
    sizes = np.abs(trades[trades != 0])
    offers = [
        (0.6, "max_turnover", float(sizes.sum() * random.uniform(1, 1.1))),
        (0.35, "max_trades", max(len(sizes), 1)),
        (0.3, "min_trade", float(sizes.min(initial=0.1) * random.uniform(0.7, 1))),
    ]
    return _drawn(offers, random)


def _drawn(offers: list[tuple[float, str, Any]], random: np.random.Generator) -> Request:
    return {name: limit for chance, name, limit in offers if random.random() < chance}


def _by_name(market: Market, values: np.ndarray) -> dict[str, float]:
    return dict(zip(market.assets, values.tolist(), strict=True))
