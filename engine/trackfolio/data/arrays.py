"""Array types, and the tolerance that every portfolio is held to."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

TOLERANCE = 1e-9


def typical_size(values: Floats) -> float:
    """The median size of the values that are not zero; 0 if all are.

    Scales are taken from this and never from a maximum, which one wild asset would decide.
    """
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes)) if sizes.size else 0.0
