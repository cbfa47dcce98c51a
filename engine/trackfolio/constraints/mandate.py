"""Reads a request's constraints into rules, and rules into a region."""

from collections import Counter
from collections.abc import Iterable, Iterator

from trackfolio.constraints.costs import Holdings
from trackfolio.constraints.exposures import Exposure
from trackfolio.constraints.rule import Rule
from trackfolio.constraints.selection import Exclude, Include, MaxAssets, MinAssets
from trackfolio.constraints.sizes import LargeWeights, LongOnly, MaxWeight, MinWeight
from trackfolio.constraints.spec import Constraints
from trackfolio.constraints.trades import MaxTrade, TradeTotal
from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.data.names import members, per_asset
from trackfolio.model.region import Region
from trackfolio.objectives.base import benchmark_of
from trackfolio.solving.request import Terms

RESERVED = {*Constraints.model_fields, "budget", "long_only", "max_cost", "lots"}
LARGEST_SIZE = 100.0


def rules_of(market: Market, terms: Terms, holdings: Holdings) -> list[Rule]:
    """Every rule but the budget's."""
    limits = terms.constraints
    return [
        *_selection(market, limits),
        *_sizes(market, limits),
        *_returns(market, limits),
        *_bands(market, limits),
        *_trades(market, terms, holdings),
    ]


def region_of(rules: Iterable[Rule], holdings: Holdings, allow_short: bool) -> Region:
    """The region that these rules leave. Any subset of a mandate's rules gives a bounded one."""
    low, high = (-LARGEST_SIZE, LARGEST_SIZE) if allow_short else (0.0, 1.0)
    region = Region.open(holdings.weights, low, high)
    for rule in rules:
        rule.narrow(region)
    return region


def _selection(market: Market, limits: Constraints) -> Iterator[Rule]:
    if limits.max_assets is not None:
        yield MaxAssets(limits.max_assets)
    if limits.min_assets:
        yield MinAssets(limits.min_assets)
    if limits.include:
        yield Include(market.assets, members(market, limits.include, "constraints.include"))
    if limits.exclude:
        yield Exclude(market.assets, members(market, limits.exclude, "constraints.exclude"))


def _sizes(market: Market, limits: Constraints) -> Iterator[Rule]:
    if not limits.allow_short:
        yield LongOnly(market.assets)
    if limits.min_weight is not None:
        floors = per_asset(market, limits.min_weight, "constraints.min_weight")
        yield MinWeight(market.assets, floors)
    if limits.max_weight is not None or limits.allow_short:
        caps = 1.0 if limits.max_weight is None else limits.max_weight
        yield MaxWeight(market.assets, per_asset(market, caps, "constraints.max_weight", 1.0))
    if limits.concentration:
        yield LargeWeights(limits.concentration.threshold, limits.concentration.limit)


def _returns(market: Market, limits: Constraints) -> Iterator[Rule]:
    for name, limit in (("min_return", limits.min_return), ("target_return", limits.target_return)):
        if limit is not None:
            level = float(benchmark_of(market).mean()) if limit == "benchmark" else float(limit)
            ceiling = level if name == "target_return" else None
            yield Exposure(name, market.returns.mean(axis=0), level, ceiling)


def _bands(market: Market, limits: Constraints) -> Iterator[Rule]:
    names = Counter(band.name for band in (*limits.groups, *limits.linear))
    for name, count in names.items():
        if count > 1 or name in RESERVED:
            raise InputError(
                f"the name {name!r} belongs to another constraint; give each group and linear "
                "limit a name of its own",
                "constraints",
            )
    # In name order, so that the order in the request cannot change the answer.
    for group in sorted(limits.groups, key=lambda group: group.name):
        inside = members(market, group.assets, f"constraints.groups.{group.name}")
        yield Exposure(group.name, inside.astype(float), group.min, group.max)
    for row in sorted(limits.linear, key=lambda row: row.name):
        coefficients = per_asset(market, row.coefficients, f"constraints.linear.{row.name}")
        yield Exposure(row.name, coefficients, row.min, row.max)


def _trades(market: Market, terms: Terms, holdings: Holdings) -> Iterator[Rule]:
    limits, costs = terms.constraints, terms.costs
    for name in ("max_turnover", "max_trade"):
        if terms.holdings is None and getattr(limits, name) is not None:
            raise InputError(
                f"constraints.{name} needs holdings to trade from; give {{}} for all cash",
                "holdings",
            )
    if limits.max_turnover is not None:
        yield TradeTotal("max_turnover", holdings, holdings.turnover, limits.max_turnover)
    if limits.max_trade is not None:
        yield MaxTrade(market.assets, holdings, limits.max_trade)
    if costs and costs.max_cost is not None:
        yield TradeTotal("max_cost", holdings, costs.charge(market, holdings), costs.max_cost)
