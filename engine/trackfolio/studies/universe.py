"""Which assets can be traded at a rebalance, and what the index then was."""

from dataclasses import dataclass, replace

import numpy as np

from trackfolio.data.arrays import Flags, Floats
from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.studies.book import simple
from trackfolio.studies.spans import fit_rows, rebalances
from trackfolio.studies.specs import BacktestSpec


@dataclass(frozen=True)
class Universe:
    """Names of assets, as things stand at one rebalance."""

    # A return in every period from the start of the fit to the trade, none of them a total loss.
    with_history: frozenset[str]
    # The price of the day was missing and has been filled, so nobody could have traded at it.
    halted: frozenset[str]
    non_members: frozenset[str]

    @classmethod
    def at(cls, market: Market, spec: BacktestSpec, rebalance: int) -> "Universe":
        returns = market.returns[fit_rows(spec.schedule, rebalance)[0] : rebalance]
        # The minimum of a column with a gap is NaN, which is above nothing.
        alive = returns.min(axis=0) > (-1 if market.return_type == "simple" else -np.inf)
        index = index_row(market, spec, rebalance)
        return cls(
            with_history=_names(market, alive),
            halted=_names(market, None if market.filled is None else market.filled[rebalance - 1]),
            non_members=_names(market, None if index is None else index == 0),
        )

    @property
    def eligible(self) -> frozenset[str]:
        """Those that may be bought."""
        return self.with_history - self.halted - self.non_members


def _names(market: Market, flags: Flags | None) -> frozenset[str]:
    return frozenset(() if flags is None else (market.assets[i] for i in np.flatnonzero(flags)))


def fixed_index(spec: BacktestSpec) -> dict[str, float] | None:
    """The index's weights, if the request gives one set for every window."""
    return spec.benchmark_weights or spec.objective.own_index


def index_row(market: Market, spec: BacktestSpec, rebalance: int) -> Floats | None:
    """The row of the data's table of index weights that was known at the end of the fit."""
    if market.benchmark_weights is None or fixed_index(spec):
        return None
    row: Floats = market.benchmark_weights[fit_rows(spec.schedule, rebalance)[1] - 1]
    return row if row.any() else None


def with_benchmark(market: Market, spec: BacktestSpec) -> Market:
    """A market that lacks the benchmark's returns gets those of the index's weights.

    In each period they are rescaled over the members that have a return.
    """
    weights = None if market.benchmark is not None else _opening_weights(market, spec)
    if weights is None:
        return market
    returns = simple(market, market.returns)
    weights = np.where(np.isnan(returns), 0.0, weights)
    totals = weights.sum(axis=1)
    index = np.einsum("ti,ti->t", weights, np.nan_to_num(returns)) / np.where(totals, totals, 1)
    return replace(market, benchmark=np.log1p(index) if market.return_type == "log" else index)


def _opening_weights(market: Market, spec: BacktestSpec) -> Floats | None:
    """The index's weights as each period begins; None unless the data has all of its members."""
    if named := fixed_index(spec):
        if any(weight and name not in market.position for name, weight in named.items()):
            return None
        return np.array([named.get(name, 0.0) for name in market.assets])
    table = market.benchmark_weights
    if table is None:
        return None
    if index_row(market, spec, rebalances(market, spec.schedule)[0]) is None:
        raise InputError(
            "the index's weights begin after the first window, and the data has no benchmark; "
            "start the data later, or choose a longer window",
            "data.benchmark_weights",
        )
    # The first row stands in for the periods before it, which only fits see.
    first = table.any(axis=1).argmax()
    return table[np.maximum(np.arange(market.periods) - 1, first)]
