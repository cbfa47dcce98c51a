"""The solve of one window of a backtest, made from the past alone."""

from dataclasses import replace

from trackfolio.data.calendar import infer_periods_per_year
from trackfolio.data.errors import InputError
from trackfolio.data.fields import changed
from trackfolio.data.market import Market
from trackfolio.data.names import held
from trackfolio.solving.request import Model
from trackfolio.studies import trading
from trackfolio.studies.book import Book
from trackfolio.studies.spans import fit_rows, rebalances
from trackfolio.studies.specs import BacktestSpec
from trackfolio.studies.universe import Universe, index_row, with_benchmark


def plain_model(spec: Model) -> Model:
    """The fields of a study's request that a solve has."""
    return Model.model_construct(**{name: getattr(spec, name) for name in Model.model_fields})


def opening_book(spec: BacktestSpec) -> Book:
    weights = spec.account.weights if spec.account else spec.holdings or {}
    return Book({name: weight for name, weight in weights.items() if weight})


def is_chained(spec: BacktestSpec, market: Market) -> bool:
    """Whether a window's portfolio depends on what is held, and so on the window before."""
    costs = spec.costs
    charged = costs is not None and (costs.objective_share > 0 or costs.max_cost is not None)
    in_money = spec.lots is not None or spec.account is not None
    waits = spec.schedule.threshold is not None
    halts = _meets_a_halt(market, spec)
    return spec.constraints.ties_to_holdings or charged or in_money or waits or halts


def _meets_a_halt(market: Market, spec: BacktestSpec) -> bool:
    filled = market.filled
    return filled is not None and any(
        filled[rebalance - 1].any() for rebalance in rebalances(market, spec.schedule)
    )


def periods_per_year(market: Market, spec: BacktestSpec) -> float | None:
    return spec.periods_per_year or infer_periods_per_year(market.dates)


def window_problem(
    market: Market, spec: BacktestSpec, rebalance: int, book: Book | None
) -> tuple[Market, Model]:
    """The data and the model to solve. `book` is None where the holdings cannot matter."""
    model = changed(
        plain_model(spec),
        holdings=None,
        priced_at="end",
        periods_per_year=periods_per_year(market, spec),
    )
    universe = Universe.at(market, spec, rebalance)
    usable = universe.eligible
    if book is not None:
        model = _trading_from(market, spec, rebalance, book, model)
        model = changed(model, constraints=trading.restricted(model.constraints, universe, book))
        # Whatever is held counts in the risk, even if it may not be bought.
        usable |= universe.with_history.intersection(book.weights)
    if (priced := trading.priced(model)) is not None:
        usable = usable.intersection(priced)
    if not usable:
        raise InputError("No asset has a price and a return in every period of the window.", "data")
    assets = [name for name in market.assets if name in usable]
    past = with_benchmark(market, spec).window(*fit_rows(spec.schedule, rebalance)).subset(assets)
    if absent := frozenset(market.assets) - usable:
        past = replace(past, absent=absent)
        model = changed(model, objective=model.objective.among(market, assets))
    index = index_row(market, spec, rebalance)
    if index is not None and model.risk_model:
        # The model knows the risk of members that have no history yet, so they stay in the index.
        model = changed(model, benchmark_weights=held(market, index / index.sum()))
    return past, model


def _trading_from(
    market: Market, spec: BacktestSpec, rebalance: int, book: Book, model: Model
) -> Model:
    since = market.window(rebalances(market, spec.schedule)[0], rebalance)
    model = trading.holding(trading.repriced(model, since, book), book)
    return model if book.weights else trading.first_purchase(model)
