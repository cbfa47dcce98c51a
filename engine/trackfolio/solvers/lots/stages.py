"""Lets any solver serve whole lots: it solves the continuous problem, and that is rounded."""

from dataclasses import replace

import numpy as np

from trackfolio.constraints.lots.rules import cash_limit
from trackfolio.data.arrays import Floats
from trackfolio.model.form import Form
from trackfolio.problem.problem import Problem
from trackfolio.solvers.base import Solver, Stochastic
from trackfolio.solvers.exact.watch import portion
from trackfolio.solvers.lots.integer import solve_integer
from trackfolio.solvers.lots.rounding import round_to_lots, why_nothing_is_held
from trackfolio.solvers.published.specs import Baseline
from trackfolio.solvers.run import Outcome, Run, Tracker
from trackfolio.solvers.specs import Auto, Milp

# The share of the time for the continuous problem.
SHARE = 0.7
# Under `milp`, the share for finding a start.
START_SHARE = 0.3
# `auto` tries for a proof on a linear problem this small, within this many nodes.
PROOF_ASSETS, PROOF_ENTRIES, PROOF_NODES = 12, 1500, 500


class Divisible(Problem):
    """The problem without its lots, for a solver. `whole` is the problem with them."""

    def __init__(self, whole: Problem) -> None:
        super().__init__(whole.market, whole.terms.model_copy(update={"lots": None}))
        self.whole, self.grid, self.max_cash = whole, whole.funding.grid, cash_limit(whole.rules)


class Nearest(Problem):
    """The problem's rules, with the squared distance from given weights as the score."""

    def __init__(self, whole: Problem, weights: Floats) -> None:
        super().__init__(whole.market, whole.terms)
        nothing, ones = np.zeros((1, len(weights))), np.ones(len(weights))
        self.form = Form.of(nothing, np.zeros(1), power=2, ridge=ones, centre=weights)
        self.drifts, self.penalty = False, None

    def score(self, weights: Floats) -> float:
        return self.form.value(weights)


class WholeOnly(Tracker):
    """Passes on a solver's progress, but no value that whole lots have not reached."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run = problem, run

    def note(
        self, iteration: int, score: float | None, weights: Floats | None, bound: float | None
    ) -> None:
        whole = weights is not None and self._problem.rules[0].check(weights).satisfied
        if weights is not None and whole and self._problem.verify(weights):
            self._run.report(iteration, score, weights)
        else:
            self._run.report(iteration)


class InLots(Stochastic):
    """A solver whose every run ends in whole lots."""

    inner: Solver

    @classmethod
    def around(cls, solver: Solver) -> "InLots":
        return cls(inner=solver, restarts=getattr(solver, "restarts", 1))

    def solve(self, problem: Problem, run: Run) -> Outcome:
        if isinstance(self.inner, Milp):
            outcome = _proved(problem, _rounded(Auto(), problem, run, START_SHARE), run)
        else:
            outcome = _rounded(self.inner, problem, run, 1.0)
        if isinstance(self.inner, Auto) and _is_small(problem):
            proof = _proved(problem, outcome, replace(run, max_iterations=PROOF_NODES))
            capped = proof.stop_reason == "max_iterations"
            outcome = replace(proof, stop_reason=outcome.stop_reason) if capped else proof
        if outcome.weights is not None and not outcome.weights.any():
            outcome = replace(outcome, warnings=(*outcome.warnings, why_nothing_is_held(problem)))
        return outcome


def _rounded(solver: Solver, problem: Problem, run: Run, share: float) -> Outcome:
    stage = portion(run, share)
    first = replace(portion(stage, SHARE), tracker=WholeOnly(problem, run))
    outcome = solver.solve(Divisible(problem), first)
    # A published method that has found whole lots by itself gets no help.
    whole = outcome.weights is not None and problem.verify(outcome.weights)
    if whole and not isinstance(solver, Auto):
        return replace(outcome, bound=None)
    if isinstance(solver, Baseline):
        # Rounding by the objective would turn a fixed allocation into an optimised one.
        if outcome.weights is None:
            return replace(outcome, infeasible=False, bound=None)
        nearest = Nearest(problem, outcome.weights)
        return round_to_lots(nearest, replace(outcome, bound=None), stage.quiet())
    rounded = round_to_lots(problem, outcome, stage)
    if rounded.weights is None and not rounded.infeasible and share < 1:
        return round_to_lots(problem, Outcome(None, "converged"), run)
    return rounded


def _is_small(problem: Problem) -> bool:
    small = len(problem.market.assets) <= PROOF_ASSETS
    return small and problem.market.returns.size <= PROOF_ENTRIES and not problem.nonlinear_part


def _proved(problem: Problem, outcome: Outcome, run: Run) -> Outcome:
    if outcome.weights is None:
        return outcome
    proof = solve_integer(problem, problem.negotiable, run, outcome.weights)
    bound = max(-np.inf if side.bound is None else side.bound for side in (outcome, proof))
    return replace(proof, bound=bound if np.isfinite(bound) else None, warnings=outcome.warnings)
