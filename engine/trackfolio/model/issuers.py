"""Which assets have one issuer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trackfolio.data.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Issuers:
    """`owner` holds each asset's place in `names`."""

    names: tuple[str, ...]
    owner: Ints

    @classmethod
    def of(cls, assets: Sequence[str], named: Mapping[str, str]) -> "Issuers":
        """An asset that is not named is an issuer of its own name."""
        issuers = [named.get(asset, asset) for asset in assets]
        places = {name: place for place, name in enumerate(dict.fromkeys(issuers))}
        return cls(tuple(places), np.array([places[name] for name in issuers]))

    @cached_property
    def sizes(self) -> Ints:
        """How many assets each issuer has."""
        return np.bincount(self.owner)

    @cached_property
    def sets(self) -> tuple[Ints, ...]:
        """The assets of each issuer that has several."""
        return tuple(np.flatnonzero(self.owner == i) for i in np.flatnonzero(self.sizes > 1))

    def totals(self, weights: Floats) -> Floats:
        """Each issuer's sum of |w|."""
        return np.bincount(self.owner, np.abs(weights)).astype(float)
