"""The one shape in which solvers see every constraint."""

from dataclasses import dataclass, field

import numpy as np

from trackfolio.data.arrays import Flags, Floats

# The least that counts as held, where an asset must be held and no min_weight says how much.
HELD_FLOOR = 1e-6


@dataclass(frozen=True, eq=False)
class Row:
    """lower <= coefficients . w <= upper. Either side may be infinite."""

    name: str
    coefficients: Floats
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class TradeCharge:
    """The sum over assets of linear * |w - holdings| + quadratic * (w - holdings)^2, plus fixed.

    `fixed` is the part that no choice of weights changes: selling what is no longer in the data.
    """

    linear: Floats
    quadratic: Floats
    fixed: float = 0.0

    def each(self, trades: Floats) -> Floats:
        return self.linear * np.abs(trades) + self.quadratic * trades**2

    def total(self, trades: Floats) -> float:
        return float(self.each(trades).sum() + self.fixed)


@dataclass(frozen=True, eq=False)
class TradeCap:
    """charge <= limit."""

    name: str
    charge: TradeCharge
    limit: float


@dataclass(eq=False)
class Region:
    """Weights that sum to 1 and keep to all of these. Rules narrow it; solvers only read it."""

    holdings: Floats
    # Signed bounds on every asset, held or not.
    low: Floats
    high: Floats
    # The least |w| of a held asset.
    buy_in: Floats
    required: Flags
    min_assets: int
    max_assets: int
    rows: list[Row] = field(default_factory=list)
    trade_caps: list[TradeCap] = field(default_factory=list)
    # (threshold, limit): sizes strictly above the threshold sum to at most the limit.
    concentration: tuple[float, float] | None = None

    @classmethod
    def open(cls, holdings: Floats, low: float, high: float) -> "Region":
        count = len(holdings)
        bounds = np.full(count, low), np.full(count, high)
        return cls(holdings, *bounds, np.zeros(count), np.zeros(count, bool), 0, count)

    @property
    def must_hold(self) -> Flags:
        return self.required | (self.low > 0) | (self.high < 0)

    @property
    def min_size(self) -> Floats:
        """`buy_in`, raised to HELD_FLOOR wherever a weight of zero would not count as held."""
        counted = self.required | (self.min_assets > 1)
        return np.maximum(self.buy_in, HELD_FLOOR * counted)

    @property
    def long_range(self) -> tuple[Floats, Floats]:
        """The weights each asset may have if held long; empty where the first is the greater."""
        top = np.where(self.high > 0, self.high, -1.0)
        return np.maximum(self.low, self.min_size), top

    @property
    def short_range(self) -> tuple[Floats, Floats]:
        """The same, if held short."""
        bottom = np.where(self.low < 0, self.low, 1.0)
        return bottom, np.minimum(self.high, -self.min_size)

    @property
    def holdable(self) -> Flags:
        return np.less_equal(*self.long_range) | np.less_equal(*self.short_range)

    @property
    def is_convex(self) -> bool:
        """Whether no choice is discrete, so that the allowed weights form one convex set."""
        holdable, size = self.holdable, np.maximum(self.high, -self.low)
        two_sided = (self.low < 0) & (self.high > 0)
        gapped = holdable & (self.min_size > 0) & (two_sided | ~self.must_hold)
        return bool(
            self.max_assets >= holdable.sum()
            and self.min_assets <= max(1, self.must_hold.sum())
            and not gapped.any()
            and (self.concentration is None or size.max() <= self.concentration[0])
        )
