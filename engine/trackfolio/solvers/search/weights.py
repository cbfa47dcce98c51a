"""Weight solves for a given set of pieces, in one thread's memory."""

import numpy as np

from trackfolio.data.arrays import Flags, Floats, Ints
from trackfolio.solvers.search.finds import Find
from trackfolio.solvers.search.kernels.newton import project, settle
from trackfolio.solvers.search.kernels.records import INNER, SHIFT, VIOLATION, Loss, Walker
from trackfolio.solvers.search.landscape import Landscape
from trackfolio.solvers.search.memory import capacity
from trackfolio.solvers.search.plans import SHARP


class WeightSolver:
    """Works on the walker's own point. `abort` ends even the solves that follow a stop."""

    def __init__(self, landscape: Landscape, walker: Walker, abort: Ints) -> None:
        self._landscape, self._walker, self._point = landscape, walker, walker.point
        self._stop, self._work = walker.work.stop, walker.work._replace(stop=abort)
        self._capacity = capacity(landscape)

    def load(self, pieces: Ints, weights: Floats, shift: float = 0.0) -> None:
        point, count = self._point, len(pieces)
        # The kernels check no index, so this is what keeps them inside their memory.
        if not 0 < count <= self._capacity:
            raise RuntimeError(f"the search cannot hold {count} assets")
        point.count[0], point.piece[:count], point.weight[:count] = count, pieces, weights
        point.figures[:] = 0
        point.figures[SHIFT] = shift

    def settle(
        self, coarse: float, fine: float, precision: float, loss: Loss | None = None
    ) -> Find | None:
        """Solve as the smoothing falls from `coarse` to `fine`. After a stop, one step only."""
        landscape, walker, point = self._landscape, self._walker, self._point
        if not landscape.kinked:
            coarse, fine, precision = SHARP, SHARP, precision * fine**2 / SHARP
        if self._stop[0]:
            fine, precision = coarse, np.inf
        memory = point, walker.periods, walker.newton, self._work
        value = settle(loss or landscape.loss, landscape.pieces, *memory, coarse, fine, precision)
        if not np.isfinite(value):
            return None
        count, shift = point.count[0], float(point.figures[SHIFT])
        return Find(
            value=value,
            key=int(np.bitwise_xor.reduce(landscape.pieces.key[point.piece[:count]])),
            pieces=point.piece[:count].copy(),
            weights=point.weight[:count].copy(),
            residual=point.residual.copy(),
            shift=shift,
            inner=float(point.figures[INNER]),
            feasible=point.figures[VIOLATION] == 0,
            spread=max(float(np.abs(point.residual).sum()) / landscape.periods, 1e-3),
            unit=max(float(np.abs(point.slope * point.residual).sum()), 1e-7),
        )

    def flood(self, smoothing: float, loss: Loss | None = None) -> Find | None:
        """Solve, and keep adding batches of the assets that need no buy-in and would help."""
        last = np.inf
        while (find := self.settle(smoothing, smoothing, 1e-3, loss)) and not self._stop[0]:
            kept = self._in_use(find)
            room = max(self._landscape.pieces.max_count - kept.sum(), 0)
            new = self._attractive(find, loss or self._landscape.loss)
            new = new[: min(room, max(8, kept.sum() // 3))]
            if not len(new) or abs(last - find.value) < 1e-7 * find.unit:
                break
            last, weights = find.value, np.append(find.weights[kept], np.zeros(len(new)))
            self.load(np.append(find.pieces[kept], new), weights, find.shift)
        return find

    def finish(self, find: Find) -> Floats:
        """The find's weights by asset, solved closely and put exactly within the rows."""
        point, pieces = self._point, self._landscape.pieces
        self.load(find.pieces, find.weights, find.shift)
        smoothing = find.spread * self._landscape.sharpness
        if not self._stop[0]:
            find = self.settle(0.005 * smoothing, 1e-4 * smoothing, 0.01) or find
        kept = self._in_use(find)
        self.load(find.pieces[kept], find.weights[kept])
        project(pieces, point, self._work)
        count, weights = point.count[0], np.zeros(self._landscape.assets)
        weights[pieces.asset[point.piece[:count]]] = point.weight[:count]
        weights[np.abs(weights) < 1e-13] = 0
        return weights

    def _in_use(self, find: Find) -> Flags:
        kept = np.abs(find.weights) > 1e-10
        return kept if kept.any() else ~kept

    def _attractive(self, find: Find, loss: Loss) -> Ints:
        """Unheld pieces that start at zero and whose reduced cost favours them, the best first."""
        pieces, point = self._landscape.pieces, self._point
        outer = loss.scale / loss.root * max(point.figures[INNER], 1e-24) ** (1 / loss.root - 1)
        gradient = loss.columns @ point.slope + outer * loss.pull
        gradient[pieces.asset[find.pieces]] = np.nan
        reduced = gradient[pieces.asset] + pieces.slope + point.dual @ pieces.coefficients
        gain = np.where(pieces.low == 0, -reduced, np.where(pieces.high == 0, reduced, 0))
        best = np.flatnonzero(gain > 1e-6 * find.unit)
        best = best[np.argsort(-gain[best], kind="stable")]
        return best[np.sort(np.unique(pieces.asset[best], return_index=True)[1])]
