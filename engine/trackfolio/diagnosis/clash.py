"""Narrows impossible rules down to those that matter."""

from collections.abc import Callable, Sequence

from trackfolio.constraints.rule import Rule


def irreducible(rules: Sequence[Rule], impossible: Callable[[list[Rule]], bool]) -> list[Rule]:
    """Drops rules for as long as the rest stay impossible: in halves first, and last one by one."""
    kept, size = list(rules), len(rules)
    while size > 1:
        size = (size + 1) // 2 if size > 8 else 1
        kept = _sifted(kept, size, impossible)
    return kept


def _sifted(rules: list[Rule], size: int, impossible: Callable[[list[Rule]], bool]) -> list[Rule]:
    end = len(rules)
    while end > 0:
        first = max(end - size, 0)
        if impossible(rest := rules[:first] + rules[end:]):
            rules = rest
        end = first
    return rules


def in_words(rules: Sequence[Rule], reason: str | None) -> str:
    """Such as "max_assets and max_weight cannot hold together: ..."."""
    *others, last = [rule.name for rule in rules] or ["the budget"]
    clash = f"{', '.join(others)} and {last} cannot hold together" if others else None
    return (clash or f"{last} cannot be met") + (f": {reason}" if reason else "")
