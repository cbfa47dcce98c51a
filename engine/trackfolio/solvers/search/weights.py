"""Weight solves for a given set of pieces, in one thread's memory."""

import numpy as np

from trackfolio.data.arrays import Flags, Floats, Ints
from trackfolio.solvers.search.kernels.newton import solve_weights
from trackfolio.solvers.search.kernels.programme import project
from trackfolio.solvers.search.kernels.records import (
    RADICAND,
    SHIFT,
    VIOLATION,
    Continuation,
    Objective,
)
from trackfolio.solvers.search.memory import new_workspace
from trackfolio.solvers.search.plans import NO_SMOOTHING
from trackfolio.solvers.search.scaled import ScaledProblem
from trackfolio.solvers.search.solutions import Solution
from trackfolio.solvers.search.tuning import TUNING

# Floors under `Solution.spread` and `Solution.unit`, which an exact fit would make 0.
LEAST_SPREAD = 1e-3
LEAST_UNIT = 1e-7


class WeightSolver:
    """Owns a thread's workspace, and works on its point.

    `stop` cuts the solves short, and they still give an answer. `abort` ends them with none.
    """

    def __init__(self, scaled: ScaledProblem, stop: Ints, abort: Ints) -> None:
        self._scaled = scaled
        self._stop = stop
        self._abort = abort
        self._allocate(min(scaled.capacity, TUNING.least_room))

    def reserve(self, count: int) -> None:
        """Make room for `count` assets, and keep the point.

        The kernels check no index, so this is what keeps them inside their memory.
        """
        if count <= self._capacity:
            return
        old_point = self._point
        self._allocate(max(count, min(2 * self._capacity, self._scaled.capacity)))
        for new, old in zip(self._point, old_point, strict=True):
            new[: len(old)] = old

    def load(self, pieces: Ints, weights: Floats, shift: float = 0.0) -> None:
        """Make these the point's pieces and weights."""
        count = len(pieces)
        if not count:
            raise RuntimeError("the search cannot start from no assets")
        self.reserve(count)
        point = self._point
        point.count[0] = count
        point.piece[:count] = pieces
        point.weight[:count] = weights
        point.figures[:] = 0
        point.figures[SHIFT] = shift

    def solve(
        self, coarse: float, fine: float, precision: float, objective: Objective | None = None
    ) -> Solution | None:
        """Solve as the smoothing falls from `coarse` to `fine`. After a stop, one step only."""
        scaled = self._scaled
        if not scaled.has_kink:
            precision *= fine**2 / NO_SMOOTHING
            coarse = NO_SMOOTHING
            fine = NO_SMOOTHING
        if self._stop[0]:
            fine = coarse
            precision = np.inf
        levels = Continuation(coarse, fine, TUNING.level_factor, precision, TUNING.level_iterations)
        objective = objective or scaled.objective
        value = solve_weights(objective, scaled.pieces, self._point, self._newton, levels)
        return self._solution(value) if np.isfinite(value) else None

    def generate_columns(
        self, smoothing: float, objective: Objective | None = None
    ) -> Solution | None:
        """Solve, and keep adding batches of the assets that need no buy-in and would help."""
        last = None
        while True:
            solution = self.solve(smoothing, smoothing, TUNING.batch_precision, objective)
            if solution is None or self._stop[0]:
                return solution or last
            kept = _in_use(solution)
            held = int(kept.sum())
            room = max(self._scaled.pieces.max_count - held, 0)
            batch = max(TUNING.least_batch, int(TUNING.batch_share * held))
            new = self._improving(solution, objective or self._scaled.objective)[: min(room, batch)]
            stalled = last is not None and abs(last.value - solution.value) < 1e-7 * solution.unit
            if stalled or not len(new):
                return solution
            last = solution
            pieces = np.append(solution.pieces[kept], new)
            weights = np.append(solution.weights[kept], np.zeros(len(new)))
            self.load(pieces, weights, solution.shift)

    def finish(self, solution: Solution) -> Floats:
        """The solution's weights in the market, solved closely and put exactly within the rows."""
        if not self._stop[0]:
            self.load(solution.pieces, solution.weights, solution.shift)
            spread = solution.spread * self._scaled.smoothing_factor
            coarse = TUNING.fine_smoothing * spread
            fine = TUNING.final_smoothing * spread
            solution = self.solve(coarse, fine, TUNING.final_precision) or solution
        kept = _in_use(solution)
        pieces = solution.pieces[kept]
        self.load(pieces, solution.weights[kept])
        project(self._scaled.pieces, self._point, self._newton.programme)
        weights = np.zeros(self._scaled.market_size)
        assets = self._scaled.universe[self._scaled.pieces.asset[pieces]]
        # An aborted projection is worthless, and the weights before it may still verify.
        weights[assets] = (
            solution.weights[kept] if self._abort[0] else self._point.weight[: len(pieces)]
        )
        weights[np.abs(weights) < 1e-13] = 0
        return weights

    def _allocate(self, capacity: int) -> None:
        self._capacity = capacity
        self.space = new_workspace(self._scaled, capacity, self._stop)
        self._point = self.space.point
        newton = self.space.newton
        self._newton = newton._replace(programme=newton.programme._replace(stop=self._abort))

    def _solution(self, value: float) -> Solution:
        """A copy of the point."""
        point = self._point
        held = slice(point.count[0])
        spread = float(np.abs(point.residual).sum()) / self._scaled.periods
        unit = float(np.abs(point.slope * point.residual).sum())
        return Solution(
            value=value,
            key=int(np.bitwise_xor.reduce(self._scaled.pieces.key[point.piece[held]])),
            pieces=point.piece[held].copy(),
            weights=point.weight[held].copy(),
            residual=point.residual.copy(),
            shift=float(point.figures[SHIFT]),
            radicand=float(point.figures[RADICAND]),
            feasible=point.figures[VIOLATION] == 0,
            spread=max(spread, LEAST_SPREAD),
            unit=max(unit, LEAST_UNIT),
        )

    def _improving(self, solution: Solution, objective: Objective) -> Ints:
        """Unheld pieces that start at zero and whose reduced cost favours them, the best first."""
        pieces = self._scaled.pieces
        point = self._point
        root = objective.root
        outer = objective.scale / root * max(solution.radicand, 1e-24) ** (1 / root - 1)
        gradient = objective.columns @ point.slope + outer * objective.ridge_slope
        gradient[pieces.asset[solution.pieces]] = np.nan
        reduced = gradient[pieces.asset] + pieces.slope + point.dual @ pieces.coefficients
        gain = np.where(pieces.low == 0, -reduced, reduced) * self._scaled.free_entries
        best = np.flatnonzero(gain > 1e-6 * solution.unit)
        best = best[np.argsort(-gain[best], kind="stable")]
        _, first_of_asset = np.unique(pieces.asset[best], return_index=True)
        return best[np.sort(first_of_asset)]


def _in_use(solution: Solution) -> Flags:
    """The slots whose weight is not zero, or all of them if none is."""
    kept = np.abs(solution.weights) > 1e-10
    return kept if kept.any() else ~kept
