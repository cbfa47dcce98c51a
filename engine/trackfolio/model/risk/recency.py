"""How much each period of a history counts in a forecast."""

import numpy as np

from trackfolio.data.arrays import Floats

# As shares of the history's length.
HALF_LIVES = (np.inf, 1.0, 0.5, 0.25, 0.125)
LEVEL_HALF_LIFE = 0.125
# The rest of a level's forecast is its mean, to which volatility returns.
RECENT_SHARE = 0.7
BLOCKS = 12
# A block's variance is predicted from a power of the past's, since extremes do not last.
PERSISTENCE = 0.8
# A period in which hardly anything moved is a holiday, and must not count as a precise one.
CALMEST = 0.2


def decay(periods: int, half_life: float) -> Floats:
    """Weights that sum to 1, oldest first. `half_life` is a share of the periods."""
    ages = np.arange(periods)[::-1] / periods
    weights = 0.5 ** (ages / half_life)
    return weights / weights.sum()


def level(squares: Floats) -> float:
    """A forecast of the next values of a series of squared returns."""
    recent = decay(len(squares), LEVEL_HALF_LIFE) @ squares
    return float(RECENT_SHARE * recent + (1 - RECENT_SHARE) * squares.mean())


def dispersions(squares: Floats) -> Floats:
    """Each period's v in  squares[t, i] = v[t] * variance[i],  with a mean of 1."""
    scales = np.ones(len(squares))
    for _ in range(2):
        variances = (1 / scales) @ squares
        scales = squares @ (1 / np.maximum(variances, 1e-12 * variances.max()))
        scales = np.maximum(scales / scales.mean(), CALMEST)
    return scales / scales.mean()


def best_half_life(squares: Floats) -> float:
    """The half-life that best predicts the assets' variances, walking forward block by block.

    Every asset is a separate trial, so even a short history tells the candidates apart.
    """
    if len(squares) < 2 * BLOCKS:
        return HALF_LIVES[0]
    blocks = np.array([block.mean(axis=0) for block in np.array_split(squares, BLOCKS)])
    blocks += 1e-3 * squares.mean()
    return min(HALF_LIVES, key=lambda half_life: _prediction_loss(blocks, half_life))


def _prediction_loss(blocks: Floats, half_life: float) -> float:
    """The normal log loss over the later blocks, each with its common level left free."""
    loss = 0.0
    for block in range(BLOCKS // 2, BLOCKS):
        weights = decay(block, half_life * BLOCKS / block)
        predicted = (weights @ blocks[:block]) ** PERSISTENCE
        loss += np.log(np.mean(blocks[block] / predicted)) + np.mean(np.log(predicted))
    return loss
