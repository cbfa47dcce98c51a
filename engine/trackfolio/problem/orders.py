"""A portfolio in shares and money."""

from collections.abc import Mapping
from math import ceil, fsum, log10

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.names import held
from trackfolio.model.account import Account
from trackfolio.model.orders import AccountResult, LotsResult, Order
from trackfolio.model.results import Trade
from trackfolio.problem.problem import Problem

# Holdings that come as weights make a whole number of shares come back a little off.
SHARE_DUST = 1e-3
MONEY_DIGITS = 14


def in_lots(problem: Problem, weights: Floats, trades: list[Trade]) -> LotsResult | None:
    """None for weights that are not whole lots."""
    lots = problem.lots
    if lots is None or not problem.rules[0].check(weights).satisfied:
        return None
    grid = problem.funding.grid
    account = problem.terms.account
    counts = held(problem.market, np.round(weights / grid.steps) * grid.sizes)
    shares: dict[str, float] = {name: int(count) for name, count in counts.items()}
    if account:
        kept = held(problem.market, weights).keys() - {trade.asset for trade in trades}
        shares |= {name: _plain(account.quantities[name]) for name in sorted(kept)}
    before = account.quantities if account else _implied_shares(trades, lots.budget, lots.prices)
    cost = problem.funding.cost(weights)
    reserve = 1 - problem.funding.budget
    return LotsResult(
        quantities=shares,
        orders=_orders(trades, lots.budget, lots.prices, before, shares),
        invested=_money(fsum(weights) * lots.budget, lots.budget),
        cost=_money(cost * lots.budget, lots.budget),
        cash=_money((problem.funding.cash(weights) + reserve) * lots.budget, lots.budget),
    )


def in_shares(
    account: Account, weights: Mapping[str, float], trades: list[Trade], lots: LotsResult | None
) -> tuple[AccountResult, list[Order]]:
    """The account after the orders, which without `lots` are in fractions of a share."""
    value = account.value
    if lots:
        books = lots.model_dump(exclude={"orders"})
        return AccountResult(value=value, **books), lots.orders
    # An asset that is not traded keeps exactly its shares.
    shares = {name: account.quantities[name] for name in weights if name in account.quantities}
    for trade in trades:
        if trade.after and trade.asset in account.prices:
            shares[trade.asset] = trade.after * value / account.prices[trade.asset]
    invested = fsum(weights.values()) * value
    cost = fsum(trade.cost for trade in trades) * value
    after = AccountResult(
        value=value,
        quantities=shares,
        invested=_money(invested, value),
        cost=_money(cost, value),
        cash=_money(value - invested - cost, value),
    )
    return after, _orders(trades, value, account.prices, account.quantities, shares)


def _plain(shares: float) -> float:
    return int(shares) if shares == int(shares) else shares


def _money(amount: float, value: float) -> float:
    """Money is worked out from weights, whose last digits are noise."""
    return round(amount, MONEY_DIGITS - ceil(log10(value))) + 0.0


def _implied_shares(
    trades: list[Trade], value: float, prices: Mapping[str, float]
) -> dict[str, float]:
    shares = {t.asset: t.before * value / prices[t.asset] for t in trades if t.asset in prices}
    return {n: round(s) if abs(s - round(s)) <= SHARE_DUST else s for n, s in shares.items()}


def _orders(
    trades: list[Trade],
    value: float,
    prices: Mapping[str, float],
    before: Mapping[str, float],
    after: Mapping[str, float],
) -> list[Order]:
    orders = []
    for trade in trades:
        price = prices.get(trade.asset)
        shares = after.get(trade.asset, 0) - before.get(trade.asset, 0)
        amount = shares * price if price else trade.change * value
        if amount:
            orders.append(
                Order(
                    asset=trade.asset,
                    side="buy" if amount > 0 else "sell",
                    quantity=abs(shares) if price else None,
                    price=price,
                    value=abs(amount),
                    cost=trade.cost * value,
                )
            )
    return sorted(orders, key=lambda order: order.side == "buy")
