"""One thread's work on one start: walk from it, and solve the best portfolios closely."""

import numpy as np

from trackfolio.data.arrays import Ints
from trackfolio.solvers.search.kernels.records import RADICAND, Plan
from trackfolio.solvers.search.kernels.walk import walk
from trackfolio.solvers.search.plans import loss_plan, model_plan
from trackfolio.solvers.search.scaled import ScaledProblem
from trackfolio.solvers.search.solutions import Solution, Start
from trackfolio.solvers.search.tuning import TUNING
from trackfolio.solvers.search.weights import LEAST_SPREAD, WeightSolver


class LocalSearch:
    """`stop` ends the walks, which still give their best; `abort` ends everything."""

    def __init__(self, scaled: ScaledProblem, stop: Ints, abort: Ints) -> None:
        self._scaled = scaled
        self._stop = stop
        self.weights = WeightSolver(scaled, stop, abort)
        self.steps = 0

    def improve(self, start: Start, random: np.random.Generator) -> Solution | None:
        """The best portfolio near a start; None if stopped before there was one."""
        scaled = self._scaled
        parent = start.parent
        self.weights.load(start.pieces, start.weights, parent.shift if parent else 0.0)
        # Only a walk can thin out a start that holds too many, as holdings or a crossover may.
        too_many = len(start.pieces) > scaled.pieces.max_count
        count_binds = too_many or (parent is not None and scaled.count_binds(parent.weights))
        if scaled.has_free_entry and not count_binds:
            solution = self._without_walking(start, random)
            if solution is None:
                return None
            if not scaled.has_discrete_pieces and not scaled.count_binds(solution.weights):
                return solution
            return self._by_walking(start, len(solution.pieces), random) or solution
        if start.noise:
            return self._without_walking(start, random)
        return self._by_walking(start, len(parent.pieces if parent else start.pieces), random)

    def _by_walking(self, start: Start, held: int, random: np.random.Generator) -> Solution | None:
        """Walk from the point, towards a portfolio of about `held` assets."""
        scaled = self._scaled
        guide = start.parent
        if guide is None or scaled.is_quadratic:
            # With nothing to fit the model at, or no need to, a walk on it comes first.
            self._fit_model_at(None)
            if not self._walk(model_plan(scaled, held, guide), start.tabu, random):
                return None
            self._load_elite(int(self.weights.space.elite.value.argmin()))
            guide = self._solve_roughly()
            if guide is None or scaled.is_quadratic or self._stop[0]:
                return guide
            if not self._walk(loss_plan(scaled, len(guide.pieces), guide), start.tabu[:0], random):
                return guide
            return self._best_of_elite(guide, start.known)
        tabu = start.tabu
        if start.on_model:
            self._fit_model_at(guide)
            plan = model_plan(scaled, held, guide)
            if len(scaled.objective.loss.ranks.chances):
                plan = _with_smoothing_times(plan, random.uniform(*TUNING.ranked_smoothing_draw))
            if not self._walk(plan, tabu, random):
                return None
            if not start.on_loss:
                return self._best_of_elite(guide, start.known)
            self._load_elite(int(self.weights.space.elite.value.argmin()))
            if self._stop[0]:
                return self._solve_roughly()
            tabu = tabu[:0]
        plan = loss_plan(scaled, held, guide)
        if scaled.objective.loss.tail and start.inherits:
            factor = random.uniform(*TUNING.tail_smoothing_draw)
            plan = plan._replace(smoothing=factor * plan.smoothing)
        if not self._walk(plan, tabu, random):
            return None
        return self._best_of_elite(guide, start.known)

    def _without_walking(self, start: Start, random: np.random.Generator) -> Solution | None:
        """Column generation, as the smoothing falls from a random height."""
        scaled = self._scaled
        solution = start.parent
        if solution is None:
            opening = TUNING.opening_smoothing * scaled.smoothing_factor
            solution = self.weights.generate_columns(opening)
            if solution is None or scaled.count_binds(solution.weights):
                return solution
        spread = solution.spread * scaled.smoothing_factor
        smoothing = spread * np.exp(random.uniform(*np.log(TUNING.restart_smoothing)))
        if start.noise:
            loss = scaled.objective.loss
            factors = np.exp(start.noise * random.standard_normal(len(loss.up)))
            noisy = loss._replace(up=loss.up * factors, down=loss.down * factors)
            self.weights.generate_columns(smoothing, scaled.objective._replace(loss=noisy))
        while True:
            finer = self.weights.generate_columns(smoothing)
            fine_enough = not scaled.has_kink or smoothing < 2 * TUNING.fine_smoothing * spread
            if finer is None or fine_enough or self._stop[0]:
                return finer or solution
            solution = finer
            smoothing *= TUNING.restart_factor

    def _fit_model_at(self, guide: Solution | None) -> None:
        """Say where the next walk's model is fitted: at a solution, or at residuals of zero."""
        point = self.weights.space.point
        root = self._scaled.objective.root
        if guide:
            point.residual[:] = guide.residual
            point.figures[RADICAND] = max(guide.radicand, LEAST_SPREAD**root)
        else:
            point.residual[:] = 0
            point.figures[RADICAND] = TUNING.first_spread**root

    def _walk(self, plan: Plan, tabu: Ints, random: np.random.Generator) -> bool:
        """Walk from the point, with these assets barred at first. Returns whether it found any."""
        pieces = self._scaled.pieces
        room = max(2 * int(self.weights.space.point.count[0]), TUNING.least_room)
        if room < pieces.max_count:
            pieces = pieces._replace(max_count=room)
        self.weights.reserve(pieces.max_count)
        space = self.weights.space
        space.elite.value[:] = np.inf
        space.tabu.visited[:] = 0
        space.tabu.until[:] = 0
        space.tabu.until[tabu] = len(tabu) + plan.tenure_out
        state = random.integers(2**63, size=1, dtype=np.uint64)
        self.steps += walk(self._scaled.objective, pieces, space, plan, state)
        return bool(space.elite.value.min() < np.inf)

    def _solve_roughly(self) -> Solution | None:
        smoothing = TUNING.first_smoothing * self._scaled.smoothing_factor
        return self.weights.solve(smoothing, smoothing, TUNING.precision)

    def _best_of_elite(self, guide: Solution, known: dict[int, Solution]) -> Solution | None:
        """Smoothing can misorder near equals, so they are compared again with less of it."""
        elite = self.weights.space.elite
        spread = guide.spread * self._scaled.smoothing_factor
        rough = TUNING.rough_smoothing * spread
        unit = guide.unit
        if self._scaled.model_guides_poorly:
            unit *= TUNING.poor_model_margin
        contenders: list[Solution] = []
        finalists: list[Solution] = []
        for place in np.argsort(elite.value, kind="stable"):
            behind = elite.value[place] > elite.value.min() + TUNING.elite_margin * unit
            if behind or ((contenders or finalists) and self._stop[0]):
                break
            if elite.key[place] in known:
                finalists.append(known[elite.key[place]])
                continue
            self._load_elite(int(place))
            if solution := self.weights.solve(rough, rough, TUNING.precision):
                contenders.append(solution)
        least = min((solution.value for solution in contenders), default=np.inf)
        for solution in contenders:
            if solution.value <= least + TUNING.rough_margin * unit:
                finalists.append(self._refine(solution, spread))
        return min(finalists, key=lambda solution: solution.value, default=None)

    def _refine(self, solution: Solution, spread: float) -> Solution:
        """A roughly solved solution, taken on to the fine smoothing unless stopped."""
        if self._stop[0]:
            return solution
        self.weights.load(solution.pieces, solution.weights, solution.shift)
        coarse = TUNING.rough_smoothing * spread * TUNING.level_factor
        fine = TUNING.fine_smoothing * spread
        return self.weights.solve(coarse, fine, TUNING.precision) or solution

    def _load_elite(self, place: int) -> None:
        elite = self.weights.space.elite
        held = slice(elite.count[place])
        self.weights.load(elite.piece[place, held], elite.weight[place, held], elite.shift[place])


def _with_smoothing_times(plan: Plan, factor: float) -> Plan:
    return plan._replace(
        smoothing=factor * plan.smoothing, model_smoothing=factor * plan.model_smoothing
    )
