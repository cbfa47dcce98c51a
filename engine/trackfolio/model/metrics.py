"""The figures that are reported of a series of returns."""

from trackfolio.data.fields import Record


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
