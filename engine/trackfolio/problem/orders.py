"""A portfolio of whole lots, in shares and money."""

from collections.abc import Iterator
from math import ceil, fsum, log10

import numpy as np

from trackfolio.constraints.lots.rules import WholeLots
from trackfolio.constraints.lots.spec import Lots
from trackfolio.data.arrays import Floats
from trackfolio.model.orders import LotsResult, Order
from trackfolio.problem.problem import Problem

# Holdings come as weights, so a whole number of shares comes back a little off.
SHARE_DUST = 1e-3
MONEY_DIGITS = 14


def describe(problem: Problem, lots: Lots, weights: Floats) -> LotsResult | None:
    funding = problem.funding
    grid = funding.grid
    names = problem.market.assets
    if not WholeLots("lots", names, grid).check(weights).satisfied:
        return None
    counts = grid.counts(weights)
    quantities = {names[i]: int(counts[i]) * int(grid.sizes[i]) for i in np.flatnonzero(counts)}
    orders = sorted(_orders(problem, lots, weights, quantities), key=lambda o: o.side == "buy")
    # Money is worked out from weights, whose last digits are noise.
    places = MONEY_DIGITS - ceil(log10(lots.budget))
    return LotsResult(
        quantities=quantities,
        orders=orders,
        invested=round(fsum((counts * grid.sizes * grid.prices).tolist()), places),
        cost=round(funding.cost(weights) * lots.budget, places),
        cash=round(funding.cash(weights) * lots.budget, places),
    )


def _orders(
    problem: Problem, lots: Lots, weights: Floats, quantities: dict[str, int]
) -> Iterator[Order]:
    holdings, costs = problem.holdings, problem.terms.costs
    moved = np.flatnonzero(weights != holdings.weights)
    moves = [(problem.market.assets[i], holdings.weights[i], weights[i]) for i in moved]
    for name, before, after in moves + [(n, w, 0.0) for n, w in holdings.outside.items()]:
        value, shares = (after - before) * lots.budget, None
        if price := lots.prices.get(name):
            held = before * lots.budget / price
            held = round(held) if abs(held - round(held)) <= SHARE_DUST else held
            shares = quantities.get(name, 0) - held
            value = shares * price
        if value:
            yield Order(
                asset=name,
                side="buy" if value > 0 else "sell",
                quantity=None if shares is None else abs(shares),
                price=price,
                value=abs(value),
                cost=costs.of_trade(name, after - before) * lots.budget if costs else 0.0,
            )
