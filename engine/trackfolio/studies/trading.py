"""A window's request, as it follows from what is held."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from math import fsum

import numpy as np

from trackfolio.constraints import Constraints
from trackfolio.data.errors import InputError
from trackfolio.data.fields import changed
from trackfolio.data.market import Market
from trackfolio.data.names import listing
from trackfolio.model.account import Account
from trackfolio.solving.request import Model
from trackfolio.studies.book import Book, simple
from trackfolio.studies.specs import BacktestSpec
from trackfolio.studies.universe import Universe

BORROWED = "(borrowed cash)"
# Whole shares that went through weights come back this little off.
SHARE_ROUNDING = 1e-11


def repriced(model: Model, since: Market, book: Book) -> Model:
    """The request's prices and value are those of the first rebalance; both have moved since."""
    if model.account:
        prices = _moved(model.account.prices, since)
        return changed(model, account=_account(book, model.account.value * book.value, prices))
    if model.lots and not model.account:
        lots = model.lots.funded_by(None)
        lots = changed(lots, prices=_moved(lots.prices, since), budget=lots.budget * book.value)
        return changed(model, lots=lots)
    return model


def _moved(prices: Mapping[str, float], since: Market) -> dict[str, float]:
    with np.errstate(over="ignore", invalid="ignore"):
        growth = np.nanprod(1 + simple(since, since.returns), axis=0)
    factors = dict(zip(since.assets, growth.tolist(), strict=True))
    moved = {name: price * factors.get(name, 1.0) for name, price in prices.items()}
    return {name: price for name, price in moved.items() if 0 < price < np.inf}


def _account(book: Book, value: float, prices: dict[str, float]) -> Account:
    if lost := [name for name in book.weights if name not in prices]:
        raise InputError(f"The price of {listing(lost)} is out of range.", "account.prices")
    quantities = {}
    for name, weight in book.weights.items():
        shares = weight * value / prices[name]
        is_whole = abs(shares - round(shares)) <= SHARE_ROUNDING * abs(shares)
        quantities[name] = float(round(shares)) if is_whole else shares
    cash = (1 - fsum(book.weights.values())) * value
    return Account.model_construct(quantities=quantities, prices=prices, cash=cash)


def priced(model: Model) -> Collection[str] | None:
    """The assets that have a price, if the request is in money."""
    in_money = model.account or model.lots
    return in_money.prices if in_money else None


def first_purchase(model: Model) -> Model:
    """No cap on trading could be met by a purchase of the whole portfolio."""
    asked = model.constraints
    limits = changed(asked.without_trading_limits(), min_trade=asked.min_trade)
    if asked.no_buy is not True:
        limits = changed(limits, no_buy=asked.no_buy)
    return changed(model, constraints=limits, costs=model.costs and model.costs.uncapped())


def holding(model: Model, book: Book) -> Model:
    if model.account:
        return model
    # Buying back a short that delisted leaves a debt, which a solve knows only as a holding.
    excess = fsum(book.weights.values()) - 1
    return changed(model, holdings=book.weights | ({BORROWED: -excess} if excess > 0.01 else {}))


def to_be_sold(limits: Constraints, universe: Universe, book: Book) -> list[str]:
    """The holdings that are no longer eligible, unless something forbids their sale."""
    if limits.no_sell is True:
        return []
    kept = {*universe.eligible, *universe.halted, *(limits.no_sell or ())}
    kept |= universe.with_history.intersection(limits.include)
    return [name for name in book.weights if name not in kept]


def restricted(limits: Constraints, universe: Universe, book: Book) -> Constraints:
    """With a ban on buying more of what is not eligible, and on any trade in what is halted."""
    sold = to_be_sold(limits, universe, book)
    kept = sorted(book.weights.keys() - universe.eligible - set(sold))
    frozen = {name: abs(book.weights[name]) for name in kept if name in universe.halted}
    barred = [name for name in sold if name in universe.with_history]
    limits = changed(
        limits,
        exclude=[name for name in dict.fromkeys(limits.exclude + barred) if name not in frozen],
        no_buy=_also(limits.no_buy, kept),
        no_sell=_also(limits.no_sell, frozen),
    )
    # A position that cannot be traded may have drifted past its bounds, and must not stop the rest.
    for field, widest in (("max_weight", max), ("min_weight", min)):
        bounds = getattr(limits, field)
        if frozen and bounds is not None:
            if not isinstance(bounds, dict):
                bounds = dict.fromkeys(sorted(universe.with_history), bounds)
            widened = {n: widest(bounds[n], size) for n, size in frozen.items() if n in bounds}
            limits = changed(limits, **{field: bounds | widened})
    return limits


def _also(ban: bool | list[str], names: Collection[str]) -> bool | list[str]:
    if ban is True or not names:
        return ban
    return list(dict.fromkeys([*(ban or ()), *names]))


def after_forced_sales(
    model: BacktestSpec, sold: list[str], book: Book
) -> tuple[BacktestSpec, Book]:
    """The book once these are sold, and caps on trading that leave room to reinvest its cash."""
    left = replace(book, weights={n: w for n, w in book.weights.items() if n not in sold})
    limits = model.constraints
    cash = abs(1 - (limits.cash_reserve or 0) - fsum(left.weights.values()))
    sales = book.forced_sales + len(sold)
    if limits.max_turnover is not None:
        limits = changed(limits, max_turnover=limits.max_turnover + cash)
    if limits.max_trades is not None:
        limits = changed(limits, max_trades=limits.max_trades + sales)
    costs = model.costs
    if costs and costs.max_cost is not None:
        dearest = max((costs.of_trade(name, cash / sales) for name in left.weights), default=0.0)
        costs = changed(costs, max_cost=costs.max_cost + sales * dearest)
    return changed(model, constraints=limits, costs=costs), left
