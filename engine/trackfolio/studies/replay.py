"""From the windows' solves to a backtest's result."""

from collections.abc import Iterator

import numpy as np

from trackfolio.constraints import Constraints
from trackfolio.data.fields import changed
from trackfolio.data.market import Market
from trackfolio.data.names import listing
from trackfolio.model.metrics import Metrics
from trackfolio.model.results import SolveResult
from trackfolio.objectives.prospect import Prospect
from trackfolio.problem.metrics import measure
from trackfolio.studies.attempt import has_portfolio, was_cut_short, why_none
from trackfolio.studies.book import Book, Stretch, advance, simple
from trackfolio.studies.decision import was_skipped
from trackfolio.studies.results import BacktestResult, BacktestWindow
from trackfolio.studies.spans import Rows, fit_rows, hold_rows, span_of
from trackfolio.studies.specs import BacktestSpec
from trackfolio.studies.summary import mean_metrics, summarise
from trackfolio.studies.universe import Universe, with_benchmark
from trackfolio.studies.windows import opening_book, periods_per_year

ALWAYS_BINDING = {"budget", "long_only", "lots", *Constraints.always_binding()}


def trade_and_hold(
    market: Market, spec: BacktestSpec, rows: Rows, book: Book, result: SolveResult
) -> Stretch:
    target = result.weights if has_portfolio(result) else book.weights
    in_shares = spec.lots is not None or spec.account is not None
    return advance(market, rows, book, target, spec.costs, paid_from_cash=in_shares)


def replay(market: Market, spec: BacktestSpec, solves: list[SolveResult | None]) -> BacktestResult:
    """Runs the account up to the first window that a cancel left without an answer."""
    spec = changed(spec, periods_per_year=periods_per_year(market, spec))
    market = with_benchmark(market, spec)
    holds = hold_rows(market, spec.schedule)
    book = opening_book(spec)
    windows = []
    returns: list[float] = []
    for rows, result in zip(holds, solves, strict=True):
        if result is None or was_cut_short(result) or book.is_ruined:
            break
        stretch = trade_and_hold(market, spec, rows, book, result)
        windows.append(_window(market, spec, rows[0], book, result, stretch))
        returns += stretch.returns
        book = stretch.end
    first = holds[0][0]
    later = market.window(first, first + len(returns))
    benchmark = None if later.benchmark is None else simple(later, later.benchmark).tolist()
    metrics = _measure(later, spec, returns)
    in_sample = mean_metrics([window.in_sample for window in windows if window.in_sample])
    cancelled = any(window.stop_reason == "cancelled" for window in windows)
    return BacktestResult(
        complete=first + len(returns) == market.periods and not cancelled,
        windows=windows,
        returns=returns,
        benchmark_returns=benchmark,
        dates=None if later.dates is None else list(later.dates),
        metrics=metrics,
        in_sample=in_sample,
        summary=summarise(windows, in_sample, metrics, returns, benchmark, spec.periods_per_year),
        final_holdings=book.weights,
        warnings=list(_warnings(spec, windows, len(solves), book)),
    )


def _window(
    market: Market,
    spec: BacktestSpec,
    rebalance: int,
    book: Book,
    result: SolveResult,
    stretch: Stretch,
) -> BacktestWindow:
    rebalanced = has_portfolio(result)
    stop = rebalance + len(stretch.returns)
    universe = Universe.at(market, spec, rebalance)
    weights = result.weights if rebalanced else book.weights
    return BacktestWindow(
        fit=span_of(market, *fit_rows(spec.schedule, rebalance)),
        hold=span_of(market, rebalance, stop),
        status="skipped" if was_skipped(spec, result) else result.status,
        rebalanced=rebalanced,
        message=None if rebalanced else f"The holdings were kept. {why_none(result)}",
        weights=weights,
        holdings=book.weights,
        turnover=stretch.turnover,
        cost=stretch.cost,
        eligible=len(universe.eligible),
        halted=[name for name in book.weights if name in universe.halted],
        objective=result.objective,
        risk=result.risk,
        in_sample=result.metrics,
        out_of_sample=_measure(market.window(rebalance, stop), spec, stretch.returns, len(weights)),
        binding=[c.name for c in result.constraints if c.binding and c.name not in ALWAYS_BINDING],
        delistings=stretch.delistings,
        conflict=result.conflict,
        lots=result.lots,
        account=result.account,
        orders=result.orders if spec.account else None,
        regularization=result.regularization,
        stop_reason=result.stop_reason,
        solve_seconds=result.solve_seconds,
        warnings=result.warnings if rebalanced else [],
    )


def _measure(
    later: Market, spec: BacktestSpec, returns: list[float], n_assets: int | None = None
) -> Metrics:
    with np.errstate(divide="ignore", invalid="ignore"):
        portfolio = np.log1p(returns) if later.return_type == "log" else np.array(returns)
    return measure(
        later,
        portfolio,
        n_assets=n_assets,
        prospect=spec.objective if isinstance(spec.objective, Prospect) else None,
        periods_per_year=spec.periods_per_year,
    )


def _warnings(
    spec: BacktestSpec, windows: list[BacktestWindow], planned: int, end: Book
) -> Iterator[str]:
    if end.is_ruined:
        yield f"The portfolio lost all of its value in row {windows[-1].hold.rows[1] - 1}."
    elif len(windows) < planned:
        yield f"Cancelled: this covers the first {len(windows)} of {planned} windows."
    if kept := sum(window.status in ("infeasible", "no_solution") for window in windows):
        yield f"{kept} of {len(windows)} windows found no portfolio and kept their holdings."
    if sold := dict.fromkeys(sale.asset for window in windows for sale in window.delistings):
        yield f"Sold at their last price, when their prices stopped: {listing(sold, 20)}."
    if halted := dict.fromkeys(name for window in windows for name in window.halted):
        yield f"Held without a price at a rebalance, and so not traded: {listing(halted, 20)}."
    if noted := sum(bool(window.warnings) for window in windows):
        yield f"{noted} of {len(windows)} windows have warnings of their own."
    if spec.periods_per_year is None:
        yield "Annualised figures are null: give periods_per_year, or data with dates."
