"""One thread's work on one start: walk, and solve the best finds closely."""

import numpy as np

from trackfolio.data.arrays import Ints
from trackfolio.solvers.search.finds import Find, Start
from trackfolio.solvers.search.kernels.records import INNER, Plan
from trackfolio.solvers.search.kernels.walk import walk
from trackfolio.solvers.search.landscape import Landscape
from trackfolio.solvers.search.memory import new_walker
from trackfolio.solvers.search.plans import FIRST_SPREAD, gliding, striding
from trackfolio.solvers.search.weights import WeightSolver

# Smoothings, as shares of the mean size of a residual, and at each how far behind the best a find
# may be, as a share of the objective, and still be solved further.
ROUGH, FINE = 0.12, 0.005
WALK_MARGIN, ROUGH_MARGIN = 0.003, 0.0005
PRECISION = 3e-3


class Explorer:
    """`stop` ends the walks, which still give their best; `abort` ends everything."""

    def __init__(self, landscape: Landscape, stop: Ints, abort: Ints) -> None:
        self._landscape, self._stop = landscape, stop
        self._walker = new_walker(landscape, stop)
        self.weights = WeightSolver(landscape, self._walker, abort)
        self.steps = 0

    def explore(self, start: Start, random: np.random.Generator) -> Find | None:
        """The best portfolio near a start; None if stopped before there was one."""
        landscape, guide, barred = self._landscape, start.parent, start.barred
        self.weights.load(start.pieces, start.weights, guide.shift if guide else 0.0)
        size, best = len(guide.pieces if guide else start.pieces), None
        # Only a walk can thin out a start that holds too many, as holdings or a cross may.
        crowded = len(start.pieces) > landscape.pieces.max_count
        roomy = landscape.fluid and not (crowded or (guide and landscape.is_full(guide.weights)))
        if start.noise and not roomy:
            return self._flow(start, random)
        if roomy:
            best = self._flow(start, random)
            if best is None or not (landscape.lumpy or landscape.is_full(best.weights)):
                return best
            size = len(best.pieces)
        if start.glide or guide is None or landscape.quadratic:
            shaped = guide and not landscape.quadratic
            self._fit_around(guide if shaped else None)
            if not self._walk(gliding(landscape, size, guide), barred, random):
                return best
            if guide and shaped and not start.stride:
                return self._best_find(guide, start.known)
            self._load_find(int(self._walker.finds.value.argmin()))
            if guide is None or landscape.quadratic or self._stop[0]:
                rough = 0.03 * landscape.sharpness
                best = guide = self.weights.settle(rough, rough, PRECISION)
                if guide is None or landscape.quadratic or self._stop[0]:
                    return guide
                size = len(guide.pieces)
            barred = barred[:0]
        if not self._walk(striding(landscape, size, guide), barred, random):
            return best
        return self._best_find(guide, start.known)

    def _flow(self, start: Start, random: np.random.Generator) -> Find | None:
        """Let assets come and go freely, as the smoothing falls from a random height."""
        landscape, loss = self._landscape, self._landscape.loss
        find = start.parent or self.weights.flood(0.1 * landscape.sharpness)
        if find is None or (not start.parent and landscape.is_full(find.weights)):
            return find
        spread = find.spread * landscape.sharpness
        smoothing = spread * np.exp(random.uniform(np.log(0.02), np.log(0.5)))
        if start.noise:
            factors = np.exp(start.noise * random.standard_normal(len(loss.up)))
            noisy = loss._replace(up=loss.up * factors, down=loss.down * factors)
            self.weights.flood(smoothing, noisy)
        while True:
            find = self.weights.flood(smoothing)
            if not find or not landscape.kinked or self._stop[0] or smoothing < 2 * FINE * spread:
                return find
            smoothing /= 3

    def _fit_around(self, guide: Find | None) -> None:
        """Say where a frozen model is to be fitted: at a find, or at residuals of a usual size."""
        point, root = self._walker.point, self._landscape.loss.root
        point.residual[:] = guide.residual if guide else 0
        point.figures[INNER] = max(guide.inner, 1e-3**root) if guide else FIRST_SPREAD**root

    def _walk(self, plan: Plan, barred: Ints, random: np.random.Generator) -> bool:
        walker, landscape = self._walker, self._landscape
        walker.finds.value[:], walker.moves.tabu[:], walker.moves.visited[:] = np.inf, 0, 0
        walker.moves.tabu[barred] = len(barred) + plan.tenure
        state = random.integers(2**63, size=1, dtype=np.uint64)
        self.steps += walk(landscape.loss, landscape.pieces, walker, plan, state)
        return bool(walker.finds.value.min() < np.inf)

    def _best_find(self, guide: Find, known: dict[int, Find]) -> Find | None:
        """Smoothing can misorder near equals, so they are compared again with less of it."""
        finds, spread = self._walker.finds, guide.spread * self._landscape.sharpness
        margin = guide.unit * (10 if self._landscape.delicate else 1)
        rivals: list[Find] = []
        finals: list[Find] = []
        for place in np.argsort(finds.value, kind="stable"):
            behind = finds.value[place] > finds.value.min() + WALK_MARGIN * margin
            if behind or ((rivals or finals) and self._stop[0]):
                break
            if finds.key[place] in known:
                finals.append(known[finds.key[place]])
                continue
            self._load_find(int(place))
            if find := self.weights.settle(ROUGH * spread, ROUGH * spread, PRECISION):
                rivals.append(find)
        for find in rivals:
            if find.value <= min(rival.value for rival in rivals) + ROUGH_MARGIN * margin:
                self.weights.load(find.pieces, find.weights, find.shift)
                finer = ROUGH * spread / 4, FINE * spread, PRECISION
                finals.append((not self._stop[0] and self.weights.settle(*finer)) or find)
        return min(finals, key=lambda find: find.value, default=None)

    def _load_find(self, place: int) -> None:
        finds = self._walker.finds
        held = slice(finds.count[place])
        self.weights.load(finds.piece[place, held], finds.weight[place, held], finds.shift[place])
