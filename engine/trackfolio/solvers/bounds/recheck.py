"""The bound and the rows worked out again in plain numpy, with none of the kernels' code."""

import numpy as np

from trackfolio.data.arrays import Flags, Floats
from trackfolio.solvers.bounds.kernels.records import Separable


def dual_value(model: Separable, allowed: Flags, multipliers: Floats) -> float:
    """The least value of the Lagrangian, which is a lower bound whatever the multipliers are."""
    squared = len(model.cap)
    dense = model.columns.shape[1]
    # For any u and any weight v > 0,  v * e^2 >= u * e - u^2 / (4 * v).
    row_weights = np.where(model.cap < 0, 1.0, multipliers[model.cap])
    if (row_weights <= 0).any():
        return -np.inf
    value = model.constant - np.sum(multipliers[:squared] ** 2 / (4 * row_weights))
    used = multipliers != 0
    value -= multipliers[used] @ np.where(multipliers > 0, model.upper, model.lower)[used]

    offset, slope, curvature = (model.cost + multipliers[dense:] @ model.terms).T
    slope = slope + np.repeat(model.columns @ multipliers[:dense], np.diff(model.first))
    vertex = np.divide(-slope, 2 * curvature, out=model.low.copy(), where=curvature > 0)
    weights = np.array([model.low, model.high, np.clip(vertex, model.low, model.high)])
    least = (offset + slope * weights + curvature * weights**2).min(axis=0)
    return float(
        value + np.minimum.reduceat(np.where(allowed, least, np.inf), model.first[:-1]).sum()
    )


def meets_rows(model: Separable, chosen: Flags, weights: Floats) -> bool:
    """Whether these weights, one in each column's chosen piece, are within every row's slack."""
    squared = len(model.cap)
    powers = np.vander(weights, 3, increasing=True)
    values = np.append(weights @ model.columns, np.einsum("pjk,pk->j", model.terms[chosen], powers))
    capped = model.cap >= 0
    errors = (values[:squared] - model.lower[:squared])[capped]
    values += np.bincount(model.cap[capped], errors**2, len(values))
    breaches = np.maximum(model.lower - values, values - model.upper)
    return bool((breaches <= model.slack)[squared:].all())
