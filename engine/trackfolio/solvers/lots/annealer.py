"""One run of simulated annealing at a time, in slices between which the clock can be read."""

from collections.abc import Iterator

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.form import Form
from trackfolio.solvers.jit.arrays import aligned
from trackfolio.solvers.jit.compile import INTERPRETED
from trackfolio.solvers.jit.loss import new_periods
from trackfolio.solvers.jit.random import random_state
from trackfolio.solvers.lots.kernels.anneal import anneal
from trackfolio.solvers.lots.kernels.records import MOST_LEGS, Chain, Move, Point
from trackfolio.solvers.lots.lattice import LotProblem
from trackfolio.solvers.lots.tuning import TUNING, Plan

# A loss with ranks, a tail or odd powers takes about this many times as long as a sum of squares.
SLOW_LOSS = 15
LOCAL_MIX = TUNING.mix._replace(exchange=0.0, opening=0.0, long_stride=0.0)


def distance_from(weights: Floats) -> Form:
    """The squared distance from these weights, as an objective."""
    count = len(weights)
    return Form.of(np.zeros((1, count)), np.zeros(1), power=2, ridge=np.ones(count), centre=weights)


class Annealer:
    """Owns the kernels' memory. `moves` counts all that it has tried."""

    def __init__(self, lots: LotProblem, form: Form, seed: int) -> None:
        self._lots = lots
        self._sums = sums = lots.sums(form)
        self.moves = 0
        self._mix = TUNING.mix
        assets = len(lots.lattice.steps)
        totals = len(sums.floor)
        residuals = len(sums.target)
        self._point = Point(
            counts=np.zeros(assets),
            piece=np.zeros(assets, np.int64),
            totals=np.zeros(totals),
            residuals=aligned(residuals),
            set_sizes=np.zeros(sums.set_of.max() + 1),
            active=np.zeros(assets, np.int64),
            active_count=np.zeros(1, np.int64),
            place=np.full(assets, -1),
        )
        self._move = Move(
            legs=np.zeros(1, np.int64),
            asset=np.zeros(MOST_LEGS, np.int64),
            counts=np.zeros(MOST_LEGS),
            piece=np.zeros(MOST_LEGS, np.int64),
            totals=np.zeros(totals),
            residuals=aligned(residuals),
            periods=new_periods(sums.loss),
        )
        self._chain = Chain(
            random=random_state(seed),
            temperature=np.ones(1),
            rise=np.ones(1),
            stride=np.zeros(1),
            penalties=np.ones(totals),
            units=lots.units(sums, 1 / max(lots.region.max_assets, 1)),
            best_score=np.full(1, np.inf),
            best_counts=np.zeros(assets),
        )
        is_curved = form.up_decay or form.down_decay
        plain = form.up_power == form.down_power in (1, 2) and not (
            form.tail or form.ranking or is_curved
        )
        self._move_work = TUNING.move_work + totals + residuals * (1 if plain else SLOW_LOSS)

    @property
    def counts(self) -> Floats:
        """Where the chain stands, which may break limits."""
        return self._point.counts.copy()

    def aim_at(self, form: Form) -> None:
        """Go on with another objective of the same shape."""
        self._sums = self._lots.sums(form)

    def run(self, start: Floats, plan: Plan, moves: int) -> Iterator[tuple[float, Floats]]:
        """Yields each slice's least feasible score and counts.

        The score is infinite for a slice that met no feasible portfolio.
        """
        chain = self._chain
        self._point.counts[:] = start
        chain.best_score[0] = np.inf
        if not len(self._lots.lattice.movable):
            self._advance(0, 0, 1.0)
            self.moves += moves
            yield chain.best_score[0], chain.best_counts.copy()
            return
        self._mix = LOCAL_MIX if plan.local else TUNING.mix
        coldest, hottest = self._temperatures()
        chain.temperature[0] = coldest * (hottest / coldest) ** plan.heat
        chain.penalties[:] = TUNING.cold_penalty ** (1 - plan.heat) * hottest / chain.units
        slice_moves = int(TUNING.slice_work / self._move_work / (1000 if INTERPRETED else 1)) + 1
        stage_moves = max(TUNING.stage_moves, int(self._point.active_count[0]))
        stage_moves = min(stage_moves, moves // TUNING.stages + 1, slice_moves)
        stages = moves // stage_moves + 1
        cooling = (coldest / chain.temperature[0]) ** (1 / stages)
        chain.rise[0] = np.exp(plan.pace / np.sqrt(stages))
        while stages:
            count = min(stages, slice_moves // stage_moves)
            self._advance(count, stage_moves, cooling)
            stages -= count
            yield chain.best_score[0], chain.best_counts.copy()

    def forget(self) -> None:
        """Drop the run's best portfolio, so that the next slice gives its own."""
        self._chain.best_score[0] = np.inf

    def _temperatures(self) -> tuple[float, float]:
        """The coldest and the hottest, from what moves around the point do to the score."""
        self._chain.stride[0] = 0.0
        changes = np.zeros(TUNING.sample)
        self._advance(1, len(changes), 1.0, changes)
        sizes = np.abs(changes[np.isfinite(changes) & (changes != 0)])
        if not len(sizes):
            return 1e-12, 1e-12
        low, high = np.quantile(sizes, [TUNING.coldest_quantile, TUNING.hottest_quantile])
        hottest = TUNING.hottest * high
        return max(TUNING.coldest * low, TUNING.widest_range * hottest), hottest

    def _advance(
        self, stages: int, moves: int, cooling: float, changes: Floats | None = None
    ) -> None:
        anneal(
            self._lots.lattice,
            self._sums,
            self._point,
            self._move,
            self._chain,
            self._mix,
            TUNING.adaptation,
            stages,
            moves,
            float(cooling),
            np.zeros(0) if changes is None else changes,
        )
        self.moves += stages * moves
