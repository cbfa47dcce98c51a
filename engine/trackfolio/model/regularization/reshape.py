"""Regularisation as a change to a form, which keeps its rows and gains a diagonal.

Weights sum to 1, so the errors are e = D w, with D each asset's return over the benchmark's.
Shrinkage s splits D into factors F and residuals E, and replaces the mean of e^2 by

    mean((F w + sqrt(1 - s) E w)^2)  +  s * sum_i variance(E_i) (w_i - c_i)^2

with c the benchmark's weights. The chance correlations among residuals, which a plain fit feeds
on, count 1 - s; each residual's own variance still counts in full.
"""

from dataclasses import replace
from math import gamma, pi, sqrt

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.model.form import Form
from trackfolio.model.regularization.constituents import constituents
from trackfolio.model.regularization.factors import residuals_of

# A variance measured on a short window is noisy too, so it leans on the median.
POOLING = 0.25
# A fitted portfolio's error as a share of one asset's, which prices a square in other powers.
USUAL_ERROR = 0.025


def regularised(
    form: Form,
    market: Market,
    *,
    shrinkage: float,
    factors: int,
    ridge: float,
    half_life: float | None,
) -> Form:
    shares = np.full(len(form.target), 1 / len(form.target))
    if half_life is not None:
        shares = _recency(form, market, half_life)
        form = replace(
            form, up=form.up * shares * len(shares), down=form.down * shares * len(shares)
        )
    if not shrinkage and not ridge:
        return form
    excess = form.matrix - form.target[:, None]
    typical = float(np.median(_mean_squares(excess, shares)))
    price = _price_of_square(form, USUAL_ERROR * sqrt(typical)) if typical else 0.0
    form = replace(form, ridge=form.ridge + price * ridge * typical)
    return _shrunk(form, market, excess, shares, shrinkage, factors, price) if shrinkage else form


def _shrunk(
    form: Form,
    market: Market,
    excess: Floats,
    shares: Floats,
    shrinkage: float,
    factors: int,
    price: float,
) -> Form:
    centre = form.centre
    if not centre.any():
        centre, past = constituents(market)
        if past is not None:
            # Move the benchmark towards what it would have returned with the weights it has now.
            then = np.einsum("ti,ti,i->t", excess, past, centre)
            excess -= shrinkage * (excess @ centre - then)[:, None]
    residuals = residuals_of(excess, shares, factors)
    variances = _mean_squares(residuals, shares)
    own = price * shrinkage * ((1 - POOLING) * variances + POOLING * np.median(variances))
    residuals *= 1 - sqrt(1 - shrinkage)
    excess -= residuals
    excess += form.target[:, None]
    # Two parabolas in a weight add up to one, but for a constant.
    total = form.ridge + own
    pull = form.ridge * form.centre + own * centre
    centre = np.divide(pull, total, out=centre.copy(), where=total > 0)
    return replace(form, matrix=excess, ridge=total, centre=centre)


def _mean_squares(table: Floats, shares: Floats) -> Floats:
    return np.einsum("t,ti,ti->i", shares, table, table)


def _price_of_square(form: Form, error: float) -> float:
    """What a unit more of variance adds to the loss, if errors are normal and of this size."""
    power = form.down_power
    moment = 2 ** (power / 2) * gamma((power + 1) / 2) / sqrt(pi)
    return float((form.up + form.down).sum() / 2 * moment * power / 2 * error ** (power - 2))


def _recency(form: Form, market: Market, half_life: float) -> Floats:
    """Each row's share, summing to 1."""
    if not _rows_are_periods(form, market):
        raise InputError(
            "half_life weights periods, and a given covariance has none",
            "objective.regularization.half_life",
        )
    ages = np.arange(market.periods)[::-1]
    # The floor keeps the oldest rows from vanishing, which solvers' scaling could not stand.
    weights = np.maximum(0.5 ** (ages / half_life), 1e-6)
    return weights / weights.sum()


def _rows_are_periods(form: Form, market: Market) -> bool:
    """Whether the rows are the returns, perhaps centred and scaled."""
    if form.matrix.shape != market.returns.shape:
        return False
    rows, periods = (np.diff(table[:, :50].T).ravel() for table in (form.matrix, market.returns))
    return bool(rows @ periods >= (1 - 1e-6) * np.linalg.norm(rows) * np.linalg.norm(periods))
