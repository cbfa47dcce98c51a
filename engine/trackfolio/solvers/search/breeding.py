"""Ways to make the start of a local search: at random, from given weights, or from parents."""

from math import ceil

import numpy as np

from trackfolio.data.arrays import Flags, Floats, Ints
from trackfolio.solvers.search.kernels.records import NONE
from trackfolio.solvers.search.scaled import ScaledProblem
from trackfolio.solvers.search.solutions import Solution, Start
from trackfolio.solvers.search.tuning import TUNING


class Breeder:
    def __init__(self, scaled: ScaledProblem) -> None:
        self._scaled = scaled
        self._pieces = scaled.pieces
        self._size = min(scaled.pieces.max_count, TUNING.start_size)
        # The piece in which each asset joins a start.
        self._entry = scaled.nearest_pieces(np.full(scaled.assets, 1 / self._size))
        self._holdable = np.flatnonzero(self._entry != NONE)
        # The most that each asset can take from there, passing joins but making no jump.
        top = self._entry[self._holdable]
        while (joined := self._pieces.above[top] != NONE).any():
            top[joined] = self._pieces.above[top[joined]]
        self._reach = np.zeros(scaled.assets)
        self._reach[self._holdable] = np.maximum(self._pieces.high[top], 0)

    def at_random(self, random: np.random.Generator) -> Start:
        return Start(*self._complete(np.zeros(0, np.int64), np.zeros(0), self._size, random))

    def from_weights(self, weights: Floats, random: np.random.Generator) -> Start:
        """From a portfolio, such as the holdings, which need not keep to the mandate."""
        nearest = self._scaled.nearest_pieces(weights)
        held = np.flatnonzero((weights != 0) & (nearest != NONE))
        held = held[np.argsort(-np.abs(weights[held]), kind="stable")]
        return Start(*self._complete(nearest[held], weights[held], 1, random))

    def mutate(self, parent: Solution, random: np.random.Generator) -> Start:
        """Without some of the parent's assets, which may not come straight back."""
        scaled = self._scaled
        count_is_slack = scaled.has_free_entry and not scaled.count_binds(parent.weights)
        if not scaled.is_convex and (count_is_slack or random.random() < TUNING.noise_chance):
            noise = random.uniform(0, TUNING.most_noise)
            return Start(parent.pieces, parent.weights, parent, noise=noise)
        held = self._pieces.asset[parent.pieces]
        order = random.permutation(len(held))
        share = random.uniform(*TUNING.mutation_share)
        count = max(1, int(share * min(len(held), TUNING.most_mutable)))
        kept = order[count:]
        pieces, weights = self._complete(parent.pieces[kept], parent.weights[kept], 1, random)
        removed = held[order[:count]]
        removed = removed[~self._among(removed, self._pieces.asset[pieces])]
        return Start(pieces, weights, parent, tabu=removed)

    def cross(self, parent: Solution, mate: Solution, random: np.random.Generator) -> Start:
        """What the two share and a mix of the rest, or most of both for the walk to thin out."""
        ours = self._pieces.asset[parent.pieces]
        theirs = self._pieces.asset[mate.pieces]
        only_ours = random.permutation(np.flatnonzero(~self._among(ours, theirs)))
        only_theirs = random.permutation(np.flatnonzero(~self._among(theirs, ours)))
        kept = np.ones(len(ours), bool)
        share = TUNING.union_share
        if random.random() < 1 - TUNING.union_chance:
            kept[only_ours[: len(only_ours) // 2]] = False
            share = 0.5
        new = only_theirs[: ceil(share * len(only_theirs))]
        pieces = np.append(parent.pieces[kept], mate.pieces[new])
        weights = np.append(parent.weights[kept], mate.weights[new])
        return Start(*self._complete(pieces, weights, 1, random), parent)

    def _among(self, assets: Ints, others: Ints) -> Flags:
        """np.isin, at a tenth of its cost on arrays this short."""
        member = np.zeros(self._scaled.assets, bool)
        member[others] = True
        return member[assets]

    def _complete(
        self, pieces: Ints, weights: Floats, size: int, random: np.random.Generator
    ) -> tuple[Ints, Floats]:
        """Add what must be held, and random assets until there are `size` and can invest it all."""
        table = self._pieces
        taken = np.zeros(self._scaled.assets, bool)
        taken[table.asset[pieces]] = True
        added = self._holdable[(table.must_hold & ~taken)[self._holdable]]
        taken[added] = True
        count = int(taken.sum())
        investable = np.maximum(self._reach[table.asset[pieces]], weights).sum()
        investable += self._reach[added].sum()
        size = max(size, table.min_count)
        if count < size or investable < 1:
            others = random.permutation(self._holdable[~taken[self._holdable]])
            wanted = size - count
            if investable < 1:
                enough = np.searchsorted(np.cumsum(self._reach[others]), 1 - investable) + 1
                wanted = max(wanted, int(enough))
            wanted = min(wanted, table.max_count - count)
            added = np.append(added, others[: max(wanted, 0)])
        pieces = np.append(pieces, self._entry[added])
        weights = np.append(weights, np.full(len(added), 1 / len(pieces)))
        kept = np.argsort(~table.must_hold[table.asset[pieces]], kind="stable")
        kept = kept[: self._scaled.capacity]
        weights = weights[kept]
        if weights.sum() > 0.1:  # with shorts it may be near zero
            weights /= weights.sum()
        return pieces[kept], weights
