"""Warnings about a request as a whole. A study gives them once, and not for each of its solves."""

from collections.abc import Collection

from trackfolio.constraints import Constraints
from trackfolio.data.checks import data_warnings
from trackfolio.data.market import Market
from trackfolio.problem.terms import Terms

MOST_NAMED = 5


def request_warnings(market: Market, terms: Terms, held: Collection[str] = ()) -> list[str]:
    """What looks wrong in the data, with examples from `held` first, and in the limits."""
    return [*data_warnings(market, held=held), *percent_warnings(terms.constraints)]


def percent_warnings(limits: Constraints) -> list[str]:
    """Names the limits that can never bind. With short sales any of them may."""
    found = list(limits.never_binding())
    if limits.allow_short or not found:
        return []
    named = ", ".join(f"{name} is {value:g}" for name, value in found[:MOST_NAMED])
    value = found[0][1]
    return [
        f"Limits that can never bind: {named}. Limits are fractions, so write {value:g}% as "
        f"{value / 100:g}."
    ]
