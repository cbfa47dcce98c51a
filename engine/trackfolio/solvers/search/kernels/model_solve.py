"""The weight solve on the quadratic model, which takes its Hessian from the tableau."""

from typing import NamedTuple

import numpy as np

from trackfolio.solvers.jit.blas import add_scaled, dot_rows
from trackfolio.solvers.jit.compile import inner, whole
from trackfolio.solvers.search.kernels.active_set import BROKEN, FORWARD, REVERSE, sweep
from trackfolio.solvers.search.kernels.points import set_weight
from trackfolio.solvers.search.kernels.programme import solve_programme
from trackfolio.solvers.search.kernels.records import (
    NONE,
    PENALTY,
    VALUE,
    VIOLATION,
    Pieces,
    Point,
    Programme,
    Tableau,
)


class Exchange(NamedTuple):
    """How a point's assets differ from the tableau's."""

    slot: int  # the tableau's slot that was emptied, or NONE
    asset: int  # the asset that was taken up, or NONE
    factorised: bool  # whether the tableau's inverse is up to date, or only its rows


@inner
def solve_on_model(
    pieces: Pieces, tableau: Tableau, point: Point, programme: Programme, exchange: Exchange
) -> float:
    """Solve the point's K weights on the model, and set and return the model's VALUE."""
    count = point.count[0]
    count_before = count + (exchange.slot != NONE) - (exchange.asset != NONE)
    for slot in range(count):
        set_weight(pieces, point, slot, point.weight[slot])
    _gather_hessian(pieces, tableau, point, programme, exchange)
    if exchange.factorised:
        _update_inverse(tableau, count_before, exchange, programme)
    dot_rows(programme.gradient, programme.hessian, point.weight, count, count)
    for slot in range(count):
        programme.gradient[slot] += tableau.linear[pieces.asset[point.piece[slot]]]
    solve_programme(pieces, point, programme, exchange.factorised)

    violation = 0.0
    for index in range(count, count + len(pieces.lower)):
        if abs(programme.state[index]) == BROKEN:
            level = programme.level[index]
            violation += max(level - programme.upper[index], programme.lower[index] - level)
    product = programme.gradient
    dot_rows(product, programme.hessian, programme.solution, count, count)
    value = 0.0
    for slot in range(count):
        piece = point.piece[slot]
        slope = 0.5 * product[slot] + tableau.linear[pieces.asset[piece]] + pieces.slope[piece]
        point.weight[slot] = programme.solution[slot]
        value += slope * point.weight[slot] + pieces.offset[piece]
    point.figures[VIOLATION] = violation
    point.figures[VALUE] = value + PENALTY * violation
    return point.figures[VALUE]


@inner
def _gather_hessian(
    pieces: Pieces, tableau: Tableau, point: Point, programme: Programme, exchange: Exchange
) -> None:
    """The K x K part of G that the point holds, from the tableau's rows."""
    count = point.count[0]
    hessian = programme.hessian
    assets = programme.state  # free until the programme is solved
    for slot in range(count):
        assets[slot] = pieces.asset[point.piece[slot]]
    newcomer = NONE
    if exchange.asset != NONE:
        newcomer = count - 1 if exchange.slot == NONE else exchange.slot
    for slot in range(count):
        if slot == newcomer:
            continue
        # After a plain drop, the tableau's last slot has moved into the gap.
        index = count + 1 if slot == exchange.slot else slot + 1
        source = tableau.rows[index]
        row = hessian[slot]
        for other in range(count):
            row[other] = source[np.uint64(assets[other])]
    if not exchange.factorised:
        # The rows are float32, and a fresh inverse needs exact symmetry.
        for slot in range(count):
            for other in range(slot):
                hessian[slot, other] = hessian[other, slot]
    if newcomer != NONE:
        for slot in range(count):
            hessian[newcomer, slot] = hessian[slot, newcomer]
        hessian[newcomer, newcomer] = tableau.diagonal[exchange.asset]


@inner
def _update_inverse(tableau: Tableau, count: int, exchange: Exchange, programme: Programme) -> None:
    """The Hessian's inverse after the exchange, from the tableau's on `count` assets, in O(K^2)."""
    table = programme.table
    scratch = programme.scratch
    size = count + 1
    for index in range(size):
        row = table[index]
        source = tableau.inverse[index]
        for other in range(size):
            row[other] = -source[other]
    asset = exchange.asset
    if asset != NONE:
        loading = scratch
        for index in range(size):
            loading[index] = 0.0
        for index in range(size):
            add_scaled(loading, tableau.inverse[index], tableau.rows[index, asset], size)
        pivot = np.float64(tableau.diagonal[asset])
        for index in range(size):
            table[size, index] = loading[index]
            table[index, size] = loading[index]
            pivot -= loading[index] * tableau.rows[index, asset]
        table[size, size] = max(pivot, 0.5 * tableau.ridge[asset])
        size += 1
        sweep(table, size, size - 1, FORWARD, scratch)
    # The programme takes the budget as one of its rows, so that border is swept out.
    sweep(table, size, whole(0), REVERSE, scratch)
    last = size - 1
    if exchange.slot != NONE:
        gone = exchange.slot + 1
        sweep(table, size, gone, REVERSE, scratch)
        for index in range(size):
            table[gone, index] = table[last, index]
        for index in range(size):
            table[index, gone] = table[index, last]
        last -= 1
    for slot in range(last):
        row = programme.inverse[slot]
        source = table[slot + 1, 1:]
        for other in range(last):
            row[other] = -source[other]
