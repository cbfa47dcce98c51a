"""Why a mandate is impossible: a smallest set of clashing rules, and the limits that would work."""

from collections.abc import Sequence
from itertools import combinations, islice

from trackfolio.constraints.rule import Rule
from trackfolio.data.arrays import Floats
from trackfolio.diagnosis.clash import in_words, irreducible
from trackfolio.diagnosis.judge import judge
from trackfolio.diagnosis.remedies import remedy
from trackfolio.model.results import Conflict, Remedy
from trackfolio.problem.obstacles import plain_reason
from trackfolio.problem.problem import Problem
from trackfolio.solvers.exact.feasibility import Verdict
from trackfolio.solvers.run import Run

# The answer is known by now; the explanation should not hold it up for a long time limit.
SECONDS = 20.0
MOST_SUBSETS = 20_000
MOST_TRIALS = 40
MOST_REMEDIES = 8


def explain(problem: Problem, run: Run) -> Conflict:
    """For a problem that a solver has proved to have no portfolio."""
    rules = problem.negotiable
    inquiry = Inquiry(problem, rules, run.quiet().part(SECONDS))
    clashing = inquiry.smallest(irreducible(rules, inquiry.impossible))
    minimal = all(inquiry.witness(_without(clashing, rule)) is not None for rule in clashing)
    remedies = [found for rule in clashing[:MOST_REMEDIES] if (found := inquiry.remedy(rule))]
    message = in_words(clashing, plain_reason(problem, clashing))
    if remedies:
        message += ". Any one of these ends it: " + "; ".join(r.message for r in remedies)
    return Conflict(
        constraints=[rule.name for rule in clashing],
        minimal=minimal,
        message=message,
        remedies=remedies,
    )


def _without(rules: Sequence[Rule], dropped: Rule) -> list[Rule]:
    return [rule for rule in rules if rule is not dropped]


class Inquiry:
    """Judges subsets of the rules. Each portfolio found clears all the rules that it meets."""

    def __init__(self, problem: Problem, rules: Sequence[Rule], run: Run) -> None:
        self.problem = problem
        self.rules = rules
        self.run = run
        self._witnesses: list[tuple[set[str], Floats]] = []

    def remedy(self, rule: Rule) -> Remedy | None:
        """The nearest limit at which the whole mandate holds, if this rule alone can give one."""
        rest = _without(self.rules, rule)
        if self.impossible(rest) or (witness := self.witness(rest)) is None:
            return None
        found = remedy(rule, witness, lambda eased: self._verdict([*rest, eased]).weights)
        return None if self.run.interrupted() else found

    def witness(self, rules: Sequence[Rule]) -> Floats | None:
        """A portfolio found earlier that meets these rules."""
        names = {rule.name for rule in rules}
        return next((weights for met, weights in self._witnesses if names <= met), None)

    def impossible(self, rules: Sequence[Rule]) -> bool:
        if self.witness(rules) is not None:
            return False
        verdict = self._verdict(rules)
        if (weights := verdict.weights) is not None:
            met = {rule.name for rule in self.rules if rule.check(weights).satisfied}
            self._witnesses.append((met, weights))
        return verdict.impossible

    def smallest(self, clashing: list[Rule]) -> list[Rule]:
        """A mandate may hold several clashes. This looks, within reason, for one of fewer rules."""
        kept = [rule for rule in self.rules if not rule.only_narrows]
        others = [rule for rule in self.rules if rule.only_narrows]
        sizes = range(1, sum(rule.only_narrows for rule in clashing))
        subsets = ([*some, *kept] for size in sizes for some in combinations(others, size))
        doubtful = (some for some in islice(subsets, MOST_SUBSETS) if self.witness(some) is None)
        for some in islice(doubtful, MOST_TRIALS):
            if self.impossible(some):
                return irreducible(some, self.impossible)
        for rule in clashing:
            self.impossible(_without(clashing, rule))
        return clashing

    def _verdict(self, rules: Sequence[Rule]) -> Verdict:
        if self.run.interrupted():
            return Verdict()
        return judge(self.problem, rules, self.run.part(self.run.remaining / 3))
