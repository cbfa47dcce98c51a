"""Equal risk contributions by coordinate descent."""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.solvers.published.kernels.jit import lean


@lean
def parity_sweep(
    factors: Floats,
    diagonal: float,
    low: Floats,
    high: Floats,
    risk: float,
    weights: Floats,
    exposure: Floats,
) -> float:
    """Set each weight in turn so that w_i (Cw)_i = risk, within its bounds; the largest move.

    C = factors @ factors' + diagonal * I, with factors assets x rows. `exposure` is kept equal to
    factors' @ weights. This minimises w'Cw / 2 - risk * sum(log w), one coordinate at a time.
    """
    largest = 0.0
    for i in range(len(weights)):
        own, shared = 0.0, 0.0
        for t in range(len(exposure)):
            own += factors[i, t] * factors[i, t]
            shared += factors[i, t] * exposure[t]
        others, variance = shared - own * weights[i], own + diagonal
        root = np.sqrt(others * others + 4 * variance * risk)
        free = 2 * risk / (root + others) if others > 0 else (root - others) / (2 * variance)
        weight = min(max(free, low[i]), high[i])
        for t in range(len(exposure)):
            exposure[t] += (weight - weights[i]) * factors[i, t]
        largest, weights[i] = max(largest, abs(weight - weights[i]) / weight), weight
    return largest
