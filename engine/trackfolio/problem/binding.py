"""Which limits bind on whole lots, where a portfolio can seldom sit exactly at one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trackfolio.constraints.lots.rules import Funding, MaxCash, Solvent
from trackfolio.constraints.rule import Rule, region_of
from trackfolio.data.arrays import Floats, Ints
from trackfolio.model.charge import NO_TRADE, Charge
from trackfolio.model.region import Region, Threshold
from trackfolio.model.results import ConstraintCheck
from trackfolio.model.risk.shape import Risk
from trackfolio.problem.problem import Problem


def checks_in_lots(problem: Problem, weights: Floats) -> list[ConstraintCheck]:
    """The problem's checks, where a limit also binds if one lot more or fewer would break it.

    The lot is of an asset that is held, since the first lot of any other is under most buy-ins.
    A rule's shapes point to the moves that strain it most, and its own check judges those.
    """
    checks = problem.checks(weights)
    if not weights.any():
        return checks
    moves = OneLotMoves.around(problem, weights)
    for rule, check in zip(problem.rules, checks, strict=True):
        if check.satisfied and not check.binding:
            worst = {int(strain.argmax()) for strain in moves.strains(rule)}
            check.binding = any(not rule.check(moves.after(move)).satisfied for move in worst)
    return checks


@dataclass(frozen=True, eq=False)
class OneLotMoves:
    """Move k takes the weight of `assets[k]` from `old[k]` to `new[k]`."""

    weights: Floats
    holdings: Floats
    funding: Funding
    assets: Ints
    old: Floats
    new: Floats

    @classmethod
    def around(cls, problem: Problem, weights: Floats) -> "OneLotMoves":
        grid = problem.funding.grid
        held = np.flatnonzero(weights)
        counts = grid.counts(weights)[held]
        assets = np.tile(held, 2)
        # From an odd lot, the next whole lots are less than one lot away.
        neighbours = np.append(np.floor(counts) + 1, np.ceil(counts) - 1)
        new = grid.weights(neighbours, assets)
        return cls(weights, problem.holdings.weights, problem.funding, assets, weights[assets], new)

    def after(self, move: int) -> Floats:
        weights = self.weights.copy()
        weights[self.assets[move]] = self.new[move]
        return weights

    def strains(self, rule: Rule) -> Iterator[Floats]:
        """For each side of each of the rule's shapes, how far each move goes towards it."""
        change = self.new - self.old
        if isinstance(rule, Solvent | MaxCash):
            costs = self.funding.costs
            outlay = change + (self._on_charge(costs) if costs else 0.0)
            yield from (outlay, -outlay)
            return
        region = region_of([rule], self.holdings)
        yield self._past_own_limits(region)
        for row in region.rows:
            shift = row.coefficients[self.assets] * change
            yield from (shift, -shift)
        for cap in region.caps:
            yield self._on_charge(cap.charge)
        for risk_cap in region.risk_caps:
            yield self._on_variance(risk_cap.risk)
        if region.threshold:
            yield self._on_large_sizes(region.threshold)

    def _past_own_limits(self, region: Region) -> Floats:
        """How far each new weight is past its bounds, its buy-in or its least trade."""
        assets = self.assets
        new = self.new
        holdings = region.holdings[assets]
        trade = np.abs(new - holdings)
        # Starting a trade is like opening a position: it says nothing of the trades that are made.
        resized = (new != 0) & (trade > NO_TRADE) & (np.abs(self.old - holdings) > NO_TRADE)
        distances = (
            new - region.high[assets],
            region.low[assets] - new,
            np.where(new != 0, region.buy_in[assets] - np.abs(new), -np.inf),
            np.where(resized, region.min_trade[assets] - trade, -np.inf),
        )
        return np.max(distances, axis=0)

    def _on_charge(self, charge: Charge) -> Floats:
        return charge.each(self.new, self.assets) - charge.each(self.old, self.assets)

    def _on_variance(self, risk: Risk) -> Floats:
        change = self.new - self.old
        slopes = 2 * risk.volatility(self.weights) * risk.slopes(self.weights)
        curvatures = np.einsum("ij,ij->j", risk.matrix, risk.matrix) + risk.diagonal
        return change * (slopes[self.assets] + curvatures[self.assets] * change)

    def _on_large_sizes(self, threshold: Threshold) -> Floats:
        totals = np.abs(self.weights)
        for members in threshold.sets:
            totals[members] = totals[members].sum()
        before = totals[self.assets]
        after = before - np.abs(self.old) + np.abs(self.new)
        return after * (after > threshold.level) - before * (before > threshold.level)
