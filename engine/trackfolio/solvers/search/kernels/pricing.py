"""Prices every swap, addition, drop and change of piece in O(1) each.

Constraints enter through their multipliers, so on a quadratic objective a price is a lower bound
on what the move adds. With H the tableau's inverse, B its loadings and s its Schur complements,
emptying slot i and taking up t of piece p, of asset j, is priced at

    (w_i - B_ij t)^2 / (2 H_ii) + s_j t^2 / 2 + reduced_p t + fixed_p + exit_i

at the best t within the piece.
"""

import numpy as np

from trackfolio.solvers.search.kernels.native import inlined, inner
from trackfolio.solvers.search.kernels.records import Moves, Pieces, Point, Singles, Tableau

HALF, NEVER = np.float32(0.5), np.float32(np.inf)


@inner
def _reduce_costs(pieces: Pieces, tableau: Tableau, point: Point, moves: Moves) -> None:
    """Each piece's Lagrangian slope and fixed cost, and each slot's exit cost."""
    bend = np.float32(2 * point.dual[pieces.curved] if pieces.curved >= 0 else 0.0)
    budget = point.dual[0]
    for run in range(len(pieces.runs)):
        first, asset, length = pieces.runs[run, 0], pieces.runs[run, 1], pieces.runs[run, 2]
        reduced, fixed, schur = moves.reduced[first:], moves.fixed[first:], moves.schur[first:]
        slope, offset, curve = pieces.slope[first:], pieces.offset[first:], pieces.curve[asset:]
        gradient, left, floor = moves.gradient[asset:], tableau.schur[asset:], tableau.extra[asset:]
        for k in range(length):
            reduced[k] = gradient[k] + slope[k] + budget
        for k in range(length):
            fixed[k] = offset[k]
        for k in range(length):
            schur[k] = max(left[k], floor[k]) + bend * np.float32(curve[k])
    for row in range(1, len(pieces.lower)):
        dual = point.dual[row]
        if dual != 0:
            for piece in range(len(pieces.asset)):
                moves.reduced[piece] += dual * pieces.coefficients[row, piece]
            if row < len(pieces.shifts):
                for piece in range(len(pieces.asset)):
                    moves.fixed[piece] += dual * pieces.shifts[row, piece]
    for slot in range(point.count[0]):
        held, weight = point.piece[slot], point.weight[slot]
        bent = 0.5 * bend * pieces.curve[pieces.asset[held]] * weight**2
        moves.exits[slot] = bent - point.reduced[slot] * weight - moves.fixed[held]
        # The weight solve knows a held asset's slope better than the float32 gradient does.
        error = point.reduced[slot] - moves.reduced[held]
        other = pieces.sibling[held]
        while moves.gate[other] != -NEVER:
            moves.reduced[other] += error
            moves.gate[other] = -NEVER
            other = pieces.sibling[other]


@inlined
def _stiffness(tableau: Tableau, count: int, slot: int) -> float:
    """1 / H_ii. The budget alone fixes a lone asset's weight, which a large number stands for."""
    return 1 / max(tableau.inverse[slot + 1, slot + 1], 1e-4 if count == 1 else 1e-12)


@inlined
def _offer(moves: Moves, most: int, slot: int, piece: int, price: float) -> None:
    """Keep the `most` lowest prices, in order."""
    place = most - 1
    if not price < moves.price[place]:
        return
    while place and moves.price[place - 1] > price:
        moves.price[place], moves.slot[place] = moves.price[place - 1], moves.slot[place - 1]
        moves.piece[place] = moves.piece[place - 1]
        place -= 1
    moves.price[place], moves.slot[place], moves.piece[place] = price, slot, piece


@inlined
def _entry_cost(
    moves: Moves,
    piece: np.uint64 | int,
    loading: np.float32,
    weight: np.float32,
    stiffness: np.float32,
) -> np.float32:
    """What taking up a piece adds to the price of emptying a slot; NEVER if it stays at 0."""
    pull = stiffness * loading
    slope, bend = moves.reduced[piece] - pull * weight, moves.schur[piece] + pull * loading
    amount = min(max(-slope / bend, moves.low[piece]), moves.high[piece])
    return amount * (slope + HALF * bend * amount) if amount != 0 else NEVER


@inner
def _lower_costs(moves: Moves, loadings: Singles, first: int, length: int, slot: int) -> None:
    """Lower each piece's best price, in one run of pieces, to its price for this slot."""
    weight, stiffness, drop = moves.slots[slot, 0], moves.slots[slot, 1], moves.slots[slot, 2]
    for k in range(length):
        piece = np.uint64(first + k)
        cost = drop + _entry_cost(moves, piece, loadings[k], weight, stiffness)
        moves.costs[piece] = min(moves.costs[piece], cost)


@inner
def _price_changes(pieces: Pieces, point: Point, moves: Moves, most: int, slot: int) -> None:
    """Offer each move of a held asset to another of its pieces."""
    held, weight, stiffness = point.piece[slot], point.weight[slot], moves.slots[slot + 1, 1]
    piece = pieces.sibling[held]
    while piece != held:
        if pieces.key[piece] != pieces.key[held]:
            amount = weight - moves.reduced[piece] / stiffness
            amount = min(max(amount, pieces.low[piece]), pieces.high[piece])
            price = moves.exits[slot] + moves.fixed[piece] + moves.reduced[piece] * amount
            _offer(moves, most, slot, piece, price + 0.5 * stiffness * (amount - weight) ** 2)
        piece = pieces.sibling[piece]


@inner
def _price_entries(pieces: Pieces, tableau: Tableau, count: int, moves: Moves, most: int) -> None:
    """Offer the cheapest swaps and additions: find the best pieces, then their best slots."""
    costs = moves.costs
    for piece in range(len(costs)):
        costs[piece] = NEVER
    for index in range(count + 1):
        if moves.slots[index, 2] < NEVER:
            for run in range(len(pieces.runs)):
                loadings = tableau.loadings[index, pieces.runs[run, 1] :]
                _lower_costs(moves, loadings, pieces.runs[run, 0], pieces.runs[run, 2], index)
    for piece in range(len(costs)):
        cost = costs[piece] + moves.fixed[piece]
        if cost < moves.price[most - 1] and cost < moves.gate[piece]:
            _offer(moves, most, -1, piece, np.float64(cost))
    for place in range(most):
        moves.shortlist[place] = moves.piece[place] if moves.price[place] < np.inf else -1
        moves.price[place] = np.inf
    for place in range(most):
        piece = moves.shortlist[place]
        for index in range(count + 1 if piece >= 0 else 0):
            weight, stiffness = moves.slots[index, 0], moves.slots[index, 1]
            loading = tableau.loadings[index, pieces.asset[piece]]
            cost = moves.slots[index, 2] + _entry_cost(moves, piece, loading, weight, stiffness)
            cost += moves.fixed[piece]
            if cost < moves.price[most - 1] and cost < moves.gate[piece]:
                _offer(moves, most, index - 1, piece, np.float64(cost))


@inner
def price_moves(
    pieces: Pieces,
    tableau: Tableau,
    point: Point,
    moves: Moves,
    most: int,
    step: int,
    aspiration: float,
) -> int:
    """List the `most` cheapest moves. A tabu asset may enter if priced under `aspiration`."""
    count, slots = point.count[0], moves.slots
    crowded = count > pieces.max_count
    for piece in range(len(pieces.asset)):
        moves.gate[piece] = (
            max(aspiration, -1e30) if moves.tabu[pieces.asset[piece]] > step else NEVER
        )
    _reduce_costs(pieces, tableau, point, moves)
    for place in range(most):
        moves.price[place] = np.inf
    slots[0, 2] = 0 if count < pieces.max_count else NEVER
    for slot in range(count):
        asset, weight = pieces.asset[point.piece[slot]], point.weight[slot]
        stiffness = _stiffness(tableau, count, slot)
        free = not pieces.must_hold[asset] and (crowded or moves.tabu[asset] <= step)
        slots[slot + 1, 0], slots[slot + 1, 1] = weight, stiffness
        slots[slot + 1, 2] = moves.exits[slot] + 0.5 * stiffness * weight**2 if free else NEVER
    if not crowded:
        _price_entries(pieces, tableau, count, moves, most)
    for slot in range(count):
        if count > max(pieces.min_count, 1):
            _offer(moves, most, slot, -1, np.float64(slots[slot + 1, 2]))
        if not crowded and moves.tabu[pieces.asset[point.piece[slot]]] <= step:
            _price_changes(pieces, point, moves, most, slot)
    listed = 0
    while listed < most and moves.price[listed] < np.inf:
        listed += 1
    return listed


@inner
def trace_move(pieces: Pieces, tableau: Tableau, point: Point, moves: Moves, move: int) -> float:
    """Fill `moves.step` with the model's answer to a move; return its curvature term."""
    slot, piece, count, step = moves.slot[move], moves.piece[move], point.count[0], moves.step
    weight = stiffness = amount = bend = 0.0
    if slot >= 0:
        weight = point.weight[slot]
        stiffness = _stiffness(tableau, count, slot)
    for index in range(count + 1):
        step[index] = 0.0
    if piece >= 0:
        asset = pieces.asset[piece]
        if slot >= 0 and asset == pieces.asset[point.piece[slot]]:
            step[slot + 1] = 1.0
        else:
            bend = moves.schur[piece]
            for index in range(count + 1):
                step[index] = tableau.loadings[index, asset]
        pull = stiffness * step[slot + 1]
        amount = (pull * weight - moves.reduced[piece]) / (bend + pull * step[slot + 1])
        amount = min(max(amount, pieces.low[piece]), pieces.high[piece])
    left = weight - amount * step[slot + 1]
    for index in range(count + 1):
        step[index] = -amount * step[index] - stiffness * left * tableau.inverse[slot + 1, index]
    if slot >= 0:
        step[slot + 1] = -weight
    step[count + 1] = amount
    return 0.5 * (stiffness * left**2 + bend * amount**2)
