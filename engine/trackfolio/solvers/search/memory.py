"""Allocates all that one thread's kernels will ever write to."""

from typing import Any

import numpy as np

from trackfolio.data.arrays import Ints
from trackfolio.solvers.search.kernels.records import (
    Finds,
    Moves,
    Newton,
    Periods,
    Point,
    Programme,
    Screen,
    Singles,
    Tableau,
    Walker,
    aligned,
    padded,
)
from trackfolio.solvers.search.landscape import Landscape

MOST_PRICED = 128
FINDS = 6
CACHED_ENTRIES = 4_000_000


def capacity(landscape: Landscape) -> int:
    """The most assets that a walk may start with: more than it may end with."""
    most = landscape.pieces.max_count
    return min(landscape.assets, most + min(most, 100))


def new_walker(landscape: Landscape, stop: Ints) -> Walker:
    pieces, assets = landscape.pieces, landscape.assets
    slots, rows, count = padded(capacity(landscape) + 2), len(pieces.lower), len(pieces.asset)
    width, length, size = padded(assets), len(landscape.loss.up), padded(slots + rows)
    cached = min(assets, max(CACHED_ENTRIES // width, 1))

    def alike(fields: str, *shape: int, dtype: Any = np.float64) -> dict[str, Any]:
        return {field: aligned(*shape, dtype=dtype) for field in fields.split()}

    def singles(*shape: int) -> Singles:
        return aligned(*shape, dtype=np.float32)

    def whole(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    def point() -> Point:
        return Point(
            count=whole(1),
            piece=whole(slots),
            weight=aligned(slots),
            reduced=aligned(slots),
            dual=aligned(rows),
            figures=aligned(4),
            residual=aligned(length),
            slope=aligned(length),
        )

    tableau = Tableau(
        rows=singles(slots, width),
        inverse=aligned(slots, slots),
        loadings=singles(slots, width),
        schur=singles(width),
        diagonal=singles(width),
        extra=singles(width),
        linear=singles(width),
        curvature=singles(length),
        block=singles(slots, length),
        small=singles(slots, slots),
        vector=aligned(slots),
        spare=aligned(slots),
        cache=singles(cached, width),
        cached=whole(cached) - 1,
    )
    tableau.rows[0] = 1
    moves = Moves(
        slot=whole(MOST_PRICED),
        piece=whole(MOST_PRICED),
        price=aligned(MOST_PRICED),
        estimate=aligned(MOST_PRICED),
        gradient=singles(width),
        **alike("reduced fixed schur gate low high costs", count, dtype=np.float32),
        slots=singles(slots, 3),
        shortlist=whole(MOST_PRICED),
        exits=aligned(slots),
        step=aligned(slots),
        tabu=whole(assets),
        visited=whole(4096),
    )
    moves.low[:], moves.high[:] = pieces.low, pieces.high
    work = Programme(
        **alike("hessian inverse", slots, slots),
        **alike("gradient target", slots),
        **alike("level multiplier lower upper spare", size),
        table=aligned(size, size),
        rows=aligned(rows, slots),
        state=whole(size),
        stop=stop,
    )
    screen = Screen(
        block=singles(slots, length),
        weights=singles(slots),
        periods=singles(length),
        residual=aligned(length),
        pull=aligned(slots),
        rows=aligned(rows, slots),
        **alike("activity give", rows),
    )
    newton = Newton(
        **alike("block scaled", slots, length),
        **alike("start step", slots),
        **alike("change origin", length),
    )
    return Walker(
        point=point(),
        trial=point(),
        chosen=point(),
        periods=Periods(
            **alike("slope curvature side size gain lose", length), order=np.arange(length)
        ),
        newton=newton,
        work=work,
        tableau=tableau,
        moves=moves,
        screen=screen,
        finds=Finds(
            aligned(FINDS),
            whole(FINDS),
            whole(FINDS),
            whole(FINDS, slots),
            aligned(FINDS, slots),
            aligned(FINDS),
        ),
    )
