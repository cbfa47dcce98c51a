"""The nearest limit at which one rule stops being in the way."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import ceil, floor, log10
from typing import cast

import numpy as np

from trackfolio.constraints.exposures import Exposure
from trackfolio.constraints.rule import Rule
from trackfolio.constraints.selection import MaxAssets, MinAssets
from trackfolio.constraints.sizes import LargeWeights, MaxWeight, MinWeight
from trackfolio.constraints.trades import MaxTrade, TradeTotal
from trackfolio.data.arrays import Floats
from trackfolio.model.results import Remedy
from trackfolio.solvers.lots.rules import MaxCash

DIGITS = 4


@dataclass(frozen=True)
class Dial:
    """A rule's limit: where it is, the rule at another, and the limit that given weights need."""

    label: str
    limit: float
    turned: Callable[[float], Rule]
    needed: Callable[[Floats], float]
    whole: bool = False


def remedy(rule: Rule, witness: Floats, ask: Callable[[Rule], Floats | None]) -> Remedy | None:
    """Bisects between the limit and that of `witness`, which meets every other rule.

    `ask` looks for a portfolio with the rule eased, so the value is one that is known to work.
    """
    if (dial := _dial(rule, witness)) is None:
        return None
    bad, good = dial.limit, dial.needed(witness)
    outwards = 1 if good > bad else -1
    for _ in range(60):
        scale = max(abs(good), abs(dial.limit), 1e-12)
        places = 0 if dial.whole else DIGITS - 1 - floor(log10(scale))
        good = round(outwards * ceil(outwards * good * 10**places - 1e-8) / 10**places, places)
        middle = round((good + bad) / 2, places)
        if not min(good, bad) < middle < max(good, bad):
            break
        if (found := ask(dial.turned(middle))) is None:
            bad = middle
        else:
            good = outwards * min(outwards * middle, outwards * dial.needed(found))
    if outwards * (good - dial.limit) <= 0:
        return None
    # A target is to be met exactly, which does not follow from meeting it on one side.
    is_target = isinstance(rule, Exposure) and rule.name == "target_return"
    if is_target and ask(replace(cast(Exposure, rule), lower=good, upper=good)) is None:
        return None
    message = f"{'raise' if outwards > 0 else 'lower'} {dial.label} from {dial.limit:g} to {good:g}"
    return Remedy(constraint=rule.name, value=good, message=message)


def _dial(rule: Rule, witness: Floats) -> Dial | None:
    def value(weights: Floats) -> float:
        return rule.check(weights).value

    name = rule.name
    match rule:
        case MaxAssets() | MinAssets():
            return Dial(name, rule.limit, lambda x: replace(rule, limit=int(x)), value, whole=True)
        case LargeWeights() | TradeTotal() | MaxTrade() | MaxCash():
            label = f"{name}.limit" if isinstance(rule, LargeWeights) else name
            return Dial(label, rule.limit, lambda x: replace(rule, limit=x), value)
        case Exposure():
            return _exposure_dial(rule, value(witness), value)
        case MaxWeight():
            return Dial(
                name if np.ptp(rule.limits) == 0 else f"the lowest values of {name}",
                rule.limits.min(),
                lambda x: replace(rule, limits=np.maximum(rule.limits, x)),
                lambda w: np.abs(w)[np.abs(w) > rule.limits].max(initial=rule.limits.min()),
            )
        case MinWeight():
            return Dial(
                name if np.ptp(rule.limits) == 0 else f"the highest values of {name}",
                rule.limits.max(),
                lambda x: replace(rule, limits=np.minimum(rule.limits, x)),
                lambda w: np.abs(w)[(w != 0) & (np.abs(w) < rule.limits)].min(initial=np.inf),
            )
    return None


def _exposure_dial(rule: Exposure, level: float, value: Callable[[Floats], float]) -> Dial | None:
    plain = rule.name in ("min_return", "target_return")
    if rule.lower is not None and level < rule.lower:
        label = rule.name if plain else f"the min of {rule.name}"
        return Dial(label, rule.lower, lambda x: replace(rule, lower=x), value)
    if rule.upper is not None:
        label = rule.name if plain else f"the max of {rule.name}"
        return Dial(label, rule.upper, lambda x: replace(rule, upper=x), value)
    return None
