"""One thread's work on one start: walk, and solve the best finds closely."""

import numpy as np

from engine.arrays import Ints
from engine.search.finds import Find, Start
from engine.search.kernels.records import Plan
from engine.search.kernels.walk import walk
from engine.search.landscape import Landscape
from engine.search.memory import new_walker
from engine.search.weights import SHARP, WeightSolver

TUNE = dict(
    g_steps=8,
    g_tenure=0.12,
    g_stay=0.25,
    g_blur=1.5,
    g_trust=0.0,
    g_priced=3,
    g_refresh=64,
    c_steps=0.8,
    c_tenure=0.12,
    c_stay=0.2,
    c_priced=16,
    c_solved=1,
    c_refresh=10,
    c_smooth=0.3,
    c_blur=1.0,
    c_trust=0.5,
    c_back=1.0,
    c_tol=1e-3,
    margin=0.003,
    fine=0.005,
    precision=3e-3,
    glide=0.2,
    pool=4,
    cross=0.5,
    lo=0.1,
    hi=0.5,
    stall=3,
    grow=1.5,
    fill=0.5,
    near=0.1,
    anchor=0,
    noise=0.3,
    f_lo=0.02,
    f_hi=0.5,
    t_priced=24,
    t_solved=3,
    sglide=1,
)
T = TUNE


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
        size = len(guide.pieces if guide else start.pieces)
        fallback = None
        if landscape.fluid and not (guide and landscape.is_full(guide.weights)):
            fallback = self._flow(start, random)
            if fallback is None or not (landscape.lumpy or landscape.is_full(fallback.weights)):
                return fallback
            size, guide = len(fallback.pieces), guide
        if start.glide or guide is None or landscape.quadratic:
            self._walker.point.residual[:] = (
                guide.residual if guide and not landscape.quadratic else 0
            )
            if not self._walk(self._gliding(size, guide), barred, random):
                return fallback
            self._load_find(int(self._walker.finds.value.argmin()))
            if landscape.quadratic or self._stop[0] or guide is None:
                rough = 0.05 * landscape.sharpness
                guide = self.weights.settle(rough, rough, 1e-6 if landscape.quadratic else 0.01)
                if landscape.quadratic or self._stop[0] or guide is None:
                    return guide
                size, fallback = len(guide.pieces), guide
            barred = barred[:0]
        plan = self._striding(size, guide)
        return self._best_find(plan, guide) if self._walk(plan, barred, random) else fallback

    def _flow(self, start: Start, random: np.random.Generator) -> Find | None:
        """Let assets come and go freely, as the smoothing falls."""
        landscape, loss = self._landscape, self._landscape.loss
        find = start.parent or self.weights.flood(0.1 * landscape.sharpness)
        if find is None or (not start.parent and landscape.is_full(find.weights)):
            return find
        spread = find.spread * landscape.sharpness
        smoothing = spread * np.exp(random.uniform(np.log(T["f_lo"]), np.log(T["f_hi"])))
        if start.noise:
            factors = np.exp(start.noise * random.standard_normal(len(loss.up)))
            self.weights.flood(
                smoothing, loss._replace(up=loss.up * factors, down=loss.down * factors)
            )
        while (find := self.weights.flood(smoothing)) and landscape.kinked and not self._stop[0]:
            if smoothing < 2 * T["fine"] * spread:
                break
            smoothing /= 3
        return find

    def _gliding(self, size: int, guide: Find | None) -> Plan:
        landscape = self._landscape
        spread, bound = guide.spread if guide else 0.3, landscape.has_rows
        blur = SHARP if landscape.quadratic else T["g_blur"] * spread
        return Plan(
            frozen=True,
            keep_model=landscape.quadratic,
            steps=10**9,
            patience=int(T["g_steps"] * size / (2 if bound else 1)) + 4,
            priced=T["t_priced"] if bound else T["g_priced"],
            solved=T["t_solved"] if bound else 2,
            refresh=T["g_refresh"],
            tenure=2 + T["g_tenure"] * min(size, landscape.assets - size),
            stay=T["g_stay"] * size,
            smoothing=0.0,
            blur=blur,
            trust=T["g_trust"],
            back=0.0,
            tolerance=1e-5 * guide.unit if guide else 1e-8,
        )

    def _striding(self, size: int, guide: Find) -> Plan:
        landscape, bound = self._landscape, self._landscape.has_rows
        spread = guide.spread * landscape.sharpness
        return Plan(
            frozen=False,
            keep_model=False,
            steps=10**9,
            patience=int(T["c_steps"] * size) + 4,
            priced=T["t_priced"] if bound else T["c_priced"],
            solved=T["t_solved"] if bound else T["c_solved"],
            refresh=T["c_refresh"],
            tenure=2 + T["c_tenure"] * min(size, landscape.assets - size),
            stay=T["c_stay"] * size,
            smoothing=T["c_smooth"] * spread if landscape.kinked else SHARP,
            blur=T["c_blur"] * spread,
            trust=T["c_trust"],
            back=T["c_back"],
            tolerance=T["c_tol"] * guide.unit * 5 / max(size, 10),
        )

    def _walk(self, plan: Plan, barred: Ints, random: np.random.Generator) -> bool:
        walker, landscape = self._walker, self._landscape
        walker.finds.value[:], walker.moves.tabu[:], walker.moves.visited[:] = np.inf, 0, 0
        walker.moves.tabu[barred] = len(barred) + plan.tenure
        state = random.integers(2**63, size=1, dtype=np.uint64)
        self.steps += walk(landscape.loss, landscape.pieces, walker, plan, state)
        return bool(walker.finds.value.min() < np.inf)

    def _best_find(self, plan: Plan, guide: Find) -> Find | None:
        """Smoothing can misorder near equals, so each of them is solved closely."""
        values, best = self._walker.finds.value, None
        spread = guide.spread * self._landscape.sharpness
        for place in np.argsort(values, kind="stable"):
            if values[place] > values.min() + T["margin"] * guide.unit or (best and self._stop[0]):
                break
            self._load_find(int(place))
            find = self.weights.settle(0.25 * plan.smoothing, T["fine"] * spread, T["precision"])
            if find and (best is None or find.value < best.value):
                best = find
        return best

    def _load_find(self, place: int) -> None:
        finds = self._walker.finds
        count = finds.count[place]
        self.weights.load(
            finds.piece[place, :count], finds.weight[place, :count], finds.shift[place]
        )
