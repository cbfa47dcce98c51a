"""Allocates all that one thread's kernels will ever write to. `records.py` gives the shapes."""

import numpy as np

from trackfolio.data.arrays import Ints
from trackfolio.solvers.jit.arrays import Singles, aligned, padded
from trackfolio.solvers.jit.loss import new_periods
from trackfolio.solvers.search.kernels.records import (
    FIGURES,
    NONE,
    Candidates,
    Elite,
    Newton,
    Pieces,
    Point,
    Prices,
    Programme,
    Screen,
    Tableau,
    Tabu,
    Workspace,
)
from trackfolio.solvers.search.scaled import ScaledProblem
from trackfolio.solvers.search.tuning import TUNING

# No plan may price more moves than this.
MOST_CANDIDATES = 128
# For rows of the model's Hessian: 16 MB.
CACHED_ENTRIES = 4_000_000


def new_workspace(scaled: ScaledProblem, capacity: int, stop: Ints) -> Workspace:
    """Memory for portfolios of up to `capacity` assets."""
    # Beyond the held assets: the budget's border, and a newcomer before its slot is emptied.
    slots = padded(capacity + 2)
    rows = len(scaled.pieces.lower)
    periods = len(scaled.objective.loss.up)
    return Workspace(
        point=_point(slots, rows, periods),
        trial=_point(slots, rows, periods),
        chosen=_point(slots, rows, periods),
        newton=Newton(
            periods=new_periods(scaled.objective.loss),
            programme=_programme(slots, rows, stop),
            columns=aligned(slots, periods),
            weighted=aligned(slots, periods),
            weight_start=aligned(slots),
            weight_step=aligned(slots),
            residual_start=aligned(periods),
            residual_step=aligned(periods),
        ),
        tableau=_tableau(slots, scaled.assets, periods),
        prices=_prices(slots, scaled.pieces),
        candidates=Candidates(
            slot=_ints(MOST_CANDIDATES),
            piece=_ints(MOST_CANDIDATES),
            price=aligned(MOST_CANDIDATES),
            estimate=aligned(MOST_CANDIDATES),
            shortlist=_ints(MOST_CANDIDATES),
        ),
        step=aligned(slots),
        tabu=Tabu(until=_ints(scaled.assets), visited=_ints(TUNING.visited)),
        screen=Screen(
            columns=_singles(slots, periods),
            residual=aligned(periods),
            rows=aligned(rows, slots),
            activity=aligned(rows),
            sensitivity=aligned(rows),
            period_scratch=_singles(periods),
            slot_scratch=_singles(slots),
            scratch=aligned(slots),
        ),
        elite=Elite(
            value=aligned(TUNING.elite),
            key=_ints(TUNING.elite),
            count=_ints(TUNING.elite),
            shift=aligned(TUNING.elite),
            piece=_ints(TUNING.elite, slots),
            weight=aligned(TUNING.elite, slots),
        ),
    )


def _point(slots: int, rows: int, periods: int) -> Point:
    return Point(
        count=_ints(1),
        piece=_ints(slots),
        weight=aligned(slots),
        reduced=aligned(slots),
        dual=aligned(rows),
        figures=aligned(FIGURES),
        residual=aligned(periods),
        slope=aligned(periods),
    )


def _programme(slots: int, rows: int, stop: Ints) -> Programme:
    constraints = padded(slots + rows)
    return Programme(
        hessian=aligned(slots, slots),
        inverse=aligned(slots, slots),
        gradient=aligned(slots),
        solution=aligned(slots),
        rows=aligned(rows, slots),
        table=aligned(constraints, constraints),
        level=aligned(constraints),
        multiplier=aligned(constraints),
        lower=aligned(constraints),
        upper=aligned(constraints),
        state=_ints(constraints),
        scratch=aligned(constraints),
        stop=stop,
    )


def _tableau(slots: int, assets: int, periods: int) -> Tableau:
    width = padded(assets)
    places = min(assets, max(CACHED_ENTRIES // width, 1))
    rows = _singles(slots, width)
    rows[0] = 1  # the budget
    return Tableau(
        rows=rows,
        inverse=aligned(slots, slots),
        loadings=_singles(slots, width),
        schur=_singles(width),
        diagonal=_singles(width),
        ridge=_singles(width),
        linear=_singles(width),
        curvature=_singles(periods),
        cache=_singles(places, width),
        cached=np.full(places, NONE),
        period_scratch=_singles(slots, periods),
        square_scratch=_singles(slots, slots),
        scratch=aligned(slots),
    )


def _prices(slots: int, pieces: Pieces) -> Prices:
    count = len(pieces.asset)
    prices = Prices(
        gradient=_singles(padded(len(pieces.must_hold))),
        reduced=_singles(count),
        fixed=_singles(count),
        schur=_singles(count),
        ceiling=_singles(count),
        low=_singles(count),
        high=_singles(count),
        best=_singles(count),
        exit_cost=aligned(slots),
        weight=_singles(slots),
        stiffness=_singles(slots),
        drop=_singles(slots),
    )
    prices.low[:] = pieces.low
    prices.high[:] = pieces.high
    return prices


def _singles(*shape: int) -> Singles:
    return aligned(*shape, dtype=np.float32)


def _ints(*shape: int) -> Ints:
    return np.zeros(shape, np.int64)
