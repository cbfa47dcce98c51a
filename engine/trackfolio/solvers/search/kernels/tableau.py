"""The quadratic model that prices moves, kept up to date in O(K N) a move.

With A the held part of G bordered by the budget, the tableau holds A^-1, the loadings
A^-1 G[held, :] and the Schur complements diag(G) - G[held, :]' A^-1 G[held, :]. Only K rows of G
are needed.
"""

import numpy as np

from trackfolio.solvers.search.kernels.native import (
    add_scaled,
    combine_rows,
    dot_rows,
    inner,
    multiply,
    multiply_transposed,
)
from trackfolio.solvers.search.kernels.programme import sweep
from trackfolio.solvers.search.kernels.records import (
    Loss,
    Pieces,
    Point,
    Programme,
    Singles,
    Tableau,
)

# Added to G's diagonal, as a share of it: above float32's rounding, so that G stays definite.
JITTER = 2e-6


@inner
def _weigh(loss: Loss, tableau: Tableau, asset: int, out: Singles) -> None:
    column, curvature = loss.singles[asset], tableau.curvature
    mean = np.float32(0)
    if loss.tail:
        stiffness = np.float32(1e-12)
        for t in range(len(out)):
            mean += curvature[t] * column[t]
            stiffness += curvature[t]
        mean /= stiffness
    for t in range(len(out)):
        out[t] = curvature[t] * (column[t] - mean)


@inner
def reweigh(loss: Loss, pieces: Pieces, tableau: Tableau, outer: float) -> None:
    """Start a new G = columns diag(tableau.curvature) columns' plus the ridge and impact."""
    curvature, stiffness = tableau.curvature, 1e-12
    for t in range(len(curvature)):
        stiffness += curvature[t]
    for asset in range(len(loss.singles)):
        column, square, mean = loss.singles[asset], np.float32(0), np.float32(0)
        for t in range(len(column)):
            weighted = curvature[t] * column[t]
            square += weighted * column[t]
            mean += weighted
        extra = 2 * (outer * loss.ridge[asset] + pieces.impact[asset]) + JITTER * square + 1e-7
        tableau.extra[asset] = extra
        tableau.diagonal[asset] = square + extra - (mean**2 / stiffness if loss.tail else 0.0)
    for place in range(len(tableau.cached)):
        tableau.cached[place] = -1


@inner
def _fetch_row(loss: Loss, tableau: Tableau, asset: int, index: int) -> None:
    assets, length = loss.singles.shape
    place = asset % len(tableau.cached)
    cached, row = tableau.cache[place], tableau.rows[index]
    if tableau.cached[place] != asset:
        _weigh(loss, tableau, asset, tableau.block[0])
        dot_rows(cached, loss.singles, tableau.block[0], assets, length)
        cached[asset], tableau.cached[place] = tableau.diagonal[asset], asset
    for other in range(assets):
        row[other] = cached[other]


@inner
def fill_rows(
    loss: Loss, pieces: Pieces, tableau: Tableau, point: Point, work: Programme, cached: bool
) -> None:
    """The held rows of G: from the cache, or in one matrix product."""
    count, (assets, length) = point.count[0], loss.singles.shape
    for slot in range(count):
        asset = pieces.asset[point.piece[slot]]
        if cached and not work.stop[0]:
            _fetch_row(loss, tableau, asset, slot + 1)
        else:
            _weigh(loss, tableau, asset, tableau.block[slot])
    if not cached:
        for first in range(0, count, 160):
            if not work.stop[0]:
                rows, block = tableau.rows[first + 1 :], tableau.block[first:]
                multiply_transposed(
                    rows, block, loss.singles, min(count - first, 160), assets, length
                )
        for slot in range(count):
            asset = pieces.asset[point.piece[slot]]
            tableau.rows[slot + 1, asset] = tableau.diagonal[asset]


@inner
def factorise(pieces: Pieces, tableau: Tableau, point: Point, work: Programme) -> None:
    """Everything else, from the rows. This also clears the rounding error of updates."""
    size, assets = point.count[0] + 1, len(pieces.must_hold)
    inverse = tableau.inverse
    inverse[0, 0] = 0.0
    for index in range(1, size):
        asset = pieces.asset[point.piece[index - 1]]
        for other in range(index + 1):
            inverse[index, other] = inverse[other, index] = -tableau.rows[other, asset]
    for index in range(size - 1, -1, -1):
        if work.stop[0]:
            return
        sweep(inverse, size, index, 1.0, tableau.spare)
    for index in range(size):
        for other in range(size):
            tableau.small[index, other] = inverse[index, other]
    multiply(tableau.loadings, tableau.small, tableau.rows, size, assets, size)
    schur = tableau.schur
    for asset in range(assets):
        schur[asset] = tableau.diagonal[asset]
    for index in range(size):
        row, loading = tableau.rows[index], tableau.loadings[index]
        for asset in range(assets):
            schur[asset] -= row[asset] * loading[asset]


@inner
def take_up(loss: Loss, tableau: Tableau, count: int, asset: int) -> None:
    """Border the tableau of `count` held assets with one more."""
    size, assets = count + 1, len(loss.singles)
    inverse, loading, singles = tableau.inverse, tableau.vector, tableau.small[0]
    _fetch_row(loss, tableau, asset, size)
    for index in range(size):
        loading[index] = 0.0
    for index in range(size):
        add_scaled(loading, inverse[index], tableau.rows[index, asset], size)
    pivot = np.float64(tableau.diagonal[asset])
    for index in range(size):
        pivot -= loading[index] * tableau.rows[index, asset]
        singles[index] = loading[index]
    pivot = max(pivot, 0.5 * tableau.extra[asset])
    new, row, schur = tableau.loadings[size], tableau.rows[size], tableau.schur
    combine_rows(new, tableau.rows, singles, size, assets)
    scale = np.float32(1 / pivot)
    for other in range(assets):
        unexplained = row[other] - new[other]
        new[other] = unexplained * scale
        schur[other] -= unexplained * unexplained * scale
    for index in range(size):
        add_scaled(tableau.loadings[index], new, -loading[index], assets)
        add_scaled(inverse[index], loading, loading[index] / pivot, size)
    for index in range(size):
        inverse[index, size] = inverse[size, index] = -loading[index] / pivot
    inverse[size, size] = 1 / pivot


@inner
def give_up(tableau: Tableau, count: int, slot: int) -> None:
    """Take a slot out of the tableau of `count` held assets. The last one moves into its place."""
    size, gone, assets = count + 1, slot + 1, len(tableau.schur)
    inverse, schur, leaving = tableau.inverse, tableau.schur, tableau.loadings[gone]
    scale = 1 / max(inverse[gone, gone], 1e-12)
    for index in range(size):
        if index != gone:
            factor = -inverse[gone, index] * scale
            add_scaled(tableau.loadings[index], leaving, factor, assets)
            add_scaled(inverse[index], inverse[gone], factor, size)
    last, row, last_row = tableau.loadings[count], tableau.rows[gone], tableau.rows[count]
    for asset in range(assets):
        schur[asset] += leaving[asset] * leaving[asset] * np.float32(scale)
        leaving[asset], row[asset] = last[asset], last_row[asset]
    for index in range(size):
        inverse[gone, index] = inverse[count, index]
    for index in range(size):
        inverse[index, gone] = inverse[index, count]
