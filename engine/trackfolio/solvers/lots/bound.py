"""Lower bounds on the score of whole lots. They allow for cash, which can beat being invested."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from trackfolio.constraints.lots.grid import Grid
from trackfolio.constraints.lots.rules import cash_limit
from trackfolio.data.arrays import TOLERANCE, Floats
from trackfolio.model.charge import Charge
from trackfolio.model.form import Form
from trackfolio.model.pieces import cut
from trackfolio.model.region import HELD_FLOOR, LARGEST_SIZE, Region, Row
from trackfolio.model.risk.shape import Risk
from trackfolio.problem.problem import Problem
from trackfolio.solvers.bounds.prover import Prover, can_relax
from trackfolio.solvers.exact.convex import relaxation_bound
from trackfolio.solvers.exact.portfolio import Cash
from trackfolio.solvers.run import Outcome, Run

Shape = TypeVar("Shape", Form, Risk, Charge, Row)
# The fields of each shape whose last axis runs over the assets.
BY_ASSET = {
    Form: ("matrix", "linear", "ridge", "centre"),
    Risk: ("matrix", "diagonal", "centre"),
    Charge: ("holdings", "buy", "sell", "quadratic", "per_trade", "size"),
    Row: ("coefficients",),
}


def convex_bound(problem: Problem, run: Run) -> float | None:
    """The least score with no discrete choice enforced, if the form is convex and time allows."""
    return relaxation_bound(problem, run, Cash(cash_limit(problem.rules), problem.costs))


def dual_bound(problem: Problem, run: Run) -> Outcome:
    """For a squared form: the Lagrangian bound, narrowed by branching, and continuous weights.

    What is not invested, in cash or in costs, is the weight of one more asset with no return.
    """
    uninvested = cash_limit(problem.rules) + _most_cost(problem)
    region = _with_cash(_narrowed(problem.region, problem.funding.grid), uninvested)
    form = _padded(problem.form)
    penalty = _padded(problem.penalty) if problem.penalty else None
    pieces = cut(region, penalty)
    if not can_relax(region, pieces):
        return Outcome(None, "converged")

    def score(weights: Floats) -> float:
        return form.value(weights) + (penalty.total(weights) if penalty else 0.0)

    prover = Prover(form, region, pieces, score, run.quiet())
    prover.find(run.quiet())
    prover.prove(run.quiet())
    outcome = prover.outcome(run)
    return replace(outcome, weights=None if outcome.weights is None else outcome.weights[:-1])


def _most_cost(problem: Problem) -> float:
    """At least what any portfolio's trades can cost, under the caps on trading."""
    costs = problem.costs
    region = problem.region
    if costs is None:
        return 0.0
    invested = 1.0 if region.low.min() >= 0 else np.maximum(region.high, -region.low).sum()
    turnover = invested + np.abs(region.holdings).sum()
    trades = float(len(region.low))
    most = np.inf
    for cap in region.caps:
        if cap.charge is costs:
            most = cap.limit
        if (rate := np.minimum(cap.charge.buy, cap.charge.sell).min()) > 0:
            turnover = min(turnover, cap.limit / rate)
        if (rate := cap.charge.per_trade.min()) > 0:
            trades = min(trades, cap.limit / rate)
    by_size = costs.steepest.max() * turnover + costs.quadratic.max() * turnover**2
    return min(most, float(by_size + costs.per_trade.max() * trades + costs.constant))


def _narrowed(region: Region, grid: Grid) -> Region:
    """The region with its bounds and buy-ins drawn in to whole lots, or to a holding that stays."""
    holdings = region.holdings
    stays = np.isfinite(grid.kept_counts)
    stays &= (region.low - TOLERANCE <= holdings) & (holdings <= region.high + TOLERANCE)
    low = grid.weights(-grid.lots_within(-region.low))
    high = grid.weights(grid.lots_within(region.high))
    buy_in = grid.steps * np.maximum(-grid.lots_within(-region.buy_in), 1)
    kept_buy_in = np.clip(np.abs(holdings), region.buy_in, np.maximum(buy_in, region.buy_in))
    return replace(
        region,
        low=np.where(stays, np.minimum(low, holdings), low),
        high=np.where(stays, np.maximum(high, holdings), high),
        buy_in=np.where(stays, kept_buy_in, buy_in),
    )


def _with_cash(region: Region, most: float) -> Region:
    """The last asset is cash. It is always held, at HELD_FLOOR more, so that counts stay exact."""
    top = HELD_FLOOR + min(most + TOLERANCE, LARGEST_SIZE)
    threshold = region.threshold
    if threshold and top < threshold.level:
        threshold = replace(threshold, counted=np.append(threshold.counted, False))
    else:
        # Cash must not count as a large position. Leaving the limit out only weakens the bound.
        threshold = None
    return replace(
        region,
        holdings=np.append(region.holdings, 0.0),
        low=np.append(region.low, HELD_FLOOR),
        high=np.append(region.high, top),
        buy_in=np.append(region.buy_in, 0.0),
        min_trade=np.append(region.min_trade, 0.0),
        required=np.append(region.required, False),
        min_assets=region.min_assets + (region.min_assets > 1),
        max_assets=region.max_assets + 1,
        budget=region.budget + HELD_FLOOR,
        rows=[_padded(row) for row in region.rows],
        caps=[replace(cap, charge=_padded(cap.charge)) for cap in region.caps],
        risk_caps=[replace(cap, risk=_padded(cap.risk)) for cap in region.risk_caps],
        threshold=threshold,
    )


def _padded(shape: Shape) -> Shape:
    """The same shape, to which one more asset adds nothing."""
    longer: dict[str, Any] = {}
    for name in BY_ASSET[type(shape)]:
        array = getattr(shape, name)
        longer[name] = np.insert(array, array.shape[-1], 0.0, axis=-1)
    return replace(shape, **longer)
