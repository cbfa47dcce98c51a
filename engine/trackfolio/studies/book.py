"""The simulated account: it trades at a rebalance, and drifts with prices until the next."""

from dataclasses import dataclass
from math import fsum

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.market import Market
from trackfolio.model.costs import Costs
from trackfolio.studies.results import Delisting

LARGEST_VALUE = 1e300


@dataclass(frozen=True)
class Book:
    """Weights, with the rest in cash that earns nothing, and the value of 1 put in at the start."""

    weights: dict[str, float]
    value: float = 1.0
    # How many assets have delisted since the last trade. Their proceeds are in the cash.
    forced_sales: int = 0

    @property
    def is_ruined(self) -> bool:
        return self.value <= 0


@dataclass(frozen=True)
class Stretch:
    """What happened from one rebalance to the next. It stops short if all value is lost."""

    turnover: float
    cost: float
    returns: list[float]
    delistings: list[Delisting]
    end: Book


def simple(market: Market, returns: Floats) -> Floats:
    """Returns of the market's type, as simple returns."""
    return np.expm1(returns) if market.return_type == "log" else returns


def advance(
    market: Market,
    rows: tuple[int, int],
    book: Book,
    target: dict[str, float],
    costs: Costs | None,
    *,
    paid_from_cash: bool = False,
) -> Stretch:
    """Trade from `book` to `target`, and hold through `rows`.

    Costs shrink every position alike, so the weights bought are exactly the target. Counted
    shares cannot shrink; their costs are `paid_from_cash`.
    """
    costs, before = costs or Costs(), book.weights
    trades = {name: target.get(name, 0.0) - before.get(name, 0.0) for name in before | target}
    cost = fsum(costs.of_trade(name, trade) for name, trade in trades.items())
    if paid_from_cash and cost < 1:
        target = {name: weight / (1 - cost) for name, weight in target.items()}
    growth, delistings, weights = (
        _hold(market, rows, target, costs) if cost < 1 else ([1.0], [], {})
    )
    growth[0] *= 1 - cost
    value = book.value
    for factor in growth:
        value = min(value * factor, LARGEST_VALUE)
    waiting = 0 if any(trades.values()) else book.forced_sales
    return Stretch(
        turnover=fsum(map(abs, trades.values())),
        cost=cost,
        returns=[factor - 1 for factor in growth],
        delistings=delistings,
        end=Book(weights, value, waiting + len(delistings)),
    )


def _hold(
    market: Market, rows: tuple[int, int], start: dict[str, float], costs: Costs
) -> tuple[list[float], list[Delisting], dict[str, float]]:
    """Each period's growth factor, the forced sales, and the weights at the end."""
    names, weights = list(start), np.array(list(start.values()))
    # A holding that is not in the data has no price to follow, just like one that delists.
    moves = np.full((rows[1] - rows[0], len(names)), np.nan)
    known = [i for i, name in enumerate(names) if name in market.position]
    columns = [market.position[names[i]] for i in known]
    moves[:, known] = simple(market, market.returns[rows[0] : rows[1], columns])
    gaps, moves = np.isnan(moves), np.nan_to_num(moves)
    growth, delistings = [], []
    for row, (gap, move) in enumerate(zip(gaps, moves, strict=True), rows[0]):
        factor = 1.0
        for i in np.flatnonzero(gap & (weights != 0)):
            cost, date = costs.of_trade(names[i], weights[i]), market.dates and market.dates[row]
            delistings.append(
                Delisting(asset=names[i], row=row, date=date or None, weight=weights[i], cost=cost)
            )
            factor, weights[i] = factor - cost, 0.0
        factor += float(weights @ move)
        # Weights that sum to 1 only to rounding error would leave a trace of a total loss.
        growth.append(0.0 if abs(factor) < 1e-12 else float(factor))
        if growth[-1] <= 0:
            return growth, delistings, {}
        weights = weights * (1 + move) / factor
    return growth, delistings, {n: float(w) for n, w in zip(names, weights, strict=True) if w}
