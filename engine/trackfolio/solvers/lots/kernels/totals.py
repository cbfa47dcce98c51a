"""A portfolio's totals and score, and how a move changes them."""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.solvers.jit.compile import inlined, inner
from trackfolio.solvers.jit.loss import exact_loss
from trackfolio.solvers.lots.kernels.records import (
    CURVATURE,
    NO_SET,
    OFFSET,
    OUTSIDE,
    RIDGE,
    SLOPE,
    Lattice,
    Move,
    Point,
    Sums,
)


@inlined
def term(sums: Sums, piece: int, total: int, weight: float) -> float:
    """What an asset with this weight, on this piece, adds to one of the first run of totals."""
    terms = sums.terms
    slope = terms[piece, SLOPE, total] + terms[piece, CURVATURE, total] * weight
    return terms[piece, OFFSET, total] + slope * weight


@inlined
def copy(source: Floats, target: Floats) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@inner
def total_up(lattice: Lattice, sums: Sums, point: Point) -> None:
    """Work out the rest of a point from its counts and pieces, free of any earlier rounding."""
    totals = point.totals
    quadratic = sums.terms.shape[2]
    first_risk = quadratic + sums.coefficients.shape[1]
    copy(sums.constants, totals)
    for t in range(len(sums.target)):
        point.residuals[t] = -sums.target[t]
    for each in range(len(point.set_sizes)):
        point.set_sizes[each] = 0.0
    for asset in range(len(point.counts)):
        weight = point.counts[asset] * lattice.steps[asset]
        for k in range(quadratic):
            totals[k] += term(sums, point.piece[asset], k, weight)
        for cap in range(len(sums.risk_diagonal)):
            distance = weight - sums.risk_centre[cap, asset]
            totals[first_risk + cap] += sums.risk_diagonal[cap, asset] * distance * distance
        if weight == 0:
            continue
        for row in range(sums.coefficients.shape[1]):
            totals[quadratic + row] += sums.coefficients[asset, row] * weight
        for t in range(len(sums.target)):
            point.residuals[t] += sums.columns[asset, t] * weight
        if sums.set_of[asset] != NO_SET:
            point.set_sizes[sums.set_of[asset]] += abs(weight)
    for size in point.set_sizes:
        totals[sums.large] += size * (size > sums.level)
    for cap in range(len(sums.risk_diagonal)):
        for t in range(sums.risk_start[cap], sums.risk_start[cap + 1]):
            totals[first_risk + cap] += point.residuals[t] * point.residuals[t]


@inlined
def add_leg(
    lattice: Lattice, sums: Sums, point: Point, move: Move, asset: int, piece: int, count: float
) -> None:
    """Give one more asset a new count. The move's totals follow, but for the risk caps'."""
    leg = move.legs[0]
    old = point.counts[asset] * lattice.steps[asset]
    new = count * lattice.steps[asset]
    old_piece = point.piece[asset]
    quadratic = sums.terms.shape[2]
    for k in range(quadratic):
        move.totals[k] += term(sums, piece, k, new) - term(sums, old_piece, k, old)
    for row in range(sums.coefficients.shape[1]):
        move.totals[quadratic + row] += sums.coefficients[asset, row] * (new - old)
    if sums.set_of[asset] != NO_SET:
        before = point.set_sizes[sums.set_of[asset]]
        for earlier in range(leg):
            other = move.asset[earlier]
            if sums.set_of[other] == sums.set_of[asset]:
                growth = abs(move.counts[earlier]) - abs(point.counts[other])
                before += growth * lattice.steps[other]
        after = before + abs(new) - abs(old)
        move.totals[sums.large] += after * (after > sums.level) - before * (before > sums.level)
    move.asset[leg] = asset
    move.counts[leg] = count
    move.piece[leg] = piece
    move.legs[0] = leg + 1


@inlined
def complete(lattice: Lattice, sums: Sums, point: Point, move: Move) -> None:
    """Work out a move's residuals and its risk caps' totals, which take most of its time."""
    first_risk = len(move.totals) - len(sums.risk_diagonal)
    copy(point.residuals, move.residuals)
    for leg in range(move.legs[0]):
        asset = move.asset[leg]
        old = point.counts[asset] * lattice.steps[asset]
        new = move.counts[leg] * lattice.steps[asset]
        for t in range(len(move.residuals)):
            move.residuals[t] += sums.columns[asset, t] * (new - old)
        for cap in range(len(sums.risk_diagonal)):
            squares = (new - old) * (new + old - 2 * sums.risk_centre[cap, asset])
            move.totals[first_risk + cap] += sums.risk_diagonal[cap, asset] * squares
    for cap in range(len(sums.risk_diagonal)):
        before = point.residuals[sums.risk_start[cap] : sums.risk_start[cap + 1]]
        after = move.residuals[sums.risk_start[cap] : sums.risk_start[cap + 1]]
        growth = 0.0
        for t in range(len(after)):
            growth += (after[t] - before[t]) * (after[t] + before[t])
        move.totals[first_risk + cap] += growth


@inlined
def score_of(sums: Sums, move: Move) -> float:
    """`Problem.score` after a complete move."""
    inside = exact_loss(sums.loss, move.residuals, move.periods) + move.totals[RIDGE]
    if sums.root == 2:
        inside = np.sqrt(max(inside, 0.0))
    elif sums.root != 1:
        inside = max(inside, 0.0) ** (1 / sums.root)
    return sums.scale * inside + move.totals[OUTSIDE]


@inlined
def penalty_of(sums: Sums, totals: Floats, penalties: Floats, stop: int) -> float:
    """The sum, over the totals before `stop`, of the penalty times the distance past a limit."""
    penalty = 0.0
    for k in range(stop):
        beyond = max(sums.floor[k] - totals[k], totals[k] - sums.ceiling[k])
        penalty += penalties[k] * max(beyond, 0.0)
    return penalty


@inner
def take(lattice: Lattice, sums: Sums, point: Point, move: Move) -> None:
    """Make a complete move."""
    copy(move.totals, point.totals)
    copy(move.residuals, point.residuals)
    for leg in range(move.legs[0]):
        asset = move.asset[leg]
        if sums.set_of[asset] != NO_SET:
            growth = abs(move.counts[leg]) - abs(point.counts[asset])
            point.set_sizes[sums.set_of[asset]] += growth * lattice.steps[asset]
        point.counts[asset] = move.counts[leg]
        point.piece[asset] = move.piece[leg]
        list_if_active(lattice, point, asset)


@inner
def list_if_active(lattice: Lattice, point: Point, asset: int) -> None:
    """Keep a movable asset in `point.active` just if it is not at rest."""
    place = point.place[asset]
    at_rest = lattice.is_rest[point.piece[asset]]
    if place < 0 and not at_rest:
        point.place[asset] = point.active_count[0]
        point.active[point.active_count[0]] = asset
        point.active_count[0] += 1
    elif place >= 0 and at_rest:
        point.active_count[0] -= 1
        last = point.active[point.active_count[0]]
        point.active[place] = last
        point.place[last] = place
        point.place[asset] = -1
