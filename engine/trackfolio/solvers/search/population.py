"""The population: which solutions to keep, which to breed from, and when to start afresh."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.results import Agreement
from trackfolio.solvers.search.breeding import Breeder
from trackfolio.solvers.search.scaled import ScaledProblem
from trackfolio.solvers.search.solutions import Solution, Start
from trackfolio.solvers.search.tuning import TUNING

# Populations agree if their values differ by no more than this share of the objective.
AGREEMENT = 1e-4


class Member(NamedTuple):
    solution: Solution
    # The keys of the pieces that it holds.
    keys: frozenset[int]


class Population:
    """A few distinct solutions. When they stall, a larger population starts from nothing."""

    def __init__(self, scaled: ScaledProblem, first: Floats | None, every_time: bool) -> None:
        """It starts from the weights `first`, if given; with `every_time`, so does each restart."""
        self._scaled = scaled
        self._first = first
        self._every_time = every_time
        self.breeder = Breeder(scaled)
        self.best: Solution | None = None
        self._members: list[Member] = []  # the best first
        self._size = TUNING.first_population
        self._bred = 0
        self._stalled = 0
        self._confirmations = 0
        # The best solution of each population that has ended.
        self._ends: list[Solution] = []

    @property
    def converged(self) -> bool:
        return self._confirmations >= TUNING.confirmations

    @property
    def agreement(self) -> Agreement | None:
        """How many populations have ended, and how many of them on the best solution's value."""
        best = self.best
        if best is None or not best.feasible or not self._ends:
            return None
        within = best.value + AGREEMENT * best.unit
        agreed = sum(end.value <= within for end in self._ends)
        return Agreement(searches=len(self._ends), agreed=agreed)

    def add(self, solution: Solution) -> None:
        margin = TUNING.same_margin * solution.unit
        if self.best is None or solution.value < self.best.value - margin:
            self._confirmations = 0
        if self.best is None or solution.value < self.best.value:
            self.best = solution
        self._stalled += 1
        if not self._members or solution.value < self._members[0].solution.value - margin:
            self._stalled = 0
        self._admit(solution)
        if self._stalled > TUNING.stall_per_member * self._size:
            if self._members[0].solution.value <= self.best.value + margin:
                self._confirmations += 1
            self._restart()

    def breed(self, random: np.random.Generator, hurried: bool = False) -> Start:
        """If `hurried`, a first population does without the rest of its random starts."""
        if hurried and self._size == TUNING.first_population:
            self._bred = max(self._bred, int(self._size))
        chance = TUNING.loss_walk_chance
        if self._scaled.model_guides_poorly:
            chance = TUNING.poor_model_loss_walk_chance
        if self._scaled.objective.loss.tail:
            chance = TUNING.tail_loss_walk_chance
        on_loss = random.random() < chance
        on_model = not on_loss or random.random() < TUNING.model_first_chance
        known = {member.solution.key: member.solution for member in self._members}
        return replace(self._start(random), on_model=on_model, on_loss=on_loss, known=known)

    def _admit(self, solution: Solution) -> None:
        """Let a solution in if it beats every member that is near it. Those then leave."""
        held = solution.pieces[solution.weights != 0]
        keys = frozenset(self._scaled.pieces.key[held].tolist())
        members = []
        for member in self._members:
            if len(keys ^ member.keys) > 2 * TUNING.near_share * len(keys):
                members.append(member)
            elif member.solution.value <= solution.value:
                return
        members.append(Member(solution, keys))
        members.sort(key=lambda member: member.solution.value)
        self._members = members[: int(self._size)]

    def _restart(self) -> None:
        self._ends.append(self._members[0].solution)
        self._members = []
        self._size = min(self._size * TUNING.population_growth, TUNING.largest_population)
        self._bred = 0
        self._stalled = 0

    def _start(self, random: np.random.Generator) -> Start:
        self._bred += 1
        if self._bred == 1 and self._first is not None:
            start = self.breeder.from_weights(self._first, random)
            if not self._every_time:
                self._first = None
            return start
        if self._bred <= self._size or not self._members:
            start = self.breeder.at_random(random)
            # The sizes of a member's residuals say how to weigh the periods. Those of an
            # earlier population would make this one depend on it.
            guide = self._members[0].solution if self._members else None
            may_guide = guide is not None and self._scaled.count_binds(guide.weights)
            if may_guide and random.random() < TUNING.guided_chance:
                return replace(start, parent=guide, inherits=False)
            return start
        solutions = [member.solution for member in self._members]
        parent = solutions.pop(min(random.integers(len(solutions), size=2)))  # a tournament of two
        if solutions and random.random() < TUNING.crossover_chance:
            mate = solutions[random.integers(len(solutions))]
            return self.breeder.cross(parent, mate, random)
        return self.breeder.mutate(parent, random)
