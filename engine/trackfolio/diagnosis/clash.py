"""Narrows impossible rules down to those that matter."""

from collections.abc import Callable, Sequence

from trackfolio.constraints.rule import Rule


def irreducible(rules: Sequence[Rule], impossible: Callable[[list[Rule]], bool]) -> list[Rule]:
    """Drops rules for as long as the rest stay impossible: in halves first, and last one by one."""
    last = [rule for rule in rules if not rule.only_narrows]
    kept = [rule for rule in rules if rule.only_narrows]
    size = len(rules)
    while size > 1:
        size = (size + 1) // 2 if size > 8 else 1
        kept = _sifted(kept, size, lambda some: impossible(some + last))
    return kept + _sifted(last, 1, lambda some: impossible(kept + some))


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
