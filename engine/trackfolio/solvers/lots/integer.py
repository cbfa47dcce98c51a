"""Whole lots as an integer programme."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trackfolio.constraints.lots.rules import Solvent, WholeLots, cash_limit
from trackfolio.constraints.rule import Rule
from trackfolio.data.arrays import Floats, Ints
from trackfolio.model.cells import hull, is_empty
from trackfolio.problem.obstacles import plain_reason
from trackfolio.problem.problem import Problem
from trackfolio.solvers.exact.branching import solve_mixed
from trackfolio.solvers.exact.choices import Choices
from trackfolio.solvers.exact.continuous import is_within_reach
from trackfolio.solvers.exact.feasibility import MOST_ROUNDS, Verdict
from trackfolio.solvers.exact.milp import Incumbent, branch
from trackfolio.solvers.exact.objective import Objective
from trackfolio.solvers.exact.portfolio import Cash
from trackfolio.solvers.lots.annealer import Annealer, distance_from
from trackfolio.solvers.lots.lattice import LotProblem
from trackfolio.solvers.lots.tuning import TUNING
from trackfolio.solvers.run import Outcome, Run

# Finer lots are below what HiGHS can tell apart. They stay continuous, and are rounded after.
FINEST_STEP = 2e-6


class IntegerModel(Choices):
    """Each weight is an integer times its lot's, and positions, costs and cash sum to 1."""

    def __init__(
        self, problem: Problem, rules: Sequence[Rule], cuts: list[Floats] | None = None
    ) -> None:
        region = problem.region_of(rules)
        self.max_cash = cash_limit(rules)
        super().__init__(region, problem.penalty, Cash(self.max_cash, problem.costs), cuts)
        self.funding = replace(problem.funding, budget=region.budget)
        self.grid = self.funding.grid
        self.rules = [Solvent("budget", self.funding), *rules]
        # The assets that have a column of lots, and those of them that may keep an odd lot.
        self._counted: Ints = np.empty(0, np.int64)
        self._odd: Ints = np.empty(0, np.int64)
        # Those columns, and the binaries that say whether each odd lot is kept.
        self._lots: Ints = np.empty(0, np.int64)
        self._keeps: Ints = np.empty(0, np.int64)
        if any(isinstance(rule, WholeLots) for rule in rules):
            self._add_lots()

    def start(self, weights: Floats) -> tuple[Ints, Floats]:
        columns, values = super().start(weights)
        counts = np.trunc(self.grid.counts(weights))[self._counted]
        keeps = self.grid.untouched(weights)[self._odd]
        return np.hstack([columns, self._lots, self._keeps]), np.hstack([values, counts, keeps])

    def lots_of(self, values: Floats, run: Run) -> Floats | None:
        """A solution's whole lots, mended if they lean on a tolerance, a tangent or a fine lot."""
        grid = self.grid
        counts = grid.counts(self.weights_of(values))
        counts[self._counted] = values[self._lots].round()
        kept = self._odd[values[self._keeps] > 0.5]
        counts[kept] = grid.kept_counts[kept]
        weights = grid.weights(counts)
        return weights if self.passes(weights) else self._mended(weights, run)

    def passes(self, weights: Floats) -> bool:
        return all(rule.check(weights).satisfied for rule in self.rules)

    def _mended(self, weights: Floats, run: Run) -> Floats | None:
        """Feasible lots near these, from one cold run of annealing."""
        lots = LotProblem.of(self.region, self.funding, self.max_cash, None)
        if lots.is_stuck:
            return None
        annealer = Annealer(lots, distance_from(weights), run.seed)
        moves = TUNING.first_moves * self.count
        for score, counts in annealer.run(
            self.grid.counts(weights), TUNING.rounding_plans[0], moves
        ):
            if np.isfinite(score) and self.passes(self.grid.weights(counts)):
                return self.grid.weights(counts)
            if run.interrupted():
                break
        return None

    def _add_lots(self) -> None:
        p = self.programme
        grid = self.grid
        places = np.flatnonzero(grid.steps[self.assets] >= FINEST_STEP)
        self._counted = assets = self.assets[places]
        least = -grid.lots_within(-np.minimum(self.low[places], 0), assets)
        most = grid.lots_within(np.maximum(self.high[places], 0), assets)
        self._lots = p.columns(len(assets), least, most, integer=True)
        # Dividing by the root keeps both of a row's entries clear of the tolerances.
        roots = np.sqrt(grid.steps[assets])
        rows = p.rows(len(assets), 0, 0, (self.weights[places], 1 / roots), (self._lots, -roots))
        odd = grid.odd[assets]
        if not odd.any():
            return
        # Keeping an odd lot adds its fraction, and holds the whole lots at today's number.
        self._odd = assets[odd]
        fraction, today = np.modf(grid.kept_counts[self._odd])
        self._keeps = p.columns(len(today), 0.0, 1.0, integer=True)
        p.entries.put(rows[odd], self._keeps, -roots[odd] * fraction)
        lots = (self._lots[odd], 1.0)
        p.rows(len(today), -np.inf, most[odd], lots, (self._keeps, most[odd] - today))
        p.rows(len(today), least[odd], np.inf, lots, (self._keeps, least[odd] - today))


def judge_lots(problem: Problem, rules: Sequence[Rule], run: Run) -> Verdict:
    """Whether some of the problem's rules can hold together, with cash and with costs paid."""
    region = problem.region_of(rules)
    if is_empty(hull(region)) or plain_reason(problem, rules):
        return Verdict(impossible=True)
    whole = any(isinstance(rule, WholeLots) for rule in rules)
    curved = bool(region.risk_caps) or (problem.costs is not None and problem.costs.quadratic.any())
    cuts: list[Floats] = []
    for attempt in range(MOST_ROUNDS if curved else 2):
        if not is_within_reach(region, None, run):
            break
        model = IntegerModel(problem, rules, cuts)
        solution = solve_mixed(model.programme, run, tolerance=1e-9 if attempt else 1e-7)
        if solution.values is None:
            return Verdict(impossible=solution.status == "infeasible")
        cuts.append(model.weights_of(solution.values))
        found = model.lots_of(solution.values, run) if whole else _divided(model, solution.values)
        if found is not None:
            return Verdict(found)
    return Verdict()


def _divided(model: IntegerModel, values: Floats) -> Floats | None:
    """Continuous weights, for a set of rules without `lots`."""
    box = model.cell_of(values)
    rough = model.weights_of(values)
    versions = (np.clip(rough * share, box.low, box.high) for share in (1.0, 1 - 1e-10))
    return next(filter(model.passes, versions), None)


def solve_integer(problem: Problem, rules: Sequence[Rule], run: Run, start: Floats) -> Outcome:
    """Branch and bound from a feasible portfolio, for a problem with no `nonlinear_part`."""
    best = Incumbent(problem, run)
    best.offer(start)
    if not is_within_reach(problem.region, problem.form, run):
        return best.outcome()
    model = IntegerModel(problem, rules)
    objective = Objective(model, problem.form, problem.penalty)
    return best.outcome(branch(model, objective, best, lambda x, _: model.lots_of(x, run)))
