"""Scales a model's limits, gives every row its slack, and drops pieces that add nothing."""

import numpy as np

from trackfolio.data.arrays import TOLERANCE, Floats, Ints
from trackfolio.solvers.bounds.kernels.records import Separable

# The share of a squared row's entries by which rounding may move it.
ROW_ROUNDING = 1e-14


def column_of_pieces(model: Separable) -> Ints:
    return np.repeat(np.arange(len(model.columns)), np.diff(model.first))


def normalised(model: Separable) -> Separable:
    """Each limit in a unit that one typical asset moves it by. Changes `model` in place.

    The slack is the verifier's tolerance, so that a bound holds for all that the verifier accepts.
    """
    squared = len(model.cap)
    dense = model.columns.shape[1]
    entries = np.maximum(model.columns.max(axis=0), -model.columns.min(axis=0))
    steps = _steps_of_sums(model)
    units = np.concatenate([np.ones(squared), model.size * entries[squared:], steps])
    slack = TOLERANCE * np.append(entries, np.minimum(steps / model.size, 1.0))
    slack[:squared] = ROW_ROUNDING * (entries[:squared] + np.abs(model.lower[:squared]))
    # A cap on risk comes scaled, and its squared rows with it.
    caps = np.unique(model.cap[model.cap >= 0])
    units[caps] = 1.0
    slack[caps] = 2 * TOLERANCE * model.upper[caps]
    slack[units == 0] = TOLERANCE
    units[units == 0] = 1.0
    model.columns[:, squared:] /= units[squared:dense]
    model.terms[:] /= units[dense:, None]
    return model._replace(lower=model.lower / units, upper=model.upper / units, slack=slack / units)


def without_repeated_points(model: Separable, other: Floats) -> tuple[Separable, Floats]:
    """Drop each point that an interval beside it holds too, at the same cost in every sum."""
    column = column_of_pieces(model)
    terms = np.concatenate([model.terms, other[:, None]], axis=1)
    touching = (np.diff(column) == 0) & (model.high[:-1] == model.low[1:])
    same = touching & (_at(terms, model.high)[:-1] == _at(terms, model.low)[1:]).all(axis=1)
    point = model.low == model.high
    kept = np.ones(len(column), bool)
    kept[:-1] &= ~(same & point[:-1] & ~point[1:])
    kept[1:] &= ~(same & point[1:] & ~point[:-1])
    smaller = model._replace(
        first=np.searchsorted(column[kept], np.arange(len(model.first))),
        low=model.low[kept],
        high=model.high[kept],
        cost=model.cost[kept],
        terms=model.terms[kept],
    )
    return smaller, other[kept]


def _steps_of_sums(model: Separable) -> Floats:
    """For each sum, the most that a column adds by a typical weight or by a change of piece."""
    terms = model.terms
    slopes = (np.abs(terms[:, :, 1]) + model.size * terms[:, :, 2])[model.low < model.high]
    values = _at(terms, np.clip(0.0, model.low, model.high))
    jumps = np.abs(np.diff(values, axis=0))[np.diff(column_of_pieces(model)) == 0]
    return np.maximum(model.size * slopes.max(axis=0, initial=0.0), jumps.max(axis=0, initial=0.0))


def _at(terms: Floats, weights: Floats) -> Floats:
    """Pieces by sums: each term at its piece's weight."""
    weights = weights[:, None]
    return terms[:, :, 0] + weights * (terms[:, :, 1] + weights * terms[:, :, 2])
