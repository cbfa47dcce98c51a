"""The nearest limit at which one rule stops being in the way."""

from collections.abc import Callable
from math import ceil, floor, log10

from trackfolio.constraints.rule import Rule
from trackfolio.data.arrays import Floats
from trackfolio.model.results import Remedy

DIGITS = 4
MOST_BISECTIONS = 60


def remedy(rule: Rule, witness: Floats, ask: Callable[[Rule], Floats | None]) -> Remedy | None:
    """Bisects between the limit and that of `witness`, which meets every other rule.

    `ask` looks for a portfolio with the rule eased, so the value is one that is known to work.
    """
    if (relaxation := rule.relaxation(witness)) is None:
        return None
    limit = bad = relaxation.limit
    good = relaxation.needed(witness)
    outwards = 1 if good > bad else -1
    for _ in range(MOST_BISECTIONS):
        scale = max(abs(good), abs(limit), 1e-12)
        places = 0 if relaxation.whole else DIGITS - 1 - floor(log10(scale))
        good = round(outwards * ceil(outwards * good * 10**places - 1e-8) / 10**places, places)
        middle = round((good + bad) / 2, places)
        if not min(good, bad) < middle < max(good, bad):
            break
        if (found := ask(relaxation.at(middle))) is None:
            bad = middle
        else:
            good = outwards * min(outwards * middle, outwards * relaxation.needed(found))
    if outwards * (good - limit) <= 0:
        return None
    if relaxation.confirmed_by and ask(relaxation.confirmed_by(good)) is None:
        return None
    verb = "raise" if outwards > 0 else "lower"
    message = f"{verb} {relaxation.label} from {limit:g} to {good:g}"
    return Remedy(constraint=rule.name, value=good, message=message)
