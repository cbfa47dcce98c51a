"""The index's weights."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import fsum

from trackfolio.data.arrays import Floats
from trackfolio.data.market import Market
from trackfolio.data.names import per_asset


@dataclass(frozen=True, eq=False)
class Index:
    """`weights` are those of the market's assets. Members `outside` it count all the same."""

    named: Mapping[str, float]
    weights: Floats
    outside: dict[str, float]

    @classmethod
    def of(cls, market: Market, named: Mapping[str, float]) -> "Index":
        outside = {n: w for n, w in sorted(named.items()) if n not in market.position and w}
        return cls(named, per_asset(market, named, "benchmark_weights", also=named), outside)

    def exposure(self, coefficients: Mapping[str, float]) -> float:
        """The sum of coefficient times weight over all of its members."""
        return fsum(value * self.named.get(name, 0.0) for name, value in coefficients.items())


def with_index_returns(market: Market, index: Index | None) -> Market:
    """A market that lacks the benchmark's returns gets those of these constant weights."""
    if market.benchmark is not None or not market.periods or index is None or index.outside:
        return market
    return replace(market, benchmark=market.returns @ index.weights)
