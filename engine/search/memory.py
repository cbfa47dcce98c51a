"""Allocates all that one thread's kernels will ever write to."""

import numpy as np

from engine.arrays import Ints
from engine.search.landscape import Landscape
from engine.search.kernels.records import (
    Finds,
    Moves,
    Newton,
    Periods,
    Point,
    Programme,
    Screen,
    Singles,
    Tableau,
    aligned,
    padded,
)
from engine.search.kernels.walk import Walker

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

    def doubles(many: int, *shape: int) -> list:
        return [aligned(*shape) for _ in range(many)]

    def singles(*shape: int) -> Singles:
        return aligned(*shape, dtype=np.float32)

    def whole(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    def point() -> Point:
        figures = aligned(rows), aligned(4)
        return Point(whole(1), whole(slots), *doubles(2, slots), *figures, *doubles(2, length))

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
        whole(MOST_PRICED),
        whole(MOST_PRICED),
        *doubles(2, MOST_PRICED),
        singles(width),
        *(singles(count) for _ in range(7)),
        singles(slots, 3),
        whole(MOST_PRICED),
        *doubles(2, slots),
        whole(assets),
        whole(4096),
    )
    moves.low[:], moves.high[:] = pieces.low, pieces.high
    work = Programme(
        aligned(slots, slots),
        *doubles(2, slots),
        aligned(size, size),
        aligned(rows, slots),
        *doubles(4, size),
        whole(size),
        aligned(size),
        stop,
    )
    screen = Screen(
        singles(slots, length),
        singles(slots),
        singles(length),
        aligned(length),
        aligned(slots),
        aligned(rows, slots),
        *doubles(2, rows),
    )
    return Walker(
        point=point(),
        trial=point(),
        chosen=point(),
        periods=Periods(*doubles(6, length), whole(length)),
        newton=Newton(*doubles(2, slots, length), *doubles(2, slots), *doubles(2, length)),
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
