"""Branch and bound: the optimum of a linear problem, or a first portfolio for any."""

from collections.abc import Callable

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.cells import hull, is_empty
from trackfolio.model.results import StopReason
from trackfolio.problem.problem import Problem
from trackfolio.solvers.exact.branching import solve_mixed
from trackfolio.solvers.exact.choices import Choices
from trackfolio.solvers.exact.continuous import is_within_reach, minimise, settle
from trackfolio.solvers.exact.convex import relaxation_bound, solve_convex
from trackfolio.solvers.exact.feasibility import MOST_ROUNDS, judge_continuous, least_risky
from trackfolio.solvers.exact.objective import Objective
from trackfolio.solvers.exact.programme import Solution
from trackfolio.solvers.exact.settle import obeys
from trackfolio.solvers.exact.watch import portion
from trackfolio.solvers.run import Outcome, Run

# The tighter one is for when a solution has leant on the looser.
TOLERANCES = (1e-7, 1e-9)


def find_feasible(problem: Problem, run: Run) -> Outcome:
    """Any fully invested portfolio within the mandate, or a proof of none, or neither."""
    verdict = judge_continuous(problem, problem.mandate, run)
    if verdict.impossible:
        return Outcome(None, "proved", infeasible=True)
    return Outcome(verdict.weights, run.interrupted() or "converged")


def solve_milp(problem: Problem, run: Run, start: Floats | None) -> Outcome:
    """For a problem that is linear but for any risk caps. `run.max_iterations` limits the nodes."""
    best = Incumbent(problem, run)
    if start is not None and obeys(problem.mandate, start, problem.region.budget):
        best.offer(start)
    if problem.is_convex:
        outcome = solve_convex(problem, run)
        return outcome if outcome.weights is not None or start is None else best.outcome()
    if is_empty(hull(problem.region)):
        return find_feasible(problem, run)
    if not is_within_reach(problem.region, problem.form, run):
        return best.outcome()
    # On a large universe HiGHS may not finish its own first relaxation in the time.
    best.raise_bound(relaxation_bound(problem, portion(run, 1 / 4)), 0)
    cuts: list[Floats] = []
    # Outer approximation: a risk cap is its tangents, and each round adds those at its answer.
    for _ in range(MOST_ROUNDS if problem.region.risk_caps else 1):
        solution = _branch_with(cuts, best)
        if solution.status != "solved" or best.is_done:
            break
    if solution.status == "infeasible" and best.weights is None:
        return find_feasible(problem, run)
    return best.outcome(solution)


def _branch_with(cuts: list[Floats], best: "Incumbent") -> Solution:
    """Branch and bound under these tangents. It adds the points where it would want more."""
    problem = best.problem
    run = best.run
    terms = (problem.form, problem.penalty)
    choices = Choices(problem.region, problem.penalty, cuts=cuts.copy())

    def portfolio_of(values: Floats, last: bool) -> Floats | None:
        box = choices.cell_of(values)
        if is_empty(box):
            return None
        rough = choices.weights_of(values)
        exact = minimise(box, *terms, run).rough if last else None
        if last and box.risk_caps:
            cuts.extend([rough, *(least_risky(box, run) if exact is None else [exact])])
        return settle(box, rough if exact is None else exact, problem.mandate, *terms)

    return branch(choices, Objective(choices, *terms), best, portfolio_of)


class Incumbent:
    """The best verified portfolio and the best bound so far."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.weights: Floats | None = None
        self.score, self.bound, self.nodes = np.inf, -np.inf, 0

    def offer(self, weights: Floats | None) -> None:
        if weights is not None and (score := self.problem.score(weights)) < self.score:
            self.weights, self.score = weights, score
            self.run.report(self.nodes, score, weights)

    def raise_bound(self, bound: float | None, nodes: int) -> None:
        self.bound, self.nodes = max(self.bound, -np.inf if bound is None else bound), nodes
        self.run.report(nodes, bound=min(self.bound, self.score))

    @property
    def is_proved(self) -> bool:
        return self.problem.is_proved(self.weights, self.bound)

    @property
    def is_done(self) -> bool:
        """Whether it is proved optimal, or within the gap that the run asks for."""
        if self.weights is None or self.is_proved:
            return self.is_proved
        return self.score - self.bound <= (self.run.gap or 0.0) * abs(self.score)

    def outcome(self, last: Solution | None = None) -> Outcome:
        limit = self.run.max_iterations
        reason: StopReason = self.run.interrupted() or "converged"
        if self.is_proved:
            reason = "proved"
        elif last and last.status == "stopped" and reason == "converged":
            reason = "max_iterations" if limit and self.nodes >= limit else "time_limit"
        bound = self.bound if np.isfinite(self.bound) else None
        return Outcome(self.weights, reason, bound, iterations=self.nodes)


def branch(
    choices: Choices,
    objective: Objective,
    best: Incumbent,
    portfolio_of: Callable[[Floats, bool], Floats | None],
) -> Solution:
    """`portfolio_of` makes verified weights of a solution, and is told whether it is the last."""
    run = best.run
    seen: Floats | None = None

    def take(state: Solution) -> None:
        nonlocal seen
        if state.values is not None and state.values is not seen:
            seen = state.values
            best.offer(portfolio_of(seen, False))
        best.raise_bound(objective.score_bound(state.bound), state.iterations)

    for tolerance in TOLERANCES:
        start, score = best.weights, best.score
        solution = solve_mixed(
            choices.programme,
            run,
            start=None if start is None else choices.start(start),
            tolerance=tolerance,
            nodes=run.max_iterations,
            gap=run.gap,
            on_progress=take,
        )
        last = None if solution.values is None else portfolio_of(solution.values, True)
        if last is not None and not run.interrupted():
            # Which solutions were seen on the way depends on timing, so none of them may win.
            best.weights, best.score = start, score
        best.offer(last)
        best.raise_bound(objective.score_bound(solution.bound), solution.iterations)
        if solution.status != "solved" or best.is_done:
            break
    return solution
