"""The tableau: the quadratic model that prices moves, kept up to date in O(K N) a move.

With A the held part of the model's Hessian G, bordered by the budget, the tableau holds A^-1, the
loadings A^-1 G[held, :] and the Schur complements diag(G) - G[held, :]' A^-1 G[held, :]. Only K
rows of G are needed.
"""

import numpy as np

from trackfolio.data.arrays import Ints
from trackfolio.solvers.jit.arrays import Singles
from trackfolio.solvers.jit.blas import (
    add_scaled,
    combine_rows,
    dot_rows,
    dot_rows_twice,
    multiply,
    multiply_transposed,
)
from trackfolio.solvers.jit.compile import inner
from trackfolio.solvers.search.kernels.active_set import FORWARD, sweep
from trackfolio.solvers.search.kernels.objective import LEAST_CURVATURE
from trackfolio.solvers.search.kernels.records import NONE, Objective, Pieces, Point, Tableau

# Added to G's diagonal: above float32's rounding, so that G stays definite. The first is a share.
RELATIVE_JITTER = 2e-6
ABSOLUTE_JITTER = 1e-7
# A product for more rows of G than this is cut up, so that a stop is seen in good time.
ROWS_AT_ONCE = 160


@inner
def reset_diagonal(objective: Objective, pieces: Pieces, tableau: Tableau, outer: float) -> None:
    """Start a new G from `tableau.curvature`, in O(N T). `outer` is the slope of the root."""
    curvature = tableau.curvature
    total_curvature = LEAST_CURVATURE
    for t in range(len(curvature)):
        total_curvature += curvature[t]
    for asset in range(len(objective.singles)):
        column = objective.singles[asset]
        square = np.float32(0)
        total = np.float32(0)
        for t in range(len(column)):
            weighted = curvature[t] * column[t]
            square += weighted * column[t]
            total += weighted
        ridge = 2 * (outer * objective.ridge[asset] + pieces.impact[asset])
        ridge += RELATIVE_JITTER * square + ABSOLUTE_JITTER
        diagonal = square + ridge
        if objective.loss.tail:
            diagonal -= total**2 / total_curvature
        tableau.ridge[asset] = ridge
        tableau.diagonal[asset] = diagonal
    for place in range(len(tableau.cached)):
        tableau.cached[place] = NONE


@inner
def fetch_rows(
    objective: Objective, pieces: Pieces, tableau: Tableau, point: Point, stop: Ints
) -> None:
    """The K held rows of G, one by one through the cache."""
    for slot in range(point.count[0]):
        if not stop[0]:
            _fetch_row(objective, tableau, pieces.asset[point.piece[slot]], slot + 1)


@inner
def compute_rows(
    objective: Objective, pieces: Pieces, tableau: Tableau, point: Point, stop: Ints
) -> None:
    """The K held rows of G, by a matrix product in O(K N T)."""
    count = point.count[0]
    assets, length = objective.singles.shape
    weighted = tableau.period_scratch
    for slot in range(count):
        _weigh_column(objective, tableau, pieces.asset[point.piece[slot]], weighted[slot])
    for first in range(0, count, ROWS_AT_ONCE):
        if not stop[0]:
            rows = tableau.rows[first + 1 :]
            height = min(count - first, ROWS_AT_ONCE)
            multiply_transposed(rows, weighted[first:], objective.singles, height, assets, length)
    for slot in range(count):
        asset = pieces.asset[point.piece[slot]]
        tableau.rows[slot + 1, asset] = tableau.diagonal[asset]


@inner
def dot_columns(
    objective: Objective, tableau: Tableau, by_period: Singles, out: Singles, entering: int
) -> None:
    """out (N) = columns @ by_period. The same pass caches the row of G of `entering`, or of NONE.

    On a large problem a step's time goes into reading the N x T columns, so it reads them once.
    """
    place = entering % len(tableau.cached)
    if entering == NONE or tableau.cached[place] == entering:
        assets, length = objective.singles.shape
        dot_rows(out, objective.singles, by_period, assets, length)
        return
    weighted = tableau.period_scratch[0]
    _weigh_column(objective, tableau, entering, weighted)
    dot_rows_twice((out, tableau.cache[place]), objective.singles, (by_period, weighted))
    tableau.cache[place, entering] = tableau.diagonal[entering]
    tableau.cached[place] = entering


@inner
def factorise(pieces: Pieces, tableau: Tableau, point: Point, stop: Ints) -> None:
    """The inverse, loadings and Schur complements from the rows, in O(K^2 N)."""
    size = point.count[0] + 1
    assets = len(pieces.must_hold)
    inverse = tableau.inverse
    inverse[0, 0] = 0.0
    for index in range(1, size):
        asset = pieces.asset[point.piece[index - 1]]
        for other in range(index + 1):
            inverse[index, other] = -tableau.rows[other, asset]
            inverse[other, index] = -tableau.rows[other, asset]
    for index in range(size - 1, -1, -1):  # the budget last, since its pivot starts at 0
        if stop[0]:
            return
        sweep(inverse, size, index, FORWARD, tableau.scratch)
    single_inverse = tableau.square_scratch
    for index in range(size):
        for other in range(size):
            single_inverse[index, other] = inverse[index, other]
    multiply(tableau.loadings, single_inverse, tableau.rows, size, assets, size)
    schur = tableau.schur
    for asset in range(assets):
        schur[asset] = tableau.diagonal[asset]
    for index in range(size):
        row = tableau.rows[index]
        loadings = tableau.loadings[index]
        for asset in range(assets):
            schur[asset] -= row[asset] * loadings[asset]


@inner
def add_asset(objective: Objective, tableau: Tableau, count: int, asset: int) -> None:
    """Border the tableau of `count` held assets with one more: a rank-one update in O(K N)."""
    size = count + 1
    assets = len(objective.singles)
    inverse = tableau.inverse
    _fetch_row(objective, tableau, asset, size)
    # The newcomer's own loadings, in float64: those of the tableau would spoil the inverse.
    loading = tableau.scratch
    for index in range(size):
        loading[index] = 0.0
    for index in range(size):
        add_scaled(loading, inverse[index], tableau.rows[index, asset], size)
    single_loading = tableau.square_scratch[0]
    pivot = np.float64(tableau.diagonal[asset])
    for index in range(size):
        pivot -= loading[index] * tableau.rows[index, asset]
        single_loading[index] = loading[index]
    pivot = max(pivot, 0.5 * tableau.ridge[asset])

    new_row = tableau.rows[size]
    new_loadings = tableau.loadings[size]
    combine_rows(new_loadings, tableau.rows, single_loading, size, assets)
    scale = np.float32(1 / pivot)
    for other in range(assets):
        unexplained = new_row[other] - new_loadings[other]
        new_loadings[other] = unexplained * scale
        tableau.schur[other] -= unexplained * unexplained * scale
    for index in range(size):
        add_scaled(tableau.loadings[index], new_loadings, -loading[index], assets)
        add_scaled(inverse[index], loading, loading[index] / pivot, size)
    for index in range(size):
        inverse[index, size] = -loading[index] / pivot
        inverse[size, index] = -loading[index] / pivot
    inverse[size, size] = 1 / pivot


@inner
def drop_slot(tableau: Tableau, count: int, slot: int) -> None:
    """Take a slot out of the tableau of `count` held assets, in O(K N). The last fills the gap."""
    size = count + 1
    gone = slot + 1
    assets = len(tableau.schur)
    inverse = tableau.inverse
    gone_loadings = tableau.loadings[gone]
    scale = 1 / max(inverse[gone, gone], 1e-12)
    for index in range(size):
        if index != gone:
            factor = -inverse[gone, index] * scale
            add_scaled(tableau.loadings[index], gone_loadings, factor, assets)
            add_scaled(inverse[index], inverse[gone], factor, size)
    gone_row = tableau.rows[gone]
    last_row = tableau.rows[count]
    last_loadings = tableau.loadings[count]
    for asset in range(assets):
        tableau.schur[asset] += gone_loadings[asset] * gone_loadings[asset] * np.float32(scale)
        gone_loadings[asset] = last_loadings[asset]
        gone_row[asset] = last_row[asset]
    for index in range(size):
        inverse[gone, index] = inverse[count, index]
    for index in range(size):
        inverse[index, gone] = inverse[index, count]


@inner
def _weigh_column(objective: Objective, tableau: Tableau, asset: int, out: Singles) -> None:
    """out (T) = curvature * the asset's column, which is centred first for a tail's shift."""
    column = objective.singles[asset]
    curvature = tableau.curvature
    mean = np.float32(0)
    if objective.loss.tail:
        total_curvature = np.float32(LEAST_CURVATURE)
        for t in range(len(out)):
            mean += curvature[t] * column[t]
            total_curvature += curvature[t]
        mean /= total_curvature
    for t in range(len(out)):
        out[t] = curvature[t] * (column[t] - mean)


@inner
def _fetch_row(objective: Objective, tableau: Tableau, asset: int, index: int) -> None:
    """Put the asset's row of G at `index`: in O(N) from the cache, and otherwise in O(N T)."""
    assets, length = objective.singles.shape
    place = asset % len(tableau.cached)
    cached = tableau.cache[place]
    if tableau.cached[place] != asset:
        weighted = tableau.period_scratch[0]
        _weigh_column(objective, tableau, asset, weighted)
        dot_rows(cached, objective.singles, weighted, assets, length)
        cached[asset] = tableau.diagonal[asset]
        tableau.cached[place] = asset
    row = tableau.rows[index]
    for other in range(assets):
        row[other] = cached[other]
