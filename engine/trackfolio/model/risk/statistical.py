"""A factor model from returns alone, whose variances are those found on unseen periods.

A sample covariance overstates its large eigenvalues and understates its small ones, and an
optimiser buys the small ones. Here each principal component gets the variance that it has in
periods left out of its fit. That decides both the shrinkage and the number of factors.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import isotonic_regression

from trackfolio.data.arrays import Floats, Ints
from trackfolio.model.risk import recency

FOLDS = 5
MOST_FACTORS = 50
# A component is a factor if its variance is this many times the mean of those that are not.
FACTOR_MARGIN = 1.25
# Betas change, so this share of the variance of the true ones is expected to last.
BETA_PERSISTENCE = 0.8
# Correlations are noisier than variances, and so are measured over this many times as long.
CORRELATION_MEMORY = 2.0
# The logarithms of specific variances move this share of the way to their mean, unless they are
# too far apart for chance: the share is at most POOLING_NOISE over their variance.
POOLING = 0.35
POOLING_NOISE = 0.3
LEAST_SPECIFIC_SHARE = 0.02
TINY = 1e-12


@dataclass(frozen=True, eq=False)
class StatisticalModel:
    """The covariance  loadings' @ loadings + diag(specific)  of the next period's returns."""

    # Factors x assets. The factors are uncorrelated, of variance 1, and the first is the market.
    loadings: Floats
    specific: Floats
    # Factors x periods: times any series of returns, its loadings.
    projection: Floats
    # Times the squares of any series, its variance on the same scale.
    period_weights: Floats


def fit_model(returns: Floats) -> StatisticalModel:
    """The model of a history of simple returns, periods x assets."""
    periods, assets = returns.shape
    mean = returns.mean(axis=1)
    relative = returns - mean[:, None]
    squares = relative**2 + TINY**2
    dispersions = recency.dispersions(squares)
    squares /= dispersions[:, None]
    half_life = recency.best_half_life(squares)
    # Turbulent periods are scaled down, or a handful of them would make up the whole sample.
    weights = recency.decay(periods, CORRELATION_MEMORY * half_life) / dispersions
    weights *= recency.level(dispersions)
    roots = np.sqrt(weights)

    market = _unit(mean * roots)
    table = relative * roots[:, None]
    betas = market @ table
    table -= np.outer(market, betas)
    market_loadings = market @ (mean * roots) + _beta_share(betas, table) * betas

    sizes = np.maximum(np.linalg.norm(table, axis=0), TINY)
    table /= sizes
    components = _shrunk_components(table)
    loadings = components @ table
    unexplained = np.maximum(1 - np.sum(loadings**2, axis=0), LEAST_SPECIFIC_SHARE)
    # The mean of the assets and their betas have each cost a degree of freedom.
    unexplained *= assets / max(assets - 1, 1) * periods / (periods - 1)
    specific = unexplained * _trend(table, half_life) * sizes**2
    # A price that stands still hides its risk, so those periods count as a typical asset's.
    specific += _stale_share(returns) * np.median(specific)
    return StatisticalModel(
        loadings=np.vstack([market_loadings, loadings * sizes]),
        specific=_pooled(specific),
        projection=np.vstack([market, components]) * roots,
        period_weights=weights,
    )


def _stale_share(returns: Floats) -> Floats:
    """For each asset, the share of the periods in which its price stays unchanged once more."""
    unchanged = returns[returns.any(axis=1)] == 0
    return (unchanged[1:] & unchanged[:-1]).sum(axis=0) / max(len(unchanged) - 1, 1)


def _unit(vector: Floats) -> Floats:
    return vector / max(float(np.linalg.norm(vector)), TINY)


def _beta_share(betas: Floats, residuals: Floats) -> float:
    """How much of the betas' spread around 1 to keep, once their sampling noise is taken out."""
    noise = np.sum(residuals**2) / max(len(residuals) - 1, 1)
    signal = max(1 - noise / max(float(betas @ betas), TINY**2), 0.0)
    return float(np.sqrt(BETA_PERSISTENCE * signal))


def _shrunk_components(table: Floats) -> Floats:
    """Factors x periods: principal components, scaled to the variance they have above the rest."""
    periods, assets = table.shape
    folds = np.array_split(np.arange(periods), FOLDS)
    count = min(MOST_FACTORS, assets - 2, periods - len(folds[0]) - 1)
    if count < 1 or periods < 2 * FOLDS:
        return np.zeros((0, periods))
    gram = table @ table.T
    variances = np.sum([_unseen_variances(gram, fold, count) for fold in folds], axis=0)
    # For each number of factors, the mean variance of the other directions.
    left = np.trace(gram) - np.cumsum(np.r_[0.0, variances])
    others = np.maximum(left, 0) / (assets - 1 - np.arange(count + 1))
    variances = isotonic_regression(variances, increasing=False).x
    is_factor = np.r_[variances > FACTOR_MARGIN * others[1:] + TINY, False]
    factors = int(is_factor.argmin())
    in_sample, vectors = _leading(gram, count)
    shares = np.clip((variances - others[factors]) / in_sample, 0, 1)
    return (vectors * np.sqrt(shares)).T[:factors]


def _unseen_variances(gram: Floats, fold: Ints, count: int) -> Floats:
    """The sum of squares in the fold's periods, along each component of the other periods."""
    seen = np.setdiff1d(np.arange(len(gram)), fold)
    values, vectors = _leading(gram[np.ix_(seen, seen)], count)
    return np.sum((gram[np.ix_(fold, seen)] @ vectors) ** 2, axis=0) / values


def _leading(gram: Floats, count: int) -> tuple[Floats, Floats]:
    """The largest eigenvalues, largest first, and their vectors as columns."""
    values, vectors = eigh(gram, subset_by_index=(len(gram) - count, len(gram) - 1))
    return np.maximum(values[::-1], 1e-9), vectors[:, ::-1]


def _trend(table: Floats, half_life: float) -> Floats:
    """Each asset's variance under `half_life`, over that under the longer one of `table`."""
    tilt = recency.decay(len(table), half_life)
    tilt /= recency.decay(len(table), CORRELATION_MEMORY * half_life)
    ratios = tilt @ table**2 + TINY
    return ratios / ratios.mean()


def _pooled(variances: Floats) -> Floats:
    """Variances drawn together, since an optimiser would pick those that are low by chance."""
    logs = np.log(np.maximum(variances, max(1e-4 * np.median(variances), TINY**2)))
    share = min(POOLING, POOLING_NOISE / max(logs.var(), TINY))
    pooled = np.exp(logs + share * (logs.mean() - logs))
    # Pooling logarithms lowers the mean. Half of that is given back, as a few outliers inflate it.
    return pooled * np.sqrt(np.exp(logs).mean() / pooled.mean())
