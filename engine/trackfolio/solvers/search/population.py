"""The elite portfolios: which to keep, which to breed from, and when to start afresh."""

from dataclasses import replace

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.solvers.search.breeding import Breeder
from trackfolio.solvers.search.finds import Find, Start
from trackfolio.solvers.search.landscape import Landscape

# The search has converged once this many independent populations have ended on the best value.
CONFIRMATIONS = 5
# Values this close, as a share of the objective, count as the same.
SAME = 2e-4
# Two finds compete for one place if no more than this share of their assets differ.
NEAR = 0.1
# A population ends after this many walks a member with no new best.
STALL = 4
FIRST_SIZE, LARGEST_SIZE = 5.0, 40.0


class Population:
    """A few distinct finds. When they stop improving, a larger population starts from nothing."""

    def __init__(self, landscape: Landscape, anchor: Floats | None, tethered: bool) -> None:
        """The first start is `anchor`, if given. If `tethered`, so is each population's first."""
        self._landscape, self._anchor, self._tethered = landscape, anchor, tethered
        self.breeder = Breeder(landscape)
        self._members: list[tuple[Find, frozenset[int]]] = []
        self.best: Find | None = None
        self._size, self._stalled, self._bred = FIRST_SIZE, 0, 0
        self._confirmed = 0

    @property
    def converged(self) -> bool:
        return self._confirmed >= CONFIRMATIONS

    def add(self, find: Find) -> None:
        slack = SAME * find.unit
        if self.best is None or find.value < self.best.value - slack:
            self._confirmed = 0
        if self.best is None or find.value < self.best.value:
            self.best = find
        self._stalled += 1
        held = frozenset(self._landscape.pieces.key[find.pieces[find.weights != 0]].tolist())
        near = [m for m, theirs in self._members if len(held ^ theirs) <= 2 * NEAR * len(held)]
        if not self._members or find.value < self._members[0][0].value - slack:
            self._stalled = 0
        if all(find.value < member.value for member in near):
            kept = [(member, theirs) for member, theirs in self._members if member not in near]
            self._members = sorted([*kept, (find, held)], key=lambda m: m[0].value)
            del self._members[int(self._size) :]
        if self._stalled > STALL * self._size:
            self._confirmed += self._members[0][0].value <= self.best.value + slack
            self._members, self._stalled, self._bred = [], 0, 0
            self._size = min(self._size * 1.4, LARGEST_SIZE)

    def breed(self, random: np.random.Generator, hurried: bool = False) -> Start:
        """If `hurried`, a first population does without the rest of its fresh starts."""
        if hurried and self._size == FIRST_SIZE:
            self._bred = max(self._bred, int(self._size))
        careful = random.random() < (0.7 if self._landscape.delicate else 0.05)
        glide = not careful or random.random() < 0.5
        known = {member.key: member for member, _ in self._members}
        return replace(self._start(random), glide=glide, stride=careful, known=known)

    def _start(self, random: np.random.Generator) -> Start:
        members, breeder = [member for member, _ in self._members], self.breeder
        self._bred += 1
        if self._anchor is not None and self._bred == 1:
            anchor, self._anchor = self._anchor, self._anchor if self._tethered else None
            return breeder.given(anchor, random)
        if self._bred <= self._size or not members:
            # The best find lends only the sizes of its residuals, which say how to weigh periods.
            guided = self.best and self._landscape.is_full(self.best.weights)
            guide = self.best if guided and random.random() < 0.7 else None
            return replace(breeder.fresh(random), parent=guide)
        parent = members.pop(min(random.integers(len(members), size=2)))
        if members and random.random() < 0.6:
            return breeder.crossed(parent, members[random.integers(len(members))], random)
        return breeder.shaken(parent, random)
