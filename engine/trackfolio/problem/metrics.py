"""Figures of a portfolio's returns, alone and against the benchmark's."""

from math import isfinite

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.calendar import infer_periods_per_year
from trackfolio.data.market import Market
from trackfolio.model.metrics import Metrics
from trackfolio.objectives.prospect import Prospect
from trackfolio.objectives.shortfall import tail_mean

CVAR_LEVEL = 0.95

Figures = dict[str, float | None]


def measure(
    market: Market,
    portfolio: Floats,
    *,
    n_assets: int | None = None,
    prospect: Prospect | None = None,
    periods_per_year: float | None = None,
) -> Metrics:
    """The figures of `portfolio`, which holds a return for each period of `market`."""
    yearly = periods_per_year or infer_periods_per_year(market.dates)
    if not len(portfolio):
        return Metrics(n_assets=n_assets, periods_per_year=yearly)
    benchmark, logs = market.benchmark, market.return_type == "log"
    # Whatever is undefined or overflows becomes NaN or infinite here, and null below.
    with np.errstate(all="ignore"):
        figures = _alone(portfolio, logs)
        figures["pt_utility"] = (prospect or Prospect()).utility(portfolio, benchmark)
        if benchmark is not None:
            figures |= _sizes(portfolio - benchmark)
            figures |= _relative(portfolio, benchmark, yearly or np.nan)
            difference = _certain(portfolio, logs) - _certain(benchmark, logs)
            figures["certainty_equivalent_difference"] = difference
    known = {name: float(x) for name, x in figures.items() if x is not None and isfinite(x)}
    return Metrics.model_validate({**known, "n_assets": n_assets, "periods_per_year": yearly})


def _variance(series: Floats) -> float:
    return np.float64(np.var(series, ddof=1) if len(series) > 1 else np.nan)


def _spread(series: Floats, noise: float) -> float:
    """The standard deviation as a divisor: NaN where it is only rounding error."""
    deviation = np.sqrt(_variance(series))
    return deviation if deviation > noise else np.float64(np.nan)


def _certain(returns: Floats, logs: bool) -> float:
    simple = np.expm1(returns) if logs else returns
    return simple.mean() - _variance(simple) / 2


def _alone(portfolio: Floats, logs: bool) -> Figures:
    # A leveraged loss of more than everything is a drawdown of 1.
    path = np.cumsum(portfolio if logs else np.log1p(np.maximum(portfolio, -1)))
    deepest = (path - np.maximum(np.maximum.accumulate(path), 0)).min()
    return {
        "mean_return": portfolio.mean(),
        "volatility": np.sqrt(_variance(portfolio)),
        "certainty_equivalent": _certain(portfolio, logs),
        "max_drawdown": abs(np.expm1(deepest)),
    }


def _sizes(error: Floats) -> Figures:
    over, under, mse = np.maximum(error, 0).sum(), np.maximum(-error, 0).sum(), np.mean(error**2)
    return {
        "te": over + under,
        "o_tot": over,
        "u_tot": under,
        "mae": (over + under) / len(error),
        "mse": mse,
        "rmse": np.sqrt(mse),
        "tracking_error_variance": _variance(error),
        "excess_return": error.mean(),
        "cvar": tail_mean(-error, CVAR_LEVEL),
    }


def _relative(portfolio: Floats, benchmark: Floats, yearly: float) -> Figures:
    error, periods = portfolio - benchmark, np.float64(len(portfolio))
    noise = 1e-12 * max(np.abs(portfolio).max(), np.abs(benchmark).max())
    mean, spread, index_spread = error.mean(), _spread(error, noise), _spread(benchmark, noise)
    scores = (error - mean) / (spread * np.sqrt((periods - 1) / periods))
    covariance = (portfolio - portfolio.mean()) @ (benchmark - benchmark.mean()) / (periods - 1)
    return {
        "annualized_tracking_error": np.sqrt(_variance(error) * yearly),
        "annualized_excess_return": mean * yearly,
        "information_ratio": mean / spread * np.sqrt(yearly),
        "beta": covariance / index_spread**2,
        "correlation": np.clip(covariance / (index_spread * _spread(portfolio, noise)), -1, 1),
        "loss_frequency": np.mean(error < -noise),
        "difference_skewness": np.mean(scores * scores * scores),
        "difference_kurtosis": np.mean((scores * scores) ** 2),
        "difference_sharpe_ratio": mean / spread,
    }
