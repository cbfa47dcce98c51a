"""A backtest in a row of figures."""

from math import fsum, isfinite, prod, sqrt
from statistics import fmean, stdev

from trackfolio.model.metrics import Metrics
from trackfolio.studies.results import BacktestSummary, BacktestWindow


def mean_metrics(each: list[Metrics]) -> Metrics | None:
    """Each figure's mean over the windows in which it is defined."""
    if not each:
        return None
    means: dict[str, float] = {}
    for name in Metrics.model_fields:
        if known := [value for one in each if (value := getattr(one, name)) is not None]:
            means[name] = round(fmean(known)) if name == "n_assets" else fmean(known)
    return Metrics.model_validate(means)


def summarise(
    windows: list[BacktestWindow],
    inside: Metrics | None,
    outside: Metrics,
    returns: list[float],
    benchmark: list[float] | None,
    periods_per_year: float | None,
) -> BacktestSummary:
    if not windows:
        return BacktestSummary()
    inside, counts = inside or Metrics(), [len(window.weights) for window in windows]
    one_way = [window.turnover / 2 for window in windows if window.holdings]
    sales = [sale.cost for window in windows for sale in window.delistings]
    forecast, ratio = _calibration(windows, returns, benchmark, periods_per_year)
    return BacktestSummary(
        min_assets=min(counts),
        mean_assets=fmean(counts),
        max_assets=max(counts),
        in_sample_tracking_error=inside.annualized_tracking_error,
        out_of_sample_tracking_error=outside.annualized_tracking_error,
        forecast_tracking_error=forecast,
        realised_over_forecast=ratio,
        in_sample_excess_return=inside.annualized_excess_return,
        out_of_sample_excess_return=outside.annualized_excess_return,
        information_ratio=outside.information_ratio,
        average_turnover=fmean(one_way) if one_way else None,
        correlation=outside.correlation,
        beta=outside.beta,
        in_sample_rmse=inside.rmse,
        out_of_sample_rmse=outside.rmse,
        total_return=_compounded(returns),
        benchmark_total_return=_compounded(benchmark) if benchmark else None,
        total_cost=fsum([*sales, *(window.cost for window in windows)]),
    )


def _calibration(
    windows: list[BacktestWindow],
    returns: list[float],
    benchmark: list[float] | None,
    periods_per_year: float | None,
) -> tuple[float | None, float | None]:
    """The forecast over the periods that had one, and the outcome in them as a multiple of it."""
    first = windows[0].hold.rows[0]
    variances = {
        row - first: window.risk.tracking_error**2
        for window in windows
        if window.risk
        for row in range(*window.hold.rows)
    }
    if not variances:
        return None, None
    forecast = sqrt(fmean(variances.values()))
    if not (benchmark and periods_per_year and forecast and len(variances) > 1):
        return forecast, None
    errors = [returns[row] - benchmark[row] for row in variances]
    return forecast, stdev(errors) * sqrt(periods_per_year) / forecast


def _compounded(returns: list[float]) -> float | None:
    total = prod(1 + each for each in returns) - 1
    return total if isfinite(total) else None
