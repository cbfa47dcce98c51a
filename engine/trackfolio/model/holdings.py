"""Today's holdings."""

from collections.abc import Mapping
from dataclasses import dataclass

from trackfolio.data.arrays import Floats
from trackfolio.data.market import Market
from trackfolio.data.names import per_asset


@dataclass(frozen=True, eq=False)
class Holdings:
    """Weights held now: those of the data's assets, and those outside it, which get sold."""

    weights: Floats
    outside: dict[str, float]
    # False when the request says nothing of holdings, as against saying that all is cash.
    given: bool

    @classmethod
    def of(cls, market: Market, named: Mapping[str, float] | None) -> "Holdings":
        held = named or {}
        outside = {n: w for n, w in sorted(held.items()) if n not in market.position and w}
        return cls(per_asset(market, held, "holdings", also=held), outside, named is not None)
