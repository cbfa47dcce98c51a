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
from trackfolio.solvers.lots.descent import Descent
from trackfolio.solvers.lots.ledger import Ledger
from trackfolio.solvers.run import Outcome, Run

# Finer lots are below what HiGHS can tell apart. They stay continuous, and are rounded after.
FINEST_STEP = 2e-6


class IntegerModel(Choices):
    """Each weight is an integer times its lot's, and positions, costs and cash sum to 1."""

    def __init__(
        self, problem: Problem, rules: Sequence[Rule], cuts: list[Floats] | None = None
    ) -> None:
        limit, region = cash_limit(rules), problem.region_of(rules)
        super().__init__(region, problem.penalty, Cash(limit, problem.costs), cuts)
        self.problem, self.rules = (
            problem,
            [Solvent("budget", replace(problem.funding, budget=region.budget)), *rules],
        )
        self.ledger = Ledger(region, problem.funding.grid, problem.costs, limit)
        self._coarse = self._lots = np.empty(0, np.int64)
        if any(isinstance(rule, WholeLots) for rule in rules):
            self._add_lots()

    def start(self, weights: Floats) -> tuple[Ints, Floats]:
        columns, values = super().start(weights)
        counts = self.ledger.grid.counts(weights)[self.assets[self._coarse]]
        return np.append(columns, self._lots), np.append(values, counts)

    def lots_of(self, values: Floats, run: Run) -> Floats | None:
        """A solution's whole lots, mended if they lean on a tolerance, a tangent or a fine lot."""
        grid = self.ledger.grid
        counts = grid.counts(self.weights_of(values))
        counts[self.assets[self._coarse]] = values[self._lots].round()
        if self.passes(weights := grid.weights(counts)):
            return weights
        search = Descent(self.problem, self.ledger, run.seed)
        search.start(counts)
        search.descend(run)
        return search.pricer.weights if self.passes(search.pricer.weights) else None

    def passes(self, weights: Floats) -> bool:
        return all(rule.check(weights).satisfied for rule in self.rules)

    def _add_lots(self) -> None:
        p, grid = self.programme, self.ledger.grid
        self._coarse = np.flatnonzero(grid.steps[self.assets] >= FINEST_STEP)
        assets = self.assets[self._coarse]
        least = -grid.lots_within(-np.minimum(self.box.low, 0))[assets]
        most = grid.lots_within(np.maximum(self.box.high, 0))[assets]
        self._lots = p.columns(len(assets), least, most, integer=True)
        roots = np.sqrt(grid.steps[assets])
        p.rows(len(assets), 0, 0, (self.weights[self._coarse], 1 / roots), (self._lots, -roots))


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
    box, rough = model.cell_of(values), model.weights_of(values)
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
