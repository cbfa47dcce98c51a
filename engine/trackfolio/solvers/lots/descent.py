"""A local search over whole lots: first to meet every constraint, then to lower the score."""

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.problem.problem import Problem
from trackfolio.solvers.lots.ledger import Ledger
from trackfolio.solvers.lots.pricing import Pricer, is_better
from trackfolio.solvers.run import Run

# Each round looks at no more than this many held assets, other assets, and moves among them.
HELD, ENTRANTS, MOVES = 100, 40, 3000
# How many of the most promising moves a round scores exactly.
TRIALS = 24
MOST_ROUNDS = 2000


class Descent:
    """A move gives one asset another count of lots, and may let a second take up the money."""

    def __init__(self, problem: Problem, ledger: Ledger, seed: int) -> None:
        self.problem, self.ledger, self.grid = problem, ledger, ledger.grid
        self.random, self.everything = np.random.default_rng(seed), np.arange(len(self.grid.steps))
        self.rounds = 0

    def start(self, counts: Floats) -> None:
        self.counts = self.ledger.allowed(self.everything, counts)
        self.pricer = Pricer(self.problem, self.grid.weights(self.counts))
        self._tally()

    @property
    def standing(self) -> tuple[float, float]:
        return self.breach, self.pricer.score

    def beats(self, standing: tuple[float, float]) -> bool:
        breach, score = standing
        return self.breach < breach or (
            self.breach == breach and is_better(self.pricer.score, score)
        )

    def descend(self, run: Run) -> None:
        """Until no move helps. Where the moves were only a sample, until a few samples fail."""
        failures = 0
        for _ in range(MOST_ROUNDS):
            if run.interrupted():
                return
            self.rounds += 1
            pool, places, counts, sampled = self._moves()
            failures = 0 if self._improve(pool, places, counts) else failures + 1
            if failures > 2 * sampled:
                return

    def kick(self) -> None:
        """A few moves at random, whatever they break."""
        for _ in range(self.random.integers(1, 4)):
            pool, places, counts, _ = self._moves()
            if counts.size:
                move = self.random.integers(counts.shape[1])
                self._take(pool[places[:, move]], counts[:, move], if_better=False)
        self.start(self.counts)

    def _tally(self) -> None:
        self.entries = self.ledger.entries(self.everything, self.counts)
        self.totals = self.entries.sum(axis=1, keepdims=True)
        self.breach = float(self.ledger.breach(self.totals)[0])

    def _breaches(self, assets: Ints, counts: Floats) -> Floats:
        flat = assets.ravel()
        change = self.ledger.entries(flat, counts.ravel()) - self.entries[:, flat]
        return self.ledger.breach(self.totals + change.reshape(len(change), 2, -1).sum(axis=1))

    def _improve(self, pool: Ints, places: Ints, counts: Floats) -> bool:
        if not counts.size:
            return False
        breaches = self._breaches(pool[places], counts)
        if self.breach and breaches.min() >= self.breach * (1 - 1e-9):
            return False
        # While in breach: the moves that end it, or else those that do most towards that.
        enough = breaches.min() and (breaches.min() + 0.3 * (self.breach - breaches.min()))
        useful = np.flatnonzero(breaches <= (enough if self.breach else 0.0))
        places, counts = places[:, useful], counts[:, useful]
        assets = pool[places]
        changes = (counts - self.counts[assets]) * self.grid.steps[assets]
        order = np.argsort(self.pricer.estimates(pool, places, changes), kind="stable")
        if self.breach:
            return self._take(assets[:, order[0]], counts[:, order[0]], if_better=False)
        return self._take_best(assets[:, order[: 4 * TRIALS]], counts[:, order[: 4 * TRIALS]])

    def _take_best(self, assets: Ints, counts: Floats) -> bool:
        """Each of these moves in turn that still applies, is still allowed, and helps."""
        touched: set[int] = set()
        trials = 0
        for pair, lots in zip(assets.T, counts.T, strict=True):
            if trials == TRIALS:
                break
            if touched.intersection(pair.tolist()):
                continue
            trials += 1
            if touched and self._breaches(pair, lots)[0]:
                continue
            if self._take(pair, lots, if_better=True):
                touched.update(pair.tolist())
        return bool(touched)

    def _take(self, pair: Ints, lots: Floats, *, if_better: bool) -> bool:
        # A move of one asset names it twice, the second time with its present count.
        moved = 1 if pair[0] == pair[1] else 2
        assets, weights = pair[:moved], self.pricer.weights.copy()
        weights[assets] = self.grid.weights(lots[:moved], assets)
        if not self.pricer.take(weights, assets.tolist(), if_better=if_better):
            return False
        self.counts = self.counts.copy()
        self.counts[assets] = lots[:moved]
        self._tally()
        return True

    def _moves(self) -> tuple[Ints, Ints, Floats, bool]:
        """A pool of assets, moves as 2 x moves places in it and counts, and whether a sample."""
        held = np.flatnonzero(self.counts)
        others = np.flatnonzero((self.counts == 0) & self.ledger.holdable)
        pool = np.append(self._some(held, HELD), self._some(others, ENTRANTS))
        now, steps, size = self.counts[pool], self.grid.steps[pool], len(pool)
        first, lots = self._single_moves(pool)
        pairs = len(first) * size * 3
        drawn = np.arange(pairs) if pairs <= MOVES else self.random.integers(pairs, size=MOVES)
        single, second, way = np.unravel_index(drawn, (len(first) or 1, size or 1, 3))
        # The second asset takes up the money freed, rounded down or up, or all the cash as well.
        money = (now[first] - lots)[single] * steps[first][single]
        money += (way == 2) * (self.ledger.ceiling[0] - self.totals[0, 0])
        extra = np.floor(money / steps[second] + 1e-9) + (way == 1)
        partner = self.ledger.allowed(pool[second], now[second] + extra)
        real = (first[single] != second) & (partner != now[second])
        places = np.hstack([[first, first], [first[single][real], second[real]]])
        counts = np.hstack([[lots, now[first]], [lots[single][real], partner[real]]])
        codes = places[0] + np.pi * counts[0], places[1] + np.pi * counts[1]
        keys = np.minimum(*codes) + 1j * np.maximum(*codes)
        distinct = np.unique(keys, return_index=True)[1]
        sampled = pairs > MOVES or size < len(held) + len(others)
        return pool, places[:, distinct], counts[:, distinct], sampled

    def _single_moves(self, pool: Ints) -> tuple[Ints, Floats]:
        """Up or down by one lot or by many; out; in; to the holding; to the threshold."""
        ledger, now = self.ledger, self.counts[pool]
        stride = np.ceil(np.maximum(np.abs(now), 9) ** self.random.random(len(pool)))
        marks = [0 * now, self.grid.counts(ledger.region.holdings)[pool]]
        if ledger.region.threshold:
            marks.append(np.sign(now) * self.grid.lots_within(self.grid.threshold)[pool])
        up = np.where(now == 0, ledger.long[0][pool], now + 1)
        down = np.where(now == 0, ledger.short[1][pool], now - 1)
        stride *= now != 0
        wanted = np.array([up, down, now + stride, now - stride, *marks])
        places = np.tile(np.arange(len(pool)), len(wanted))
        counts = ledger.allowed(pool[places], wanted.ravel())
        distinct = np.unique(places + 1j * counts, return_index=True)[1]
        distinct = distinct[counts[distinct] != now[places[distinct]]]
        return places[distinct], counts[distinct]

    def _some(self, assets: Ints, most: int) -> Ints:
        return assets if len(assets) <= most else self.random.choice(assets, most, replace=False)
