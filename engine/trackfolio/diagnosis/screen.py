"""Impossible mandates that arithmetic alone reveals, refused before a job is queued."""

from trackfolio.constraints.rule import Rule
from trackfolio.data.errors import InputError
from trackfolio.diagnosis.clash import in_words, irreducible
from trackfolio.problem.obstacles import plain_reason
from trackfolio.problem.problem import Problem


class ImpossibleMandateError(InputError):
    def __init__(self, message: str, clashing: list[Rule]) -> None:
        super().__init__(message, "constraints")
        self.constraints = [rule.name for rule in clashing]


def screen(problem: Problem) -> None:
    """Raises an error that names the constraints that clash. Never refuses a feasible mandate."""
    rules = problem.negotiable
    if plain_reason(problem, rules):
        clashing = irreducible(rules, lambda some: plain_reason(problem, some) is not None)
        raise ImpossibleMandateError(in_words(clashing, plain_reason(problem, clashing)), clashing)
