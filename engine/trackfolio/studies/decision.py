"""What a backtest decides at one rebalance: a new portfolio, or to keep what it holds."""

from time import monotonic

from trackfolio.data.errors import InputError
from trackfolio.data.fields import changed
from trackfolio.data.market import Market
from trackfolio.data.names import per_asset
from trackfolio.model.results import SolveResult
from trackfolio.model.risk.result import RiskResult
from trackfolio.problem.resolve import resolve
from trackfolio.solvers.control import Control
from trackfolio.solving.request import Model
from trackfolio.studies.attempt import attempt, has_portfolio, refused, was_cut_short
from trackfolio.studies.book import Book
from trackfolio.studies.specs import BacktestSpec
from trackfolio.studies.trading import after_forced_sales, to_be_sold
from trackfolio.studies.universe import Universe
from trackfolio.studies.windows import window_problem

# A second attempt gets at least this share of the time limit.
LEAST_RETRY = 0.25
EXEMPTED = "Forced sales and their reinvestment were exempt from the limits on trading."


def decide(
    market: Market, spec: BacktestSpec, rebalance: int, book: Book | None, control: Control
) -> SolveResult:
    """Its `risk` is that of the new portfolio or, without one, of the holdings."""
    if book and book.is_ruined:
        return refused(spec, "The portfolio has lost all of its value.")
    try:
        past, model = window_problem(market, spec, rebalance, book)
    except InputError as refusal:
        return refused(spec, str(refusal))
    held = book.weights if book else {}
    if spec.schedule.threshold is not None:
        waiting = refused(spec, "The forecast is within the threshold.")
        waiting.risk = _forecast(past, model, held)
        if was_skipped(spec, waiting):
            return waiting
    started = monotonic()
    result = attempt(past, model, control)
    if book and not has_portfolio(result) and not was_cut_short(result):
        seconds = spec.solver.time_limit
        seconds = max(seconds - (monotonic() - started), LEAST_RETRY * seconds)
        shorter = changed(spec, solver=changed(spec.solver, time_limit=seconds))
        result = _exempting_forced_sales(market, shorter, rebalance, book, control) or result
    if not has_portfolio(result):
        result.risk = _forecast(past, model, held)
    elif result.risk is None:
        result.risk = _forecast(past, model, result.weights)
    return result


def was_skipped(spec: BacktestSpec, result: SolveResult) -> bool:
    """Whether the holdings were kept because their forecast was within the threshold."""
    threshold = spec.schedule.threshold
    if threshold is None or result.risk is None or has_portfolio(result):
        return False
    return result.risk.tracking_error <= threshold


def _exempting_forced_sales(
    market: Market, spec: BacktestSpec, rebalance: int, book: Book, control: Control
) -> SolveResult | None:
    """Cash from a forced sale can exceed the limits on trading, and would then do so for good."""
    sold = to_be_sold(spec.constraints, Universe.at(market, spec, rebalance), book)
    is_limited = spec.constraints.ties_to_holdings or (
        spec.costs and spec.costs.max_cost is not None
    )
    if not is_limited or not (sold or book.forced_sales):
        return None
    eased, left = after_forced_sales(spec, sold, book)
    try:
        result = attempt(*window_problem(market, eased, rebalance, left), control)
    except InputError:
        return None
    result.warnings.append(EXEMPTED)
    return result if has_portfolio(result) else None


def _forecast(past: Market, model: Model, weights: dict[str, float]) -> RiskResult | None:
    """None if the request gives no means to forecast, or some of the weights have no history."""
    if not weights or not past.position.keys() >= weights.keys():
        return None
    try:
        context = resolve(past, model)
        risk = context.risk_for("a forecast")
    except InputError:
        return None
    return risk.describe(per_asset(past, weights, "weights"), context.holdings)
