"""Figures of a portfolio's returns, alone and against the benchmark's."""

import numpy as np

from engine.arrays import Floats
from engine.market import Market
from engine.objectives.prospect import Prospect
from engine.spec.base import Record


class Metrics(Record):
    """With e = portfolio return minus benchmark return in each period. Undefined is null."""

    te: float | None = None
    """The sum over periods of |e|."""
    o_tot: float | None = None
    """The sum of the positive e."""
    u_tot: float | None = None
    """The sum of the negative e, as a positive number."""
    pt_utility: float | None = None
    """Prospect utility: the objective's where it is `prospect`, else the defaults'."""
    n_assets: int | None = None
    """How many assets are held."""


def measure(
    market: Market,
    portfolio: Floats,
    *,
    n_assets: int | None = None,
    prospect: Prospect | None = None,
    periods_per_year: float | None = None,
) -> Metrics:
    """The figures of `portfolio`, which holds a return for each period of `market`."""
    utility = (prospect or Prospect()).utility(portfolio, market.benchmark)
    if market.benchmark is None:
        return Metrics(pt_utility=utility, n_assets=n_assets)
    error = portfolio - market.benchmark
    over, under = float(np.maximum(error, 0).sum()), float(np.maximum(-error, 0).sum())
    return Metrics(te=over + under, o_tot=over, u_tot=under, pt_utility=utility, n_assets=n_assets)
