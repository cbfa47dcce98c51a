"""Draws a move: a few assets change at random, and the last of them balances the money."""

import numpy as np

from trackfolio.solvers.jit.compile import inlined, inner
from trackfolio.solvers.jit.random import State, below, uniform
from trackfolio.solvers.lots.kernels.records import (
    MOST_LEGS,
    SPENT,
    Chain,
    Lattice,
    Mix,
    Move,
    Point,
    Sums,
)
from trackfolio.solvers.lots.kernels.totals import add_leg, copy, term

# A short stride can be this many lots however cold the chain is, since lots differ in price.
LEAST_STRIDE_LOTS = 3.0


@inlined
def nearest(
    lattice: Lattice, asset: int, wanted: float, low: float, high: float
) -> tuple[int, float]:
    """The piece and the allowed count nearest to `wanted`, in (low, high); piece -1 if none."""
    best_piece = -1
    best_count = 0.0
    distance = np.inf
    whole = np.floor(wanted + 0.5)
    for piece in range(lattice.first_piece[asset], lattice.first_piece[asset + 1]):
        count = min(max(whole, lattice.least[piece]), lattice.most[piece])
        if abs(count - wanted) < distance and low < count < high:
            best_piece = piece
            best_count = count
            distance = abs(count - wanted)
    return best_piece, best_count


@inlined
def draw(lattice: Lattice, sums: Sums, point: Point, move: Move, chain: Chain, mix: Mix) -> bool:
    """Fill in a move's legs and totals. Returns whether it is made of short strides alone.

    An exchange puts one asset at rest and gives its money to another. Otherwise one asset takes a
    stride. Further legs are strides too, and the last pays for the others.
    """
    random = chain.random
    move.legs[0] = 0
    copy(point.totals, move.totals)
    legs = 1 + (uniform(random) > mix.one_leg)
    while 1 < legs < MOST_LEGS and uniform(random) < mix.further_leg:
        legs += 1
    exchange = uniform(random) < mix.exchange
    long_stride = uniform(random) < mix.long_stride
    stride = chain.stride[0]
    if long_stride:
        stride = 2 / (point.active_count[0] + len(lattice.owned) + 1)
    for leg in range(legs):
        opening = uniform(random) < mix.opening
        if leg == 0 and exchange:
            asset, piece, count = _rest(lattice, point, random)
        elif leg == 0 or (leg < legs - 1 and not (leg == 1 and exchange)):
            asset = _pick(lattice, point, move, random, mix, opening)
            piece, count = _stride(lattice, point, random, asset, stride)
        else:
            if leg == 1 and exchange:
                opening = not opening
            asset, piece, count = _pay(lattice, sums, point, move, random, mix, opening)
        if piece >= 0 and count != point.counts[asset] and not _is_moved(move, asset):
            add_leg(lattice, sums, point, move, asset, piece, count)
    return not (exchange or long_stride)


@inlined
def _is_moved(move: Move, asset: int) -> bool:
    moved = False
    for leg in range(move.legs[0]):
        moved |= move.asset[leg] == asset
    return moved


@inlined
def _pick(
    lattice: Lattice, point: Point, move: Move, random: State, mix: Mix, opening: bool
) -> int:
    """An active asset, or for an opening any; at times a peer of the last leg's."""
    active = point.active_count[0]
    opening |= active <= move.legs[0]
    start = 0
    stop = len(lattice.peers)
    if move.legs[0] and uniform(random) < mix.peer:
        start = lattice.peers_start[move.asset[move.legs[0] - 1]]
        stop = lattice.peers_stop[move.asset[move.legs[0] - 1]]
    if opening:
        if len(lattice.owned) and uniform(random) < 0.5:
            return lattice.owned[below(random, len(lattice.owned))]
        return lattice.peers[start + below(random, stop - start)]
    asset = 0
    for _ in range(mix.peer_tries):
        asset = point.active[below(random, active)]
        if start <= lattice.peers_start[asset] < stop and not _is_moved(move, asset):
            break
    return asset


@inlined
def _rest(lattice: Lattice, point: Point, random: State) -> tuple[int, int, float]:
    """An asset that is sold in full or goes back to its holding, with its piece and count."""
    active = point.active_count[0]
    place = below(random, active + len(lattice.owned))
    if place < active:
        asset = point.active[place]
    elif len(lattice.owned):
        asset = lattice.owned[place - active]
    else:
        asset = lattice.movable[0]
    wanted = 0.0
    if place < active or point.counts[asset] == 0:
        wanted = lattice.kept[asset]
    piece, count = nearest(lattice, asset, wanted, -np.inf, np.inf)
    return asset, piece, count


@inlined
def _stride(
    lattice: Lattice, point: Point, random: State, asset: int, stride: float
) -> tuple[int, float]:
    """The piece and count after a step up or down, of at least a lot and at most about `stride`."""
    now = point.counts[asset]
    share = 2 * uniform(random) - 1
    lots = 1 + np.floor(abs(share) ** 3 * (LEAST_STRIDE_LOTS + stride / lattice.steps[asset]))
    if share > 0:
        return nearest(lattice, asset, now + lots, now, np.inf)
    return nearest(lattice, asset, now - lots, -np.inf, now)


@inlined
def _pay(
    lattice: Lattice, sums: Sums, point: Point, move: Move, random: State, mix: Mix, opening: bool
) -> tuple[int, int, float]:
    """An asset, piece and count that bring the money spent back to about what it was.

    A few assets are tried for one whose lots leave the cash within its limits.
    """
    floor = sums.floor[SPENT]
    ceiling = sums.ceiling[SPENT]
    aim = min(max(point.totals[SPENT], floor), ceiling)
    asset = piece = 0
    count = 0.0
    for _ in range(mix.payer_tries):
        asset = _pick(lattice, point, move, random, mix, opening)
        step = lattice.steps[asset]
        now = point.counts[asset]
        others = move.totals[SPENT] - term(sums, point.piece[asset], SPENT, now * step)
        wanted = now + (aim - move.totals[SPENT]) / step
        # The second pass corrects for rounding and for the costs of this leg.
        for _ in range(2):
            piece, count = nearest(lattice, asset, wanted, -np.inf, np.inf)
            spent = others + term(sums, piece, SPENT, count * step)
            if spent > ceiling:
                wanted = count - np.ceil((spent - ceiling) / step)
            elif spent < floor:
                wanted = count + np.ceil((floor - spent) / step)
            else:
                return asset, piece, count
    return asset, piece, count


@inner
def place_all(lattice: Lattice, point: Point) -> None:
    """Move each count to the nearest that is allowed, and find its piece."""
    for asset in range(len(point.counts)):
        piece, count = nearest(lattice, asset, point.counts[asset], -np.inf, np.inf)
        point.piece[asset] = piece
        point.counts[asset] = count
