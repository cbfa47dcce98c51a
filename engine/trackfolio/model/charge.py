"""A sum over assets of what each position or trade costs."""

from dataclasses import dataclass, replace

import numpy as np

from trackfolio.data.arrays import Flags, Floats, Ints

# A weight this near to its holding has not been traded.
NO_TRADE = 1e-12

Rates = Floats | float
EVERY_ASSET = slice(None)


@dataclass(frozen=True, eq=False)
class Charge:
    """With t = w - holdings, `constant` plus the sum over assets of

        buy * max(t, 0) + sell * max(-t, 0) + quadratic * t^2 + per_trade * [t != 0] + size * |w|.

    Costs, turnover, the number of trades and gross exposure are all charges. No rate is negative.
    `constant` is the part that no choice changes, such as selling what is no longer in the data.
    """

    holdings: Floats
    buy: Floats
    sell: Floats
    quadratic: Floats
    per_trade: Floats
    size: Floats
    constant: float = 0.0

    @classmethod
    def of(
        cls,
        holdings: Floats,
        *,
        buy: Rates = 0.0,
        sell: Rates = 0.0,
        quadratic: Rates = 0.0,
        per_trade: Rates = 0.0,
        size: Rates = 0.0,
        constant: float = 0.0,
    ) -> "Charge":
        """Each rate is one number, or one for each asset."""
        ones = np.ones(len(holdings))
        return cls(
            holdings,
            buy * ones,
            sell * ones,
            quadratic * ones,
            per_trade * ones,
            size * ones,
            constant,
        )

    @property
    def steepest(self) -> Floats:
        """Each asset's largest linear rate."""
        return np.maximum(self.buy, self.sell) + self.size

    @property
    def is_symmetric(self) -> bool:
        """Whether it is a rate on |t| and a rate on t^2, and nothing else."""
        return np.array_equal(self.buy, self.sell) and not (self.per_trade.any() or self.size.any())

    def each(self, weights: Floats, assets: Ints | slice = EVERY_ASSET) -> Floats:
        """The term of each of `assets`, at these weights of theirs."""
        trades = weights - self.holdings[assets]
        sizes = np.abs(trades)
        rates = np.where(trades > 0, self.buy[assets], self.sell[assets])
        terms = sizes * (rates + self.quadratic[assets] * sizes)
        terms += self.per_trade[assets] * (sizes > NO_TRADE)
        return terms + self.size[assets] * np.abs(weights)

    def total(self, weights: Floats) -> float:
        return float(self.each(weights).sum() + self.constant)

    def slopes(self, weights: Floats) -> Floats:
        """Each term's derivative, with 0 for the part that has a kink or a jump there."""
        trades = weights - self.holdings
        linear = self.buy * (trades > 0) - self.sell * (trades < 0)
        return linear + 2 * self.quadratic * trades + self.size * np.sign(weights)

    def times(self, factor: float) -> "Charge":
        rates = (self.buy, self.sell, self.quadratic, self.per_trade, self.size)
        buy, sell, quadratic, per_trade, size = (factor * rate for rate in rates)
        return Charge(self.holdings, buy, sell, quadratic, per_trade, size, factor * self.constant)

    def given(self, traded: Flags) -> "Charge":
        """The convex charge that is left once it is known which assets are traded."""
        paid = float(self.per_trade[traded].sum())
        return replace(self, per_trade=0 * self.per_trade, constant=self.constant + paid)
