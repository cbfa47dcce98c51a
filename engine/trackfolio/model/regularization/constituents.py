"""The benchmark's weights at the end of the data, estimated from returns alone.

Most indices hold fixed numbers of shares, so a stock that has doubled weighed half as much
before. A regression that allows for this finds today's weights, where a plain one finds their
average over the window.
"""

from math import sqrt
from weakref import WeakKeyDictionary

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.market import Market
from trackfolio.model.regularization.factors import leading_directions

PRIOR = 0.01
STEPS = 200
# The latest periods say most about today, and this many cells take well under a second.
MOST_CELLS = 1_000_000
FEWEST_PERIODS = 100
# With more assets than periods either kind of index fits, so the rarer must fit clearly better.
CLEARLY_BETTER = 0.95
LARGEST_LOG_RATIO = 5.0

_known: WeakKeyDictionary[Market, tuple[Floats, bool]] = WeakKeyDictionary()


def constituents(market: Market) -> tuple[Floats, Floats | None]:
    """Today's weights, and each period's as multiples of them; None if they look constant."""
    if market not in _known:
        _known[market] = _estimate(market)
    weights, drifts = _known[market]
    return weights, _past_multiples(_relative_logs(market)) if drifts else None


def _estimate(market: Market) -> tuple[Floats, bool]:
    recent = market.window(-max(MOST_CELLS // len(market.assets), FEWEST_PERIODS), None)
    assert recent.benchmark is not None
    convert = np.expm1 if recent.return_type == "log" else np.asarray
    excess = convert(recent.returns) - convert(recent.benchmark)[:, None]
    drifting, drifting_loss = _fit(excess * _past_multiples(_relative_logs(recent)))
    constant, constant_loss = _fit(excess)
    return (constant, False) if constant_loss < CLEARLY_BETTER * drifting_loss else (drifting, True)


def _relative_logs(market: Market) -> Floats:
    assert market.benchmark is not None
    assets, index = market.returns, market.benchmark[:, None]
    if market.return_type == "log":
        return assets - index
    return np.log(np.maximum(1 + assets, 1e-12) / np.maximum(1 + index, 1e-12))


def _past_multiples(relative_logs: Floats) -> Floats:
    """A fixed holding's weight at the start of each period, over its weight at the end of all."""
    since = np.cumsum(relative_logs[::-1], axis=0)[::-1]
    return np.exp(-np.clip(since, -LARGEST_LOG_RATIO, LARGEST_LOG_RATIO))


def _fit(excess: Floats) -> tuple[Floats, float]:
    """Minimise |excess @ w|^2 + PRIOR * sum |excess_i|^2 w_i^2 over long weights that sum to 1.

    Accelerated projected gradient steps, in x = sizes * w, which gives every column length 1.
    """
    sizes = np.linalg.norm(excess, axis=0)
    sizes = np.maximum(sizes, 1e-6 * sizes.max() or 1.0)
    table, worth = excess / sizes, 1 / sizes
    curvature = 1.05 * np.sum((table @ leading_directions(table, 1)) ** 2) + PRIOR
    point = ahead = worth / (worth @ worth)
    for step in range(STEPS):
        slope = (table @ ahead) @ table + PRIOR * ahead
        moved = _onto_budget(ahead - slope / curvature, worth)
        point, ahead = moved, moved + step / (step + 3) * (moved - point)
    return point * worth, sqrt(np.sum((table @ point) ** 2) + PRIOR * point @ point)


def _onto_budget(point: Floats, worth: Floats) -> Floats:
    """The nearest x >= 0 with worth @ x = 1 (Michelot's method)."""
    active, count = worth, len(worth)
    while True:
        shifted = point - worth * ((active @ point - 1) / (active @ active))
        active = active * (shifted > 0)
        if (left := np.count_nonzero(active)) in (count, 0):
            return shifted * (active > 0)
        count = int(left)
