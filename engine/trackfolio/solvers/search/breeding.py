"""Ways to make the start of a walk."""

import numpy as np

from trackfolio.data.arrays import Flags, Floats, Ints
from trackfolio.solvers.search.finds import Find, Start
from trackfolio.solvers.search.landscape import Landscape
from trackfolio.solvers.search.memory import capacity

# A fresh start holds no more than this, unless it must; the walk adds what helps.
SEED_SIZE = 48
# The least and the greatest share of a parent's assets, or of 60, that a shake takes out.
SHAKEN = (0.15, 0.6)
MOST_NOISE = 0.3
# Where one set of assets has several local optima, this share of the shakes looks for another.
REWEIGHED = 0.2


class Breeder:
    def __init__(self, landscape: Landscape) -> None:
        self._landscape, self._pieces = landscape, landscape.pieces
        self._size = min(landscape.pieces.max_count, SEED_SIZE)
        self._entry = landscape.nearest_pieces(np.full(landscape.assets, 1 / self._size))
        self._open = np.flatnonzero(self._entry >= 0)
        # What each asset can take from its entry piece, passing joins but making no jump.
        top = self._entry[self._open]
        for _ in range(3):
            top = np.where(self._pieces.above[top] >= 0, self._pieces.above[top], top)
        self._cap = np.zeros(landscape.assets)
        self._cap[self._open] = np.maximum(self._pieces.high[top], 0)

    def fresh(self, random: np.random.Generator) -> Start:
        none = np.zeros(0, np.int64)
        return Start(*self._complete(none, np.zeros(0), self._size, random))

    def given(self, weights: Floats, random: np.random.Generator) -> Start:
        """From a portfolio, such as the holdings, which need not keep to the mandate."""
        nearest = self._landscape.nearest_pieces(weights)
        held = np.flatnonzero((weights != 0) & (nearest >= 0))
        held = held[np.argsort(-np.abs(weights[held]), kind="stable")]
        return Start(*self._complete(nearest[held], weights[held], 1, random))

    def shaken(self, parent: Find, random: np.random.Generator) -> Start:
        """Without some of the parent's assets, which may not come straight back."""
        landscape, held = self._landscape, self._pieces.asset[parent.pieces]
        roomy = landscape.fluid and not landscape.is_full(parent.weights)
        if not landscape.convex and (roomy or random.random() < REWEIGHED):
            return Start(parent.pieces, parent.weights, parent, noise=random.uniform(0, MOST_NOISE))
        order = random.permutation(len(held))
        count = max(1, int(random.uniform(*SHAKEN) * min(len(held), 60)))
        kept = order[count:]
        pieces, weights = self._complete(parent.pieces[kept], parent.weights[kept], 1, random)
        gone = held[order[:count]]
        gone = gone[~self._among(gone, self._pieces.asset[pieces])]
        return Start(pieces, weights, parent, gone)

    def crossed(self, parent: Find, mate: Find, random: np.random.Generator) -> Start:
        """What the two share and a mix of the rest, or most of both for the walk to thin out."""
        held, theirs = self._pieces.asset[parent.pieces], self._pieces.asset[mate.pieces]
        own = random.permutation(np.flatnonzero(~self._among(held, theirs)))
        new = random.permutation(np.flatnonzero(~self._among(theirs, held)))
        kept = np.ones(len(held), bool)
        if random.random() < 0.5:
            kept[own[: len(own) // 2]], new = False, new[: (len(new) + 1) // 2]
        else:
            new = new[: (3 * len(new) + 3) // 4]
        pieces = np.append(parent.pieces[kept], mate.pieces[new])
        weights = np.append(parent.weights[kept], mate.weights[new])
        return Start(*self._complete(pieces, weights, 1, random), parent)

    def _among(self, assets: Ints, others: Ints) -> Flags:
        """np.isin, at a tenth of its cost on arrays this short."""
        member = np.zeros(self._landscape.assets, bool)
        member[others] = True
        return member[assets]

    def _complete(
        self, pieces: Ints, weights: Floats, size: int, random: np.random.Generator
    ) -> tuple[Ints, Floats]:
        """Add what must be held, and random assets until there are enough to invest it all."""
        rules = self._pieces
        taken = np.zeros(self._landscape.assets, bool)
        taken[rules.asset[pieces]] = True
        missing = self._open[(rules.must_hold & ~taken)[self._open]]
        taken[missing] = True
        count, invested = (
            int(taken.sum()),
            np.maximum(self._cap[rules.asset[pieces]], weights).sum(),
        )
        invested += self._cap[missing].sum()
        size = max(size, rules.min_count)
        if count < size or invested < 1:
            others = random.permutation(self._open[~taken[self._open]])
            enough = np.searchsorted(np.cumsum(self._cap[others]), 1 - invested) + (invested < 1)
            wanted = min(max(size - count, int(enough)), rules.max_count - count)
            missing = np.append(missing, others[: max(wanted, 0)])
        pieces = np.append(pieces, self._entry[missing])
        weights = np.append(weights, np.full(len(missing), 1 / len(pieces)))
        kept = np.argsort(~rules.must_hold[rules.asset[pieces]], kind="stable")
        kept = kept[: capacity(self._landscape)]
        total = weights[kept].sum()
        return pieces[kept], weights[kept] / (total if total > 0.1 else 1)
