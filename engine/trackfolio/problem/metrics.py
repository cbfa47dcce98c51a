"""Figures of a portfolio's returns, alone and against the benchmark's."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from math import isfinite
from statistics import median

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.fields import Record
from trackfolio.data.market import Market
from trackfolio.objectives.prospect import Prospect
from trackfolio.objectives.shortfall import tail_mean

CVAR_LEVEL = 0.95
DAYS_A_YEAR = 365.25
CONVENTIONS = (52, 26, 12, 4, 2, 1)
# Enough to see the calendar's pattern, however long the series is.
DATES_READ = 400

Figures = dict[str, float | None]


class Metrics(Record):
    """With r the portfolio's return in each of T periods, b the benchmark's, and e = r - b.

    Returns are fractions (0.01 is 1%) of the data's own type, simple or log, unless a figure says
    otherwise. Variances have the divisor T - 1. An undefined figure is null.
    """

    te: float | None = None
    """The sum over periods of |e|. Unit: return, summed over the periods."""
    o_tot: float | None = None
    """The sum of the positive e. Unit: return, summed over the periods."""
    u_tot: float | None = None
    """The sum of the negative e, as a positive number. Unit: return, summed over the periods."""
    pt_utility: float | None = None
    """The sum of v(r - reference), with the objective's parameters where it is `prospect`; else of
    e^0.88 for gains and -2.25 |e|^0.88 for losses. Unit: utility."""
    n_assets: int | None = None
    """The count of non-zero weights. Unit: assets."""
    mae: float | None = None
    """Mean absolute error, mean(|e|). Unit: return a period."""
    mse: float | None = None
    """Mean squared error, mean(e^2). Unit: return a period, squared."""
    rmse: float | None = None
    """Root mean squared error, sqrt(mean(e^2)). Unit: return a period."""
    tracking_error_variance: float | None = None
    """var(e), which is blind to a constant lag. Unit: return a period, squared."""
    excess_return: float | None = None
    """mean(e). Unit: return a period."""
    periods_per_year: float | None = None
    """As requested, or else from the dates: 252 for weekdays, 365 for all days, 52, 12 and so on.
    The annualised figures are null without it. Unit: periods a year."""
    annualized_tracking_error: float | None = None
    """sqrt(var(e) * periods_per_year). Unit: return a year."""
    annualized_excess_return: float | None = None
    """mean(e) * periods_per_year, not compounded. Unit: return a year."""
    information_ratio: float | None = None
    """annualized_excess_return / annualized_tracking_error. Unit: none."""
    beta: float | None = None
    """cov(r, b) / var(b). Unit: none."""
    correlation: float | None = None
    """cov(r, b) / sqrt(var(r) * var(b)). Unit: none."""
    loss_frequency: float | None = None
    """The share of periods with e below 0, beyond rounding error. Unit: fraction of periods."""
    difference_skewness: float | None = None
    """The skewness of e: m3 / m2^1.5, with mk = mean((e - mean(e))^k). Unit: none."""
    difference_kurtosis: float | None = None
    """The kurtosis of e: m4 / m2^2, which is 3 for a normal distribution. Unit: none."""
    difference_sharpe_ratio: float | None = None
    """The Sharpe ratio of e: mean(e) / sqrt(var(e)), not annualised. Unit: none."""
    cvar: float | None = None
    """The mean of -e over the worst 5% of periods, the last of them counted in part. It keeps this
    level whatever the objective's. Unit: return a period."""
    mean_return: float | None = None
    """mean(r). Unit: return a period."""
    volatility: float | None = None
    """sqrt(var(r)). Unit: return a period."""
    certainty_equivalent: float | None = None
    """mean(s) - var(s) / 2, with s the portfolio's simple returns: a risk aversion of 1.
    Unit: simple return a period."""
    certainty_equivalent_difference: float | None = None
    """The portfolio's certainty equivalent minus the benchmark's.
    Unit: simple return a period."""
    max_drawdown: float | None = None
    """The largest 1 - value / (highest value so far), compounding r from a value of 1.
    Unit: fraction of the peak value."""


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


def infer_periods_per_year(dates: Sequence[str] | None) -> float | None:
    """The convention that the spacing of ISO dates suggests, or else their plain rate."""
    try:
        times = [
            datetime.fromisoformat(d).replace(tzinfo=None) for d in (dates or ())[-DATES_READ:]
        ]
    except ValueError:
        return None
    gaps = [(later - earlier).total_seconds() / 86400 for earlier, later in pairwise(times)]
    if not gaps or (gap := median(gaps)) <= 0:
        return None
    if gap > 1.5 and not (len(gaps) < 3 and gap <= 4):
        rate = DAYS_A_YEAR / gap
        usual = next((count for count in CONVENTIONS if abs(rate / count - 1) < 0.1), None)
        return float(usual or DAYS_A_YEAR * len(gaps) / sum(gaps))
    days = 365 if {5, 6} <= {time.weekday() for time in times} else 252
    return days * _periods_a_day(times)


def _periods_a_day(times: list[datetime]) -> float:
    days = [time.date() for time in times]
    # The first and the last day may be cut short.
    whole = [day for day in days if days[0] < day < days[-1]] or days
    return len(whole) / len(set(whole))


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
