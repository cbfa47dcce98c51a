"""Whether some of a problem's rules can hold together, by the solver that suits them."""

from collections.abc import Sequence
from dataclasses import replace

from trackfolio.constraints.rule import Rule
from trackfolio.data.arrays import TOLERANCE
from trackfolio.problem.obstacles import plain_reason
from trackfolio.problem.problem import Problem
from trackfolio.solvers.bounds import prover
from trackfolio.solvers.exact.feasibility import Verdict, judge_continuous
from trackfolio.solvers.exact.settle import obeys
from trackfolio.solvers.exact.watch import portion
from trackfolio.solvers.lots.integer import judge_lots
from trackfolio.solvers.run import Run


def judge(problem: Problem, rules: Sequence[Rule], run: Run) -> Verdict:
    if problem.terms.lots:
        return judge_lots(problem, rules, run)
    verdict = _by_least_risk(problem, rules, portion(run, 2 / 3))
    return verdict or judge_continuous(problem, rules, run)


def _by_least_risk(problem: Problem, rules: Sequence[Rule], run: Run) -> Verdict | None:
    """A risk cap can be met if the least risk under the other rules is within it."""
    region = problem.region_of(rules)
    if not region.risk_caps or plain_reason(problem, rules):
        return None
    cap, *others = region.risk_caps
    least = prover.minimise(cap.risk.form(root=2), replace(region, risk_caps=others), run)
    if least.infeasible or (least.bound is not None and least.bound > cap.limit + TOLERANCE):
        return Verdict(impossible=True)
    if least.weights is not None and obeys(rules, least.weights, region.budget):
        return Verdict(least.weights)
    return None
