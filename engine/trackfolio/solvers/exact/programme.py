"""A mathematical programme, built in blocks, that HiGHS and Clarabel can both be given."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from trackfolio.data.arrays import Flags, Floats, Ints

# Columns, and the coefficient of each.
Term = tuple[Ints, ArrayLike]


@dataclass(frozen=True, eq=False)
class Cone:
    """Rows whose excess over their sides lies in a second-order cone, or in a power cone."""

    rows: Ints
    power: float | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """`bound` is on the programme's objective."""

    status: Literal["solved", "infeasible", "stopped"]
    values: Floats | None = None
    bound: float = -np.inf
    iterations: int = 0


class Entries:
    """A sparse matrix in the making. Entries at one place add up."""

    def __init__(self) -> None:
        self._blocks: list[tuple[np.ndarray, ...]] = []

    def __bool__(self) -> bool:
        return bool(self._blocks)

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        block = np.broadcast_arrays(rows, columns, values)
        if (kept := block[2] != 0).any():
            self._blocks.append(tuple(part[kept] for part in block))

    def packed(self, height: int, width: int) -> sparse.csc_array:
        if not self._blocks:
            return sparse.csc_array((height, width))
        rows, columns, values = map(np.concatenate, zip(*self._blocks, strict=True))
        return sparse.csc_array((values, (rows, columns)), shape=(height, width), dtype=float)


class Programme:
    """Minimise  cost.x + x' hessian x / 2 + offset  subject to  floor <= matrix @ x <= ceiling.

    Besides its bounds, each column has a finite span in which some optimum lies. Solvers are not
    told the spans, which would slow them; they turn approximate multipliers into a valid bound.
    """

    def __init__(self) -> None:
        self.lower = self.upper = self.least = self.most = self.cost = np.empty(0)
        self.floor = self.ceiling = np.empty(0)
        self.integer: Flags = np.empty(0, bool)
        self.entries, self.curvature = Entries(), Entries()
        self.cones: list[Cone] = []
        self.offset = 0.0

    def columns(
        self,
        count: int,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        span: ArrayLike = np.inf,
        integer: bool = False,
    ) -> Ints:
        first = len(self.cost)
        self.lower = _extended(self.lower, count, lower)
        self.upper = _extended(self.upper, count, upper)
        self.least = _extended(self.least, count, np.maximum(lower, np.negative(span)))
        self.most = _extended(self.most, count, np.minimum(upper, span))
        self.cost = _extended(self.cost, count, 0.0)
        self.integer = _extended(self.integer, count, integer)
        return np.arange(first, first + count)

    def rows(self, count: int, floor: ArrayLike, ceiling: ArrayLike, *terms: Term) -> Ints:
        """Row k holds the k-th column of each term; a single row holds all of them."""
        rows = np.arange(len(self.floor), len(self.floor) + count)
        self.floor = _extended(self.floor, count, floor)
        self.ceiling = _extended(self.ceiling, count, ceiling)
        for columns, coefficients in terms:
            self.entries.put(rows, columns, coefficients)
        return rows

    def cone_rows(self, count: int, constant: ArrayLike, *terms: Term) -> Ints:
        """Rows for a cone, each worth its terms plus the constant."""
        return self.rows(count, np.negative(constant), np.negative(constant), *terms)

    def charge(self, *terms: Term) -> None:
        for columns, coefficients in terms:
            self.cost[columns] += np.asarray(coefficients, float)

    def charge_squares(self, columns: Ints, rates: Floats, centre: Floats | float = 0.0) -> None:
        """Add the sum of rate * (x - centre)^2 to the objective."""
        self.curvature.put(columns, columns, 2 * rates)
        self.cost[columns] -= 2 * rates * centre
        self.offset += float(np.sum(rates * centre**2))

    @property
    def is_linear(self) -> bool:
        return not (self.cones or self.curvature)

    @cached_property
    def matrix(self) -> sparse.csc_array:
        return self.entries.packed(len(self.floor), len(self.cost))

    @cached_property
    def hessian(self) -> sparse.csc_array:
        return self.curvature.packed(len(self.cost), len(self.cost))

    def admissible(self, multipliers: Floats) -> Floats:
        """The multipliers, without those that lean on a side which their row does not have."""
        side = np.where(multipliers > 0, self.floor, self.ceiling)
        return np.where(np.isfinite(side), multipliers, 0.0)

    def dual_bound(self, multipliers: Floats, near: Floats) -> float:
        """The least of the Lagrangian over the spans, or of its tangent at `near`.

        By weak duality this is valid however inaccurate the solve was.
        """
        bend = self.hessian @ near if self.curvature else np.zeros(len(near))
        value = self._least(self.cost + bend, multipliers) + self.offset - near @ bend / 2
        return float(value) if np.isfinite(value) else -np.inf

    def is_refuted_by(self, ray: Floats) -> bool:
        """Farkas's lemma: whether these multipliers prove that no point is feasible."""
        return bool(self._least(np.zeros(len(self.cost)), ray) > 1e-11 * np.abs(ray).max())

    def _least(self, slopes: Floats, multipliers: Floats) -> float:
        duals = self.admissible(multipliers)
        sides = np.where(duals > 0, self.floor, np.where(duals < 0, self.ceiling, 0.0))
        reduced = slopes - duals @ self.matrix
        return float(duals @ sides + np.minimum(reduced * self.least, reduced * self.most).sum())


def _extended(array: np.ndarray, count: int, values: ArrayLike) -> np.ndarray:
    longer = np.empty(len(array) + count, array.dtype)
    longer[: len(array)], longer[len(array) :] = array, values
    return longer
