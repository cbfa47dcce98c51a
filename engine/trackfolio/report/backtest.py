"""The report of a backtest."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from trackfolio.data.market import Market
from trackfolio.data.names import listing
from trackfolio.report import charts, common
from trackfolio.report.blocks import Chart, Report, Table, number, percent, table, words
from trackfolio.report.charts import BLUE, GREY, ORANGE, axis, bars, line
from trackfolio.studies.results import BacktestResult, BacktestSummary, BacktestWindow, Span
from trackfolio.studies.specs import BacktestSpec
from trackfolio.studies.universe import with_benchmark

SUMMARY_COLUMNS = (
    "Assets: min / mean / max",
    "Tracking error in sample",
    "Tracking error forecast",
    "Tracking error out of sample",
    "Excess return in sample",
    "Excess return out of sample",
    "Information ratio",
    "One-way turnover",
    "Correlation",
    "Beta",
)


def backtest_report(market: Market, spec: BacktestSpec, result: BacktestResult) -> Report:
    windows, summary, schedule = result.windows, result.summary, spec.schedule
    facts = [
        ("Tracking error, forecast", percent(summary.forecast_tracking_error)),
        ("Tracking error, out of sample", percent(summary.out_of_sample_tracking_error)),
        ("Tracking error, in sample", percent(summary.in_sample_tracking_error)),
        ("Outcome over forecast", number(summary.realised_over_forecast, 3)),
        ("One-way turnover", percent(summary.average_turnover)),
        ("Windows", f"{len(windows)} {schedule.type}"),
        ("Periods fitted / held", f"{schedule.window} / {schedule.step}"),
        ("RMS error in sample", percent(summary.in_sample_rmse, 3)),
        ("RMS error out of sample", percent(summary.out_of_sample_rmse, 3)),
        ("Return, net of costs", percent(summary.total_return)),
        ("Benchmark's return", percent(summary.benchmark_total_return)),
        ("Costs", percent(summary.total_cost, 3)),
    ]
    if not windows:
        return Report("Backtest", facts, warnings=result.warnings)
    market = with_benchmark(market, spec)
    returns = np.array(result.returns)
    first = windows[0].hold.rows[0]
    last = windows[-1].weights
    starts = [_first(window.hold) for window in windows]
    blocks = [
        summary_table("", {words(spec.objective.type): summary}),
        charts.growth(market, first, {"Portfolio": returns}),
        _forecasts(market, windows),
        charts.tracking_difference(market, first, returns),
        charts.active_returns(market, first, returns),
        _errors(market, windows),
        _turnover(market, spec, windows),
        charts.weight_map(starts, [w.weights for w in windows], "Weights by window", "Held from"),
        charts.weight_bars(last, "Weights in the last window"),
        common.metrics_table(result.in_sample, result.metrics, "In sample: the windows' mean."),
        common.group_bars(spec.constraints.groups, last, "Groups in the last window"),
        _binding(windows),
        _delistings(windows),
        _windows(windows),
    ]
    return Report("Backtest", facts, blocks, result.warnings)


def summary_table(heading: str, summaries: Mapping[str, BacktestSummary]) -> Table | None:
    rows = (
        [
            name,
            " / ".join(number(count) for count in (s.min_assets, s.mean_assets, s.max_assets)),
            percent(s.in_sample_tracking_error),
            percent(s.forecast_tracking_error),
            percent(s.out_of_sample_tracking_error),
            percent(s.in_sample_excess_return),
            percent(s.out_of_sample_excess_return),
            number(s.information_ratio, 3),
            percent(s.average_turnover),
            number(s.correlation),
            number(s.beta),
        ]
        for name, s in summaries.items()
    )
    note = "Tracking error and excess return are annualised; turnover is a mean over rebalances."
    return table("In and out of sample", [heading, *SUMMARY_COLUMNS], rows, note=note, wide=True)


def _first(span: Span) -> str:
    return span.start or f"period {span.rows[0] + 1}"


def _starts(market: Market, windows: list[BacktestWindow]) -> list[object]:
    return charts.ends(market, [window.hold.rows[0] for window in windows])


def _forecasts(market: Market, windows: list[BacktestWindow]) -> Chart | None:
    risks = [window.risk for window in windows]
    if not any(risks):
        return None
    x = _starts(market, windows)
    forecasts = [risk and risk.tracking_error for risk in risks]
    outcomes = [window.out_of_sample.annualized_tracking_error for window in windows]
    traces = [
        line("Forecast", x, forecasts, BLUE, mode="lines+markers"),
        line("Outcome", x, outcomes, ORANGE, mode="lines+markers"),
    ]
    intervals = [risk.interval if risk else None for risk in risks]
    if any(intervals):
        for end, name in enumerate(("90% low", "90% high")):
            bounds = [interval[end] if interval else None for interval in intervals]
            traces.append(line(name, x, bounds, GREY, line={"dash": "dot"}))
    layout = {"xaxis": charts.time_axis(market), "yaxis": axis("", ".2%", rangemode="tozero")}
    return Chart("Forecast and outcome", traces, layout, "Annual tracking error, by window.", True)


def _errors(market: Market, windows: list[BacktestWindow]) -> Chart | None:
    if market.benchmark is None:
        return None
    x, inside = _starts(market, windows), [w.in_sample and w.in_sample.rmse for w in windows]
    outside = [window.out_of_sample.rmse for window in windows]
    traces = [
        line("In sample", x, inside, BLUE, mode="lines+markers"),
        line("Out of sample", x, outside, ORANGE, mode="lines+markers"),
    ]
    layout = {"xaxis": charts.time_axis(market), "yaxis": axis("", ".2%", rangemode="tozero")}
    return Chart("RMS error by window", traces, layout)


def _turnover(market: Market, spec: BacktestSpec, windows: list[BacktestWindow]) -> Chart | None:
    if not (windows := [window for window in windows if window.holdings]):
        return None
    x = _starts(market, windows)
    traces = [bars("Turnover", x, [window.turnover for window in windows], BLUE)]
    if (cap := spec.constraints.max_turnover) is not None:
        traces.append(line("Cap", [x[0], x[-1]], [cap, cap], ORANGE, line={"dash": "dash"}))
    layout = {"xaxis": charts.time_axis(market), "yaxis": axis("", ".0%", hoverformat=".2%")}
    return Chart("Turnover", traces, layout, "Buys plus sells, after the first purchase.")


def _binding(windows: list[BacktestWindow]) -> Table | None:
    counts = Counter(name for window in windows for name in window.binding)
    rows = ([name, f"{count} of {len(windows)}"] for name, count in counts.most_common())
    return table("Binding constraints", ["Constraint", "Windows in which it binds"], rows)


def _delistings(windows: list[BacktestWindow]) -> Table | None:
    rows = (
        [sale.asset, sale.date or f"period {sale.row + 1}", percent(sale.weight)]
        for window in windows
        for sale in window.delistings
    )
    return table("Sold at their last price", ["Asset", "No price from", "Weight"], rows)


def _windows(windows: list[BacktestWindow]) -> Table | None:
    rows = (
        [
            _first(window.hold),
            words(window.status),
            f"{len(window.weights)} of {window.eligible}",
            percent(window.risk.tracking_error if window.risk else None),
            percent(window.out_of_sample.annualized_tracking_error),
            common.figure(window.in_sample, "rmse"),
            common.figure(window.out_of_sample, "rmse"),
            percent(window.turnover),
            percent(window.cost, 3),
            f"{window.solve_seconds:.2f}",
            _notes(window),
        ]
        for window in windows
    )
    errors = ["Forecast", "Outcome", "RMS in", "RMS out"]
    columns = ["Held from", "Status", "Assets", *errors, "Turnover", "Cost", "Seconds", "Notes"]
    return table("Windows", columns, rows, text=(0, 1, 10), wide=True)


def _notes(window: BacktestWindow) -> str:
    notes = [window.message or "", *window.warnings]
    if window.halted:
        notes.append(f"Not traded, for want of a price: {listing(window.halted)}.")
    if window.regularization:
        notes.append(f"Regularisation: {common.strengths(window.regularization)}.")
    return " ".join(filter(None, notes))
