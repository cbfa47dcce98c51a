"""Why a mandate is impossible."""

from engine.exact.feasibility import judge
from engine.problem import Problem
from engine.run import Run
from engine.spec.result import Conflict


def explain(problem: Problem, run: Run) -> Conflict:
    """For a mandate that is proved impossible."""
    rules, minimal = list(problem.mandate), True
    for rule in problem.mandate:
        rest = [other for other in rules if other is not rule]
        verdict = judge(problem, rest, run)
        if verdict.impossible:
            rules = rest
        minimal &= verdict.impossible or verdict.weights is not None
    names = [rule.name for rule in rules]
    return Conflict(constraints=names, minimal=minimal, message=f"{', '.join(names)} clash")
