"""The solve of one window of a backtest, made from the past alone."""

from dataclasses import replace
from math import fsum

import numpy as np

from trackfolio.constraints.lots.spec import FundedLots
from trackfolio.data.calendar import infer_periods_per_year
from trackfolio.data.errors import InputError
from trackfolio.data.fields import changed
from trackfolio.data.market import Market
from trackfolio.solving.request import Model
from trackfolio.studies.book import Book, simple
from trackfolio.studies.spans import fit_rows
from trackfolio.studies.specs import BacktestSpec

BORROWED = "(borrowed cash)"


def plain_model(spec: Model) -> Model:
    """The fields of a study's request that a solve has."""
    return Model.model_construct(**{name: getattr(spec, name) for name in Model.model_fields})


def opening_book(spec: BacktestSpec) -> Book:
    return Book({name: weight for name, weight in (spec.holdings or {}).items() if weight})


def is_chained(spec: BacktestSpec) -> bool:
    """Whether a window's portfolio depends on what is held, and so on the window before."""
    costs = spec.costs
    charged = costs is not None and (costs.objective_share > 0 or costs.max_cost is not None)
    return spec.constraints.ties_to_holdings or charged or spec.lots is not None


def periods_per_year(market: Market, spec: BacktestSpec) -> float | None:
    return spec.periods_per_year or infer_periods_per_year(market.dates)


def eligible_assets(market: Market, spec: BacktestSpec, rebalance: int) -> list[str]:
    """Those with a return in every period of the window, none of them a total loss."""
    returns = market.window(*fit_rows(spec.schedule, rebalance)).returns
    # The minimum of a column with a gap is NaN, which is above nothing.
    alive = returns.min(axis=0) > (-1 if market.return_type == "simple" else -np.inf)
    return [market.assets[i] for i in np.flatnonzero(alive)]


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
    eligible = eligible_assets(market, spec, rebalance)
    if book is not None:
        model = _trading_from(model, book)
    if book is not None and spec.lots:
        lots = _repriced(
            spec.lots.funded_by(spec.account), market.window(spec.schedule.window, rebalance), book
        )
        eligible = [name for name in eligible if name in lots.prices]
        model = changed(model, lots=lots)
    if not eligible:
        raise InputError("No asset has a return in every period of the window.", "data")
    past = market.window(*fit_rows(spec.schedule, rebalance)).subset(eligible)
    if absent := frozenset(market.assets).difference(eligible):
        past = replace(past, absent=absent)
        model = changed(model, objective=model.objective.among(market, eligible))
    return past, model


def _trading_from(model: Model, book: Book) -> Model:
    if not book.weights:
        # No limit on trading could be met by a purchase of the whole portfolio.
        limits = model.constraints.without_trading_limits()
        costs = model.costs and model.costs.uncapped()
        return changed(model, constraints=limits, costs=costs, holdings={})
    # Buying back a short that delisted leaves a debt, which a solve knows only as a holding.
    excess = fsum(book.weights.values()) - 1
    return changed(model, holdings=book.weights | ({BORROWED: -excess} if excess > 0.01 else {}))


def _repriced(lots: FundedLots, since: Market, book: Book) -> FundedLots:
    """The request's prices and budget are those of the first rebalance; both have moved since."""
    with np.errstate(over="ignore", invalid="ignore"):
        growth = np.nanprod(1 + simple(since, since.returns), axis=0)
    moved = dict(zip(since.assets, growth.tolist(), strict=True))
    prices = {name: price * moved.get(name, 1.0) for name, price in lots.prices.items()}
    prices = {name: price for name, price in prices.items() if 0 < price < np.inf}
    return changed(lots, prices=prices, budget=lots.budget * book.value)
