"""Impossible mandates that arithmetic alone reveals, refused before a job is queued."""

from collections.abc import Sequence

import numpy as np

from trackfolio.constraints.exposures import Budget
from trackfolio.constraints.mandate import region_of
from trackfolio.constraints.rule import Rule
from trackfolio.data.errors import InputError
from trackfolio.diagnosis.clash import in_words, irreducible
from trackfolio.model.region import Region
from trackfolio.problem.problem import Problem
from trackfolio.solvers.exact.arithmetic import obstacle
from trackfolio.solvers.lots.rules import cash_limit


def screen(problem: Problem) -> None:
    """Raises InputError, naming the constraints that clash. Never refuses a feasible mandate."""
    rules = negotiable(problem)
    if plain_reason(problem, rules):
        clashing = irreducible(rules, lambda some: plain_reason(problem, some) is not None)
        raise InputError(in_words(clashing, plain_reason(problem, clashing)), "constraints")


def negotiable(problem: Problem) -> list[Rule]:
    """The rules that a request could drop. The budget, and the ban on shorts, hold throughout."""
    return [rule for rule in problem.rules if rule.name not in (Budget.name, "long_only")]


def region_for(problem: Problem, rules: Sequence[Rule]) -> Region:
    return region_of(rules, problem.holdings, problem.terms.constraints.allow_short)


def plain_reason(problem: Problem, rules: Sequence[Rule]) -> str | None:
    """Why these of the problem's rules cannot hold together, if arithmetic shows it."""
    region, least = region_for(problem, rules), 1.0
    if problem.terms.lots:
        least -= cash_limit(rules) + _dearest_trades(problem, region)
    return obstacle(region, problem.market.assets, least)


def _dearest_trades(problem: Problem, region: Region) -> float:
    """At least what any portfolio's trades can cost."""
    if (costs := problem.costs) is None:
        return 0.0
    invested = 1.0 if region.low.min() >= 0 else np.maximum(region.high, -region.low).sum()
    traded = invested + np.abs(region.holdings).sum()
    return float(costs.linear.max() * traded + costs.quadratic.max() * traded**2 + costs.fixed)
