"""An interior-point method for large programmes whose matrix is mostly returns.

HiGHS and Clarabel factorise sparse matrices. A block of returns is dense, and BLAS is many times
faster on it. The answer is trusted no further than theirs: its bound comes from weak duality.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve

from trackfolio.data.arrays import Floats
from trackfolio.solvers.exact.programme import Programme, Solution
from trackfolio.solvers.exact.watch import watched
from trackfolio.solvers.run import Run

Step = Callable[[Floats, Floats], tuple[Floats, Floats]]

MOST_ITERATIONS = 120
PRECISION = 1e-11
REGULARISATION = 1e-11
# Limits on one iteration's arithmetic, which cannot be interrupted, and on the dense block.
MOST_OPERATIONS, MOST_ENTRIES = 1.2e10, 1.2e7


def suits(programme: Programme) -> bool:
    """Whether it has no cones, a diagonal hessian, and a size that can be factorised in time."""
    hessian, height = programme.hessian, len(programme.floor)
    width = int(np.sum(np.diff(programme.matrix.indptr) > 1))
    diagonal = hessian.nnz == np.count_nonzero(hessian.diagonal())
    fits = height * width <= MOST_ENTRIES and height * width * min(height, width) <= MOST_OPERATIONS
    return not programme.cones and diagonal and fits


def solve_dense(programme: Programme, run: Run) -> Solution:
    return watched(lambda: _iterate(programme, run), run) or Solution("stopped")


class _Equalities:
    """The programme as  matrix @ x = sides,  with a slack column for each range of a row."""

    def __init__(self, p: Programme) -> None:
        ranged = np.flatnonzero(p.floor != p.ceiling)
        self.open = np.flatnonzero(p.lower != p.upper)
        self.fixed = np.where(p.lower == p.upper, p.lower, 0.0)
        slacks = -sparse.eye_array(len(p.floor), format="csc")[:, ranged]
        matrix = sparse.hstack([p.matrix[:, self.open], slacks], format="csc")
        self.sides = np.where(p.floor == p.ceiling, p.floor, 0.0) - p.matrix @ self.fixed
        # A free column would make the equations singular, so it gets bounds that never bind.
        free = np.isinf(p.lower) & np.isinf(p.upper) & (p.hessian.diagonal() == 0)
        lower = np.append(np.where(free, 2 * p.least - 1, p.lower)[self.open], p.floor[ranged])
        upper = np.append(np.where(free, 2 * p.most + 1, p.upper)[self.open], p.ceiling[ranged])
        self.cost = np.pad(p.cost[self.open], (0, len(ranged)))
        self.bend = np.pad(p.hessian.diagonal()[self.open], (0, len(ranged)))
        # Each finite bound says: sign * x[bounded] - room = limit, with room >= 0.
        below, above = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
        self.bounded = np.append(below, above)
        self.signs = np.append(np.ones(len(below)), -np.ones(len(above)))
        self.limits = np.append(lower[below], -upper[above])
        self.start = np.clip(0.0, lower, upper)
        self.wide = np.diff(matrix.indptr) > 1
        self.block, self.singles = matrix[:, self.wide].toarray(), matrix[:, ~self.wide].tocsr()

    def times(self, x: Floats) -> Floats:
        return self.block @ x[self.wide] + self.singles @ x[~self.wide]

    def transposed(self, y: Floats) -> Floats:
        product = np.empty(len(self.cost))
        product[self.wide], product[~self.wide] = y @ self.block, self.singles.T @ y
        return product

    def gathered(self, values: Floats) -> Floats:
        """From one value for each bound to their sum for each column."""
        return np.bincount(self.bounded, values, len(self.cost)).astype(float)

    def factorised(self, diagonal: Floats) -> Step:
        """Solves diagonal * dx - matrix' dy = f, matrix dx = g by the smaller normal equations."""
        block, wide, singles = self.block, self.wide, self.singles
        own, soft = diagonal[wide], singles.power(2) @ (1 / diagonal[~wide]) + REGULARISATION
        by_rows = len(soft) <= len(own)
        scaled = block / np.sqrt(own) if by_rows else block.T / np.sqrt(soft)
        normal = scaled @ scaled.T
        normal[np.diag_indices_from(normal)] += (
            soft if by_rows else own
        ) + 1e-14 * normal.diagonal()
        factor = np.linalg.cholesky(normal).T, False

        def once(f: Floats, g: Floats) -> tuple[Floats, Floats]:
            g, dx = g - singles @ (f[~wide] / diagonal[~wide]), np.empty(len(f))
            if by_rows:
                dy = cho_solve(factor, g - block @ (f[wide] / own), check_finite=False)
                dx[wide] = (f[wide] + dy @ block) / own
            else:
                dx[wide] = cho_solve(factor, f[wide] + (g / soft) @ block, check_finite=False)
                dy = (g - block @ dx[wide]) / soft
            dx[~wide] = (f[~wide] + singles.T @ dy) / diagonal[~wide]
            return dx, dy

        def refined(f: Floats, g: Floats) -> tuple[Floats, Floats]:
            dx, dy = once(f, g)
            more_x, more_y = once(f - diagonal * dx + self.transposed(dy), g - self.times(dx))
            return dx + more_x, dy + more_y

        return refined


def _iterate(p: Programme, run: Run) -> Solution:
    e = _Equalities(p)
    x, y = e.start, np.zeros(len(e.sides))
    # Weights are far smaller than scaled residuals. Starting them so halves the iterations.
    room = np.maximum(e.signs * x[e.bounded] - e.limits, np.where(e.wide[e.bounded], 0.01, 1.0))
    z = 1 / room
    best, least_error, bound, stalled = None, np.inf, -np.inf, 0
    for iteration in range(MOST_ITERATIONS):
        values = e.fixed.copy()
        values[e.open] = x[: len(e.open)]
        if p.is_refuted_by(y):
            return Solution("infeasible", iterations=iteration)
        bound = max(bound, p.dual_bound(y, values))
        value = e.cost @ x + e.bend @ x**2 / 2 + p.offset
        value += p.cost @ e.fixed + p.hessian.diagonal() @ e.fixed**2 / 2
        outside = np.max(e.limits - e.signs * x[e.bounded], initial=0.0)
        error = max(np.abs(e.sides - e.times(x)).max(), outside, (value - bound) / (1 + abs(value)))
        stalled = stalled + 1 if least_error < min(1e-7, 2 * error) else 0
        if error < least_error:
            best, least_error = values, error
        if least_error < PRECISION or stalled == 3 or run.interrupted():
            break
        try:
            x, y, room, z = _advanced(e, x, y, room, z)
        except np.linalg.LinAlgError:
            break
    if least_error < 1e-7:
        return Solution("solved", best, bound, iteration)
    return Solution("stopped", None, bound, iteration)


def _advanced(e: _Equalities, x: Floats, y: Floats, room: Floats, z: Floats) -> list[Floats]:
    """One step of Mehrotra's predictor and corrector. `z` holds the bounds' multipliers."""
    step = e.factorised(e.bend + e.gathered(z / room) + REGULARISATION)
    dual = e.transposed(y) + e.gathered(e.signs * z) - e.cost - e.bend * x
    primal, beyond = e.sides - e.times(x), e.signs * x[e.bounded] - room - e.limits

    def direction(target: Floats) -> tuple[list[Floats], float]:
        dx, dy = step(dual + e.gathered(e.signs * (target - z * beyond) / room), primal)
        d_room = e.signs * dx[e.bounded] + beyond
        dz = (target - z * d_room) / room
        return [dx, dy, d_room, dz], max(np.max(-d_room / room), np.max(-dz / z), 1e-3)

    (_, _, d_room, dz), excess = direction(-room * z)
    length = min(1.0, 1 / excess)
    centring = ((room + length * d_room) @ (z + length * dz) / (room @ z)) ** 3
    moves, excess = direction(centring * np.mean(room * z) - room * z - length * d_room * dz)
    length = min(1.0, 0.995 / excess)
    return [now + length * move for now, move in zip((x, y, room, z), moves, strict=True)]
