"""The one shape in which solvers see every constraint."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from trackfolio.data.arrays import Flags, Floats, Ints
from trackfolio.model.charge import Charge
from trackfolio.model.risk.shape import Risk

# The least that counts as held, where an asset must be held and no buy-in says how much.
HELD_FLOOR = 1e-6
# Bounds the region where no rule does.
LARGEST_SIZE = 100.0
# A set's total is a rounded sum, so it counts only once it is this far above the threshold.
SUM_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Row:
    """lower <= coefficients . w <= upper. Either side may be infinite."""

    name: str
    coefficients: Floats
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Cap:
    """charge <= limit."""

    name: str
    charge: Charge
    limit: float


@dataclass(frozen=True, eq=False)
class RiskCap:
    """The risk's volatility is at most `limit`."""

    name: str
    risk: Risk
    limit: float


@dataclass(frozen=True, eq=False)
class Threshold:
    """Sizes strictly above `level` sum to at most `limit`.

    The assets in one of `sets` count together, by the sum of their sizes. Taking them one by one
    instead is a relaxation. The `counted` assets count at any size.
    """

    name: str
    level: float
    limit: float
    counted: Flags
    sets: tuple[Ints, ...] = ()

    @property
    def levels(self) -> Floats:
        """The size above which each asset counts."""
        return np.where(self.counted, 0.0, self.level)

    def large_sets(self, weights: Floats) -> list[bool]:
        """Which of the sets count at these weights."""
        totals = (np.abs(weights[members]).sum() for members in self.sets)
        return [bool(total > self.level + SUM_ROUNDING) for total in totals]


@dataclass(eq=False)
class Region:
    """Weights that sum to `budget` and keep to all of these. Rules narrow it; solvers read it."""

    holdings: Floats
    # Signed bounds on every asset, held or not.
    low: Floats
    high: Floats
    # The least |w| of a held asset.
    buy_in: Floats
    # The least |w - holding| of a traded asset, unless all of it is sold.
    min_trade: Floats
    required: Flags
    min_assets: int
    max_assets: int
    budget: float = 1.0
    rows: list[Row] = field(default_factory=list)
    caps: list[Cap] = field(default_factory=list)
    risk_caps: list[RiskCap] = field(default_factory=list)
    threshold: Threshold | None = None
    # Why it is empty, where a rule alone can tell.
    obstacles: list[str] = field(default_factory=list)

    @classmethod
    def open(cls, holdings: Floats) -> "Region":
        """The region that no rule has narrowed."""
        count = len(holdings)
        return cls(
            holdings=holdings,
            low=np.full(count, -LARGEST_SIZE),
            high=np.full(count, LARGEST_SIZE),
            buy_in=np.zeros(count),
            min_trade=np.zeros(count),
            required=np.zeros(count, bool),
            min_assets=0,
            max_assets=count,
        )

    def bound(self, low: Floats | float = -np.inf, high: Floats | float = np.inf) -> None:
        """Keep each weight between these."""
        self.low = np.maximum(self.low, low)
        self.high = np.minimum(self.high, high)

    def cap_sizes(self, name: str, members: Ints | slice, limit: float) -> None:
        """Keep the sum of the members' |w| within a limit: by a plain row if none can be short."""
        inside = np.zeros(len(self.low))
        inside[members] = 1.0
        if (self.low[members] >= 0).all():
            self.rows.append(Row(name, inside, -np.inf, limit))
        else:
            self.caps.append(Cap(name, Charge.of(self.holdings, size=inside), limit))

    def rule_out(self, name: str, reason: str) -> None:
        """Leave no portfolio, for a rule that is broken whatever the weights are."""
        self.obstacles.append(reason)
        self.rows.append(Row(name, np.zeros(len(self.low)), 1.0, np.inf))

    def deciding(self, large: Sequence[bool]) -> "Region":
        """The part in which just these of the threshold's sets count. It has no sets left."""
        threshold = self.threshold
        if threshold is None or not threshold.sets:
            return self
        counted = threshold.counted.copy()
        part = replace(self, rows=[*self.rows], caps=[*self.caps])
        for members, counts in zip(threshold.sets, large, strict=True):
            if counts:
                counted[members] = True
            else:
                part.cap_sizes(threshold.name, members, threshold.level)
        part.threshold = replace(threshold, counted=counted, sets=())
        return part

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
    def discrete_trades(self) -> Flags:
        """The assets for which trading at all is a choice: by a least trade, or a count."""
        counted = (cap.charge.per_trade > 0 for cap in self.caps)
        return np.any([self.min_trade > 0, *counted], axis=0)

    @property
    def is_convex(self) -> bool:
        """Whether no choice is discrete, so that the allowed weights form one convex set."""
        holdable = self.holdable
        two_sided = (self.low < 0) & (self.high > 0)
        gapped = holdable & (self.min_size > 0) & (two_sided | ~self.must_hold)
        return bool(
            self.max_assets >= holdable.sum()
            and self.min_assets <= max(1, self.must_hold.sum())
            and not gapped.any()
            and not self.discrete_trades.any()
            and not self._can_pass_threshold
        )

    @property
    def _can_pass_threshold(self) -> bool:
        if self.threshold is None:
            return False
        sizes = np.maximum(self.high, -self.low)
        alone = (sizes > self.threshold.levels).any()
        return bool(alone or any(self.threshold.large_sets(sizes)))
