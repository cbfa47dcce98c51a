"""Turns what a request says by asset name into arrays in the data's order."""

from collections import Counter
from collections.abc import Collection, Container, Iterable, Mapping
from math import fsum

import numpy as np

from trackfolio.data.arrays import Flags, Floats
from trackfolio.data.errors import InputError
from trackfolio.data.market import Market


def listing(names: Iterable[str], most: int = 5) -> str:
    """A few of the names, quoted, for a message."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(repr(name) for name in names[:most]) + more


def require_known(
    market: Market, names: Iterable[str], field: str, also: Container[str] = ()
) -> None:
    """Refuse names that are repeated, or not in the data, absent from it for now, or in `also`."""
    counts = Counter(iter(names))  # a mapping itself would be read as counts
    strangers = (name for name in counts if name not in market.position)
    if unknown := [name for name in strangers if name not in market.absent and name not in also]:
        raise InputError(f"{field} names {listing(unknown)}, not among the data's assets", field)
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise InputError(f"{field} repeats {listing(repeated)}; name each asset once", field)


def members(market: Market, names: Collection[str], field: str, also: Container[str] = ()) -> Flags:
    """True for each named asset."""
    require_known(market, names, field, also)
    mask = np.zeros(len(market.assets), bool)
    mask[[market.position[name] for name in names if name in market.position]] = True
    return mask


def per_asset(
    market: Market,
    value: float | Mapping[str, float],
    field: str,
    default: float = 0.0,
    also: Container[str] = (),
) -> Floats:
    """One number for each asset, from one for all or from some by name."""
    if not isinstance(value, Mapping):
        return np.full(len(market.assets), float(value))
    require_known(market, value, field, also)
    return np.array([value.get(name, default) for name in market.assets], float)


def held(market: Market, weights: Floats) -> dict[str, float]:
    """The held assets' weights by name, in the data's order."""
    return {market.assets[i]: float(weights[i]) for i in np.flatnonzero(weights)}


def rescaled(weights: Mapping[str, float], kept: Iterable[str], field: str) -> dict[str, float]:
    """The weights of these assets alone, summing to 1."""
    left = {name: weights[name] for name in kept if name in weights}
    if (total := fsum(left.values())) <= 0:
        raise InputError(f"no asset of {field} is eligible", field)
    return {name: weight / total for name, weight in left.items()}
