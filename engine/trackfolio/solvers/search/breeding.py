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
        self._entry = scaled.nearest_pieces(np.full(scaled.assets, scaled.budget / self._size))
        # The most that each asset can take from there, passing joins but making no jump.
        top = self._entry.copy()
        while (joined := self._pieces.above[top] != NONE).any():
            top[joined] = self._pieces.above[top[joined]]
        self._reach = np.maximum(self._pieces.high[top], 0)
        # The assets that have pieces which no join connects.
        apart = self._pieces.key != self._pieces.key[self._pieces.sibling]
        self._has_choice = np.zeros(scaled.assets, bool)
        self._has_choice[self._pieces.asset[apart]] = True

    def at_random(self, random: np.random.Generator) -> Start:
        return Start(*self._complete(np.zeros(0, np.int64), np.zeros(0), self._size, random))

    def from_weights(self, weights: Floats, random: np.random.Generator) -> Start:
        """From a portfolio, such as the holdings, which need not keep to the mandate."""
        weights = weights[self._scaled.universe]
        nearest = self._scaled.nearest_pieces(weights)
        held = np.flatnonzero(weights)
        held = held[np.argsort(-np.abs(weights[held]), kind="stable")]
        return Start(*self._complete(nearest[held], weights[held], 1, random))

    def mutate(self, parent: Solution, random: np.random.Generator) -> Start:
        """Without some of the parent's assets, or with some in other pieces, or under noise."""
        scaled = self._scaled
        count_is_slack = scaled.has_free_entry and not scaled.count_binds(parent.weights)
        if not scaled.is_convex and (count_is_slack or random.random() < TUNING.noise_chance):
            noise = random.uniform(0, TUNING.most_noise)
            return Start(parent.pieces, parent.weights, parent, noise=noise)
        held = self._pieces.asset[parent.pieces]
        if self._has_choice[held].any() and random.random() < TUNING.flip_chance:
            return self._flip(parent, random)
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
        pieces = parent.pieces.copy()
        weights = parent.weights.copy()
        # A shared asset that the two hold in different pieces follows either.
        _, here, there = np.intersect1d(ours, theirs, assume_unique=True, return_indices=True)
        differing = np.flatnonzero(
            self._pieces.key[pieces[here]] != self._pieces.key[mate.pieces[there]]
        )
        taken = differing[random.random(len(differing)) < 0.5]
        pieces[here[taken]] = mate.pieces[there[taken]]
        weights[here[taken]] = mate.weights[there[taken]]
        pieces = np.append(pieces[kept], mate.pieces[new])
        weights = np.append(weights[kept], mate.weights[new])
        return Start(*self._complete(pieces, weights, 1, random), parent)

    def _flip(self, parent: Solution, random: np.random.Generator) -> Start:
        """With a few of the parent's assets in other pieces, where they must stay for a while."""
        table = self._pieces
        pieces = parent.pieces.copy()
        held = table.asset[pieces]
        slots = random.permutation(np.flatnonzero(self._has_choice[held]))
        slots = slots[: random.integers(1, TUNING.most_flips + 1)]
        for slot in slots:
            others = (table.asset == held[slot]) & (table.key != table.key[pieces[slot]])
            pieces[slot] = random.choice(np.flatnonzero(others))
        weights = np.clip(parent.weights, table.low[pieces], table.high[pieces])
        return Start(pieces, weights, parent, tabu=held[slots])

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
        budget = self._scaled.budget
        taken = np.zeros(self._scaled.assets, bool)
        taken[table.asset[pieces]] = True
        added = np.flatnonzero(table.must_hold & ~taken)
        taken[added] = True
        count = int(taken.sum())
        investable = np.maximum(self._reach[table.asset[pieces]], weights).sum()
        investable += self._reach[added].sum()
        size = max(size, table.min_count)
        if count < size or investable < budget:
            others = random.permutation(np.flatnonzero(~taken))
            wanted = size - count
            if investable < budget:
                enough = np.searchsorted(np.cumsum(self._reach[others]), budget - investable) + 1
                wanted = max(wanted, int(enough))
            wanted = min(wanted, table.max_count - count)
            added = np.append(added, others[: max(wanted, 0)])
        pieces = np.append(pieces, self._entry[added])
        weights = np.append(weights, np.full(len(added), budget / len(pieces)))
        kept = np.argsort(~table.must_hold[table.asset[pieces]], kind="stable")
        kept = kept[: self._scaled.capacity]
        weights = weights[kept]
        if weights.sum() > 0.1 * budget:  # with shorts it may be near zero
            weights /= weights.sum() / budget
        return pieces[kept], weights
