"""How much can be invested under limits on sizes and counts."""

import numpy as np

from trackfolio.data.arrays import Floats


def investable(
    caps: Floats, count: int, threshold: Floats | float = np.inf, limit: float = np.inf
) -> float:
    """The most that `count` assets can hold, if those above the threshold hold at most `limit`."""
    small = np.sort(np.minimum(caps, threshold))[::-1][:count]
    if np.all(caps <= threshold):
        return float(small.sum())
    # The largest caps are the best to count; beside them stand the best of the others.
    large = np.sort(caps)[::-1][:count]
    counted = np.minimum(np.append(0.0, np.cumsum(large)), limit)
    return float(np.max(counted + small.sum() - np.append(0.0, np.cumsum(small))))
