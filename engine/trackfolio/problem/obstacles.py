"""Proofs of impossibility that need no solver. Each is a necessary condition, never a guess."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from trackfolio.constraints.lots.rules import cash_limit
from trackfolio.constraints.rule import Rule
from trackfolio.data.arrays import TOLERANCE, Floats
from trackfolio.data.names import listing
from trackfolio.model.capacity import investable
from trackfolio.model.cells import hull
from trackfolio.model.region import Cap, Region, Row
from trackfolio.problem.problem import Problem


def plain_reason(problem: Problem, rules: Sequence[Rule]) -> str | None:
    """Why these of the problem's rules cannot hold together, if arithmetic shows it."""
    region = problem.region_of(rules)
    uninvested = cash_limit(rules) + _dearest_trades(problem, region) if problem.terms.lots else 0.0
    return obstacle(region, problem.market.assets, uninvested)


def obstacle(region: Region, assets: tuple[str, ...], uninvested: float = 0.0) -> str | None:
    """Why the region is empty, even if this much of its budget may be left, if it is plain."""
    return next(_obstacles(region, assets, region.budget - uninvested), None)


def _dearest_trades(problem: Problem, region: Region) -> float:
    """At least what any portfolio's trades can cost."""
    if (costs := problem.costs) is None:
        return 0.0
    invested = 1.0 if region.low.min() >= 0 else np.maximum(region.high, -region.low).sum()
    traded = invested + np.abs(region.holdings).sum()
    by_size = costs.steepest.max() * traded + costs.quadratic.max() * traded**2
    return float(by_size + costs.per_trade.sum() + costs.constant)


def _obstacles(region: Region, assets: tuple[str, ...], least: float) -> Iterator[str]:
    yield from region.obstacles
    budget = region.budget
    # The verifier lets each weight pass its bounds by the tolerance.
    slack = TOLERANCE * (1 + min(region.max_assets, len(assets)))
    box = hull(_widened(region))
    if (stuck := box.low > box.high).any():
        yield f"no weight is left for {listing(assets[i] for i in np.flatnonzero(stuck))}"
        return
    holdable, needed = (box.low != 0) | (box.high != 0), (box.low > 0) | (box.high < 0)
    fewest = max(region.min_assets, int(needed.sum()))
    if least > slack and not holdable.any():
        yield "no asset can be held"
    if fewest > holdable.sum():
        yield f"{fewest} assets must be held, and only {holdable.sum()} can be"
    if fewest > region.max_assets:
        yield f"{fewest} assets must be held, and at most {region.max_assets} may be"
    count = region.max_assets
    if box.low.min() >= 0:
        floors = region.long_range[0]
        spent = np.cumsum(np.append(floors[needed], np.sort(floors[holdable & ~needed])))
        if fewest and spent[fewest - 1] > budget + slack:
            yield f"the {fewest} that must be held need at least {_percent(spent[fewest - 1])}"
        count = min(count, int(np.sum(spent <= budget + slack)))
    if _most(region, box, count) < least - slack:
        yield _underinvested(region, box, count, least - slack)
    if box.low.sum() > budget + slack:
        yield f"the weights sum to at least {_percent(box.low.sum())}"
    for cap in region.caps:
        if (charge := _least_charge(box, cap, least)) > cap.limit + slack:
            yield f"{cap.name} is {cap.limit:g}, and any portfolio needs at least {charge:.6g}"
    for row in region.rows:
        yield from _out_of_reach(box, row, least, slack)


def _widened(region: Region) -> Region:
    """The region, with ranges that the tolerance would open opened."""
    floors = region.long_range[0]
    closed = (region.high > 0) & (floors > region.high) & (floors <= region.high + 2 * TOLERANCE)
    return replace(region, high=np.where(closed, floors, region.high))


def _most(region: Region, box: Region, count: int) -> float:
    caps = np.maximum(box.high, 0.0)
    if region.threshold is None:
        return investable(caps, count)
    return investable(caps, count, region.threshold.level, region.threshold.limit)


def _underinvested(region: Region, box: Region, count: int, least: float) -> str:
    most, holdable = _percent(_most(region, box, count)), int(np.sum(box.high > 0))
    if count >= holdable:
        return f"all {holdable} of the assets that can be held can invest only {most}"
    if count < region.max_assets:
        return f"at most {count} assets fit at their least weights, and can invest only {most}"
    counts = range(count + 1, holdable + 1)
    enough = next((k for k in counts if _most(region, box, k) >= least), None)
    fits = enough and np.sort(region.long_range[0][box.high > 0])[-enough:].sum() <= 1 + TOLERANCE
    remedy = f"; {enough} is enough" if fits else ""
    return f"max_assets {count} can invest {most} under these limits{remedy}"


def _least_charge(box: Region, cap: Cap, least: float) -> float:
    """The trades that the bounds force, and the cheapest way from there to the budget."""
    nearest = np.clip(box.holdings, box.low, box.high)
    missing = max(least - nearest.sum(), nearest.sum() - box.budget, 0.0)
    charge = cap.charge
    on_trades = replace(charge, size=0 * charge.size)
    # A holding that is past a bound by the verifier's tolerance need not be traded.
    forced = on_trades.given(np.abs(nearest - box.holdings) > TOLERANCE).total(nearest)
    least_sizes = np.abs(np.clip(0.0, box.low, box.high))
    on_sizes = max(charge.size @ least_sizes, charge.size.min() * max(least, 0.0))
    return forced + missing * np.minimum(charge.buy, charge.sell).min() + on_sizes


def _out_of_reach(box: Region, row: Row, least: float, slack: float) -> Iterator[str]:
    margin = slack * max(1.0, np.abs(row.coefficients).max())
    if (
        row.lower > -np.inf
        and (most := _highest(box, row.coefficients, least)) < row.lower - margin
    ):
        yield f"{row.name} asks for at least {row.lower:.6g}, and can reach only {most:.6g}"
    if (
        row.upper < np.inf
        and (low := -_highest(box, -row.coefficients, least)) > row.upper + margin
    ):
        yield f"{row.name} allows at most {row.upper:.6g}, and cannot go below {low + 0.0:.6g}"


def _highest(box: Region, coefficients: Floats, least: float) -> float:
    """A fractional knapsack, in which cash is one more asset."""
    free = box.budget - box.low.sum()
    rates, rooms = (
        np.append(coefficients, 0.0),
        np.append(box.high - box.low, min(box.budget - least, free)),
    )
    order = np.argsort(-rates)
    filled = np.diff(np.minimum(np.cumsum(rooms[order]), free), prepend=0.0)
    return float(coefficients @ box.low + rates[order] @ filled)


def _percent(share: float) -> str:
    return f"{100 * share:.8g}%"
