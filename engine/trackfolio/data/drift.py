"""Buy and hold: fixed quantities, whose weights drift with prices."""

from dataclasses import dataclass, replace

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.market import Market


@dataclass(frozen=True, eq=False)
class Drift:
    """`levels` holds each asset's price at the T + 1 dates, as a multiple of its pricing day's.

    The portfolio's value is levels @ w, plus whatever cash the weights leave.
    """

    market: Market
    levels: Floats

    @classmethod
    def of(cls, market: Market, priced_at: str) -> "Drift":
        logs = market.returns
        if market.return_type == "simple":
            # A total loss has no logarithm; a price a trillionth of the last stands in for it.
            logs = np.log(np.maximum(1 + logs, 1e-12))
        paths = np.vstack([np.zeros(len(market.assets)), np.cumsum(logs, axis=0)])
        paths -= paths[-1 if priced_at == "end" else 0].copy()
        return cls(market, np.exp(np.clip(paths, -300, 300)))

    def values(self, weights: Floats) -> Floats:
        cash = 1 - weights.sum()
        return self.levels @ weights + (cash if abs(cash) > 1e-12 else 0.0)

    def returns(self, weights: Floats) -> Floats:
        """The return in each period; NaN from the first in which the value is not positive."""
        values = self.values(weights)
        growth = values[1:] / np.where(values > 0, values, np.nan)[:-1]
        growth[growth <= 0] = np.nan
        return growth - 1 if self.market.return_type == "simple" else np.log(growth)

    def tangent(self, weights: Floats) -> Market:
        """A market whose constant-weight returns match these, to first order, around `weights`."""
        values = self.values(weights)
        shares = self.levels / values[:, None]
        slopes = np.diff(shares, axis=0)
        if self.market.return_type == "simple":
            slopes *= (values[1:] / values[:-1])[:, None]
        offset = self.returns(weights) - slopes @ weights
        return replace(self.market, returns=slopes + offset[:, None] / weights.sum())
