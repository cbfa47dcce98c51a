"""Limits that are so large that they were probably typed in per cent."""

from collections.abc import Iterator

from trackfolio.constraints import Constraints

# The most that each figure can be in a long-only portfolio.
_LARGEST = {
    "max_weight": 1.0,
    "max_trade": 1.0,
    "max_turnover": 2.0,
    "max_active_weight": 1.0,
    "max_issuer_weight": 1.0,
    "max_tracking_error": 1.0,
}


def percent_warnings(limits: Constraints) -> list[str]:
    """A warning that names the limits which can never bind. With short sales any of them may."""
    found = [(name, value) for name, value, most in _caps(limits) if value > most]
    if limits.allow_short or not found:
        return []
    named = ", ".join(f"{name} is {value:g}" for name, value in found[:5])
    value = found[0][1]
    return [
        f"Limits that can never bind: {named}. Limits are fractions, so write {value:g}% as "
        f"{value / 100:g}."
    ]


def _caps(limits: Constraints) -> Iterator[tuple[str, float, float]]:
    """Each cap's name, its value, and the most that the capped figure can be."""
    for field, value in limits:
        if field not in _LARGEST or value is None:
            continue
        if isinstance(value, dict):
            for asset, cap in value.items():
                yield f"{field} of {asset!r}", cap, _LARGEST[field]
        else:
            yield field, value, _LARGEST[field]
    if limits.concentration:
        yield "concentration.limit", limits.concentration.limit, 1.0
    for group in limits.groups:
        # A ratio to the index's weight may well be above 1.
        if group.max is not None and dict(group).get("relative") != "ratio":
            yield f"max of the group {group.name!r}", group.max, 1.0
