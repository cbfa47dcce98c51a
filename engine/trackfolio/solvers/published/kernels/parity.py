"""Equal risk contributions by cyclical coordinate descent."""

from typing import NamedTuple

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.solvers.jit.compile import entry


class Parity(NamedTuple):
    """The covariance C = factors @ factors' + diagonal * I, and weights on it."""

    factors: Floats  # N x T
    diagonal: float
    weights: Floats  # N
    exposure: Floats  # T: kept equal to factors' @ weights


@entry
def parity_sweep(parity: Parity, contribution: float, low: Floats, high: Floats) -> float:
    """Set each weight in turn so that w_i (Cw)_i = contribution, within its bounds (N).

    This minimises  w'Cw / 2 - contribution * sum(log w),  one coordinate at a time. Gives the
    largest relative move.
    """
    weights = parity.weights
    exposure = parity.exposure
    largest_move = 0.0
    for i in range(len(weights)):
        loadings = parity.factors[i]
        with_itself = 0.0
        with_portfolio = 0.0
        for t in range(len(exposure)):
            with_itself += loadings[t] * loadings[t]
            with_portfolio += loadings[t] * exposure[t]
        with_others = with_portfolio - with_itself * weights[i]
        variance = with_itself + parity.diagonal
        # The positive root of  variance * w^2 + with_others * w = contribution,  in the form that
        # does not cancel.
        radical = np.sqrt(with_others * with_others + 4 * variance * contribution)
        if with_others > 0:
            unbounded = 2 * contribution / (radical + with_others)
        else:
            unbounded = (radical - with_others) / (2 * variance)
        weight = min(max(unbounded, low[i]), high[i])
        move = weight - weights[i]
        for t in range(len(exposure)):
            exposure[t] += move * loadings[t]
        weights[i] = weight
        largest_move = max(largest_move, abs(move) / weight)
    return largest_move
