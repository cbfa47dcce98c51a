"""The one shape in which solvers see every objective."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from trackfolio.data.arrays import Floats

# What a weight that comes out of a linear solve may be off by, relative to its size.
WEIGHT_ROUNDING = 1e-12


@dataclass(frozen=True)
class Distortion:
    """A probability weighting function with curvature c.

    It is Tversky and Kahneman's p^c / (p^c + (1 - p)^c)^(1/c), or Prelec's
    exp(-elevation * (-ln p)^c).
    """

    curvature: float
    prelec: bool = False
    elevation: float = 1.0

    def __call__(self, probabilities: Floats) -> Floats:
        # The slope is infinite at 1, so a running sum's rounding error there must not count.
        p = np.where(probabilities > 1 - 1e-12, 1.0, probabilities)
        c = self.curvature
        if self.prelec:
            with np.errstate(divide="ignore"):
                return np.exp(-self.elevation * np.abs(np.log(p)) ** c)
        return p**c / (p**c + (1 - p) ** c) ** (1 / c)


@dataclass(frozen=True, eq=False)
class Ranking:
    """Cumulative prospect theory: a row's weight depends on the rank of its residual."""

    probabilities: Floats
    gains: Distortion
    losses: Distortion

    def weights(self, residuals: Floats) -> Floats:
        """Each row's decision weight, cumulated inwards from the best gain and the worst loss."""
        order = np.argsort(residuals, kind="stable")
        chances = self.probabilities[order]
        losses = np.diff(self.losses(np.cumsum(chances)), prepend=0.0)
        gains = np.diff(self.gains(np.cumsum(chances[::-1])), prepend=0.0)[::-1]
        weights = np.empty(len(order))
        weights[order] = np.where(residuals[order] < 0, losses, gains)
        return weights


def saturated(sizes: Floats, rate: float) -> Floats:
    """(1 - exp(-rate * size)) / rate, which is the size itself at a rate of 0."""
    return -np.expm1(-rate * sizes) / rate if rate else sizes


@dataclass(frozen=True, eq=False)
class Form:
    """Minimise  scale * (loss(e) + sum ridge * (w - centre)^2)^(1/root) + linear.w + constant.

    The residuals are e = matrix @ w - target, and

        loss(e) = sum over rows of  up * e^up_power (e >= 0)  or  down * |e|^down_power (e < 0).

    With `tail`, loss(e) is the least over x of x + loss(e + x), which is how Rockafellar and
    Uryasev write CVaR. With `ranking`, `up` and `down` are multiplied by its weights. With
    `up_decay` or `down_decay`, both powers are 1 and that side's |e| is `saturated` at that rate.
    An objective that is maximised has its negative here.
    """

    matrix: Floats
    target: Floats
    up: Floats
    down: Floats
    up_power: float
    down_power: float
    linear: Floats
    ridge: Floats
    centre: Floats
    root: float = 1.0
    scale: float = 1.0
    constant: float = 0.0
    tail: bool = False
    ranking: Ranking | None = field(default=None, repr=False)
    up_decay: float = 0.0
    down_decay: float = 0.0

    @classmethod
    def of(
        cls,
        matrix: Floats,
        target: Floats,
        *,
        power: float,
        up: float | Floats = 1.0,
        down: float | Floats = 1.0,
        **changes: Any,
    ) -> "Form":
        """A form with one power on both sides, and no linear or ridge term unless given."""
        rows, zeros = np.ones(len(matrix)), np.zeros(matrix.shape[1])
        plain = cls(matrix, target, up * rows, down * rows, power, power, zeros, zeros, zeros)
        return replace(plain, **changes)

    @property
    def is_convex(self) -> bool:
        rising = self.up.min() >= 0 and min(self.up_power, self.down_power) >= 1
        a_norm = self.root <= 2 or not self.ridge.any()
        return self._is_sum_of_powers and bool(a_norm and (rising or self.is_linear))

    @property
    def is_linear(self) -> bool:
        """Whether a linear programme can state it."""
        straight = self.up_power == self.down_power == self.root == 1 and self._is_sum_of_powers
        return bool(straight and (self.up + self.down).min() >= 0 and not self.ridge.any())

    @property
    def _is_sum_of_powers(self) -> bool:
        return self.ranking is None and not self.up_decay and not self.down_decay

    def loss(self, residuals: Floats) -> float:
        if self.tail:
            order = np.argsort(residuals)
            last = min(int(np.searchsorted(np.cumsum(self.down[order]), 1.0)), len(order) - 1)
            level = -residuals[order[last]]
            return float(level + self.down @ np.maximum(-residuals - level, 0))
        sizes = np.abs(residuals)
        gains = self.up * saturated(sizes, self.up_decay) ** self.up_power
        losses = self.down * saturated(sizes, self.down_decay) ** self.down_power
        terms = np.where(residuals >= 0, gains, losses)
        return float(terms @ self.ranking.weights(residuals) if self.ranking else terms.sum())

    def value(self, weights: Floats) -> float:
        inner = self.loss(self.matrix @ weights - self.target)
        inner += float(self.ridge @ (weights - self.centre) ** 2)
        outer = inner if self.root == 1 else inner ** (1 / self.root)
        return float(self.scale * outer + self.linear @ weights + self.constant)

    def rounding_error(self, weights: Floats) -> float:
        """How far from 0 the value can come out where it is truly 0.

        It follows from the terms of the assets held, so no other asset's size can change it.
        """
        held = np.flatnonzero(weights)
        errors = WEIGHT_ROUNDING * np.abs(weights[held])
        noise = np.abs(self.matrix[:, held]) @ errors + WEIGHT_ROUNDING * np.abs(self.target)
        if self.tail:
            inner = float(noise.max(initial=0.0))
        else:
            inner = float(
                np.abs(self.up) @ noise**self.up_power + self.down @ noise**self.down_power
            )
        inner += float(self.ridge[held] @ errors**2)
        linear = np.abs(self.linear[held]) @ errors + WEIGHT_ROUNDING * abs(self.constant)
        return float(self.scale * inner ** (1 / self.root) + linear)
