"""Prices every swap, addition, drop and change of piece in O(1) each, so O(K P) in all.

Constraints enter through their multipliers, so on a quadratic objective a price is a lower bound
on what the move adds. With H the tableau's inverse, B its loadings and s its Schur complements,
emptying slot i and taking up t of piece p, of asset j, is priced at

    (w_i - B_ij t)^2 / (2 H_ii) + s_j t^2 / 2 + reduced_p t + fixed_p + exit_i

at the best t within the piece. 1 / H_ii is called the slot's stiffness.
"""

import numpy as np

from trackfolio.solvers.jit.arrays import Singles
from trackfolio.solvers.jit.compile import inlined, inner
from trackfolio.solvers.search.kernels.records import (
    FIRST_ASSET,
    FIRST_PIECE,
    NONE,
    RUN_LENGTH,
    Candidates,
    Move,
    Pieces,
    Point,
    Prices,
    Tableau,
    Workspace,
)

HALF = np.float32(0.5)
# The price of a move that is not allowed. As a ceiling, its negative marks a held asset's pieces.
NEVER = np.float32(np.inf)
# Finite, and still beyond any price.
HUGE = np.float32(1e30)


@inlined
def price_moves(pieces: Pieces, space: Workspace, most: int, step: int, aspiration: float) -> int:
    """List the `most` cheapest moves in `space.candidates`, and return how many there are.

    A tabu asset may enter if its move is priced below `aspiration`. While too many assets are
    held, only drops are listed.
    """
    point = space.point
    prices = space.prices
    candidates = space.candidates
    tabu_until = space.tabu.until
    count = point.count[0]
    too_many = count > pieces.max_count
    tabu_ceiling = np.float32(max(aspiration, -float(HUGE)))
    for piece in range(len(pieces.asset)):
        is_tabu = tabu_until[pieces.asset[piece]] > step
        prices.ceiling[piece] = tabu_ceiling if is_tabu else NEVER
    _reduce_costs(pieces, space.tableau, point, prices)
    prices.drop[0] = 0 if count < pieces.max_count else NEVER
    for slot in range(count):
        asset = pieces.asset[point.piece[slot]]
        weight = point.weight[slot]
        stiffness = _stiffness(space.tableau, count, slot)
        prices.weight[slot + 1] = weight
        prices.stiffness[slot + 1] = stiffness
        prices.drop[slot + 1] = prices.exit_cost[slot] + 0.5 * stiffness * weight**2
        if pieces.must_hold[asset] or (tabu_until[asset] > step and not too_many):
            prices.drop[slot + 1] = NEVER

    for place in range(most):
        candidates.price[place] = np.inf
    if not too_many:
        _shortlist_pieces(pieces, space, most)
        _offer_entries(pieces, space, most)
    for slot in range(count):
        if count > max(pieces.min_count, 1):
            _offer(candidates, most, slot, NONE, np.float64(prices.drop[slot + 1]))
        piece = point.piece[slot]
        may_change = not too_many and tabu_until[pieces.asset[piece]] <= step
        if may_change and pieces.sibling[piece] != piece:
            _offer_changes(pieces, space, most, slot)
    listed = 0
    while listed < most and candidates.price[listed] < np.inf:
        listed += 1
    return listed


@inner
def trace_move(pieces: Pieces, tableau: Tableau, point: Point, prices: Prices, move: Move) -> float:
    """Fill `move.step` with the model's answer to the move, in O(K).

    Returns the part of the move's price that comes from the model's curvature.
    """
    count = point.count[0]
    step = move.step
    gone = move.slot + 1  # the budget's index if no slot is emptied, where stiffness is 0
    weight = 0.0
    stiffness = 0.0
    if move.slot != NONE:
        weight = point.weight[move.slot]
        stiffness = _stiffness(tableau, count, move.slot)
    # The step starts as the newcomer's loadings.
    for index in range(count + 1):
        step[index] = 0.0
    amount = 0.0
    schur = 0.0
    if move.piece != NONE:
        asset = pieces.asset[move.piece]
        if move.slot != NONE and asset == pieces.asset[point.piece[move.slot]]:
            step[gone] = 1.0
        else:
            schur = prices.schur[move.piece]
            for index in range(count + 1):
                step[index] = tableau.loadings[index, asset]
        coupling = stiffness * step[gone]
        amount = (coupling * weight - prices.reduced[move.piece]) / (schur + coupling * step[gone])
        amount = min(max(amount, pieces.low[move.piece]), pieces.high[move.piece])
    unreplaced = weight - amount * step[gone]
    for index in range(count + 1):
        step[index] = -amount * step[index] - stiffness * unreplaced * tableau.inverse[gone, index]
    if move.slot != NONE:
        step[gone] = -weight
    step[count + 1] = amount
    return 0.5 * (stiffness * unreplaced**2 + schur * amount**2)


@inner
def _reduce_costs(pieces: Pieces, tableau: Tableau, point: Point, prices: Prices) -> None:
    """Each piece's `reduced`, `fixed` and `schur`, and each slot's `exit_cost`, in O(M P)."""
    row_curvature = np.float32(0)
    if pieces.quadratic_row != NONE:
        row_curvature = np.float32(2 * point.dual[pieces.quadratic_row])
    budget_dual = point.dual[0]
    for run in range(len(pieces.runs)):
        first_piece = pieces.runs[run, FIRST_PIECE]
        first_asset = pieces.runs[run, FIRST_ASSET]
        for k in range(pieces.runs[run, RUN_LENGTH]):
            # Unsigned indices cannot count from the end, which lets the loop vectorise.
            piece = np.uint64(first_piece + k)
            asset = np.uint64(first_asset + k)
            prices.reduced[piece] = prices.gradient[asset] + pieces.slope[piece] + budget_dual
            prices.fixed[piece] = pieces.offset[piece]
        for k in range(pieces.runs[run, RUN_LENGTH]):
            piece = np.uint64(first_piece + k)
            asset = np.uint64(first_asset + k)
            schur = max(tableau.schur[asset], tableau.ridge[asset])
            prices.schur[piece] = schur + row_curvature * np.float32(pieces.quadratic[asset])
    for row in range(1, len(pieces.lower)):
        dual = point.dual[row]
        if dual == 0:
            continue
        for index in range(len(pieces.asset)):
            prices.reduced[index] += dual * pieces.coefficients[row, index]
        if row < len(pieces.shifts):
            for index in range(len(pieces.asset)):
                prices.fixed[index] += dual * pieces.shifts[row, index]
    for slot in range(point.count[0]):
        held = point.piece[slot]
        weight = point.weight[slot]
        in_row = 0.5 * row_curvature * pieces.quadratic[pieces.asset[held]] * weight**2
        prices.exit_cost[slot] = in_row - point.reduced[slot] * weight - prices.fixed[held]
        # The weight solve knows a held asset's slope better than the float32 gradient does.
        error = point.reduced[slot] - prices.reduced[held]
        sibling = pieces.sibling[held]
        while prices.ceiling[sibling] != -NEVER:
            prices.reduced[sibling] += error
            prices.ceiling[sibling] = -NEVER
            sibling = pieces.sibling[sibling]


@inlined
def _shortlist_pieces(pieces: Pieces, space: Workspace, most: int) -> None:
    """Shortlist the `most` pieces whose best swap or addition is cheapest, in O(K P)."""
    prices = space.prices
    candidates = space.candidates
    for piece in range(len(prices.best)):
        prices.best[piece] = NEVER
    for index in range(space.point.count[0] + 1):
        if prices.drop[index] == NEVER:
            continue
        for run in range(len(pieces.runs)):
            loadings = space.tableau.loadings[index, pieces.runs[run, FIRST_ASSET] :]
            first = pieces.runs[run, FIRST_PIECE]
            _lower_best(prices, index, loadings, first, pieces.runs[run, RUN_LENGTH])
    for piece in range(len(prices.best)):
        price = prices.best[piece] + prices.fixed[piece]
        if price < candidates.price[most - 1] and price < prices.ceiling[piece]:
            _offer(candidates, most, NONE, piece, np.float64(price))
    for place in range(most):
        listed = candidates.price[place] < np.inf
        candidates.shortlist[place] = candidates.piece[place] if listed else NONE
        candidates.price[place] = np.inf


@inner
def _lower_best(prices: Prices, index: int, loadings: Singles, first: int, length: int) -> None:
    """Lower the best prices of one run of pieces to their prices for the slot at `index`."""
    weight = prices.weight[index]
    stiffness = prices.stiffness[index]
    drop = prices.drop[index]
    for k in range(length):
        piece = np.uint64(first + k)
        price = drop + _entry_cost(prices, piece, loadings[k], weight, stiffness)
        # Without the third term LLVM makes this a masked store, thrice as slow on AMD's cores.
        prices.best[piece] = min(prices.best[piece], price, HUGE)


@inlined
def _offer_entries(pieces: Pieces, space: Workspace, most: int) -> None:
    """Offer every swap and addition that takes up a shortlisted piece."""
    prices = space.prices
    candidates = space.candidates
    for place in range(most):
        piece = candidates.shortlist[place]
        if piece == NONE:
            return
        for index in range(space.point.count[0] + 1):
            loading = space.tableau.loadings[index, pieces.asset[piece]]
            price = _entry_cost(
                prices, piece, loading, prices.weight[index], prices.stiffness[index]
            )
            price = prices.drop[index] + price + prices.fixed[piece]
            if price < candidates.price[most - 1] and price < prices.ceiling[piece]:
                _offer(candidates, most, index - 1, piece, np.float64(price))


@inlined
def _offer_changes(pieces: Pieces, space: Workspace, most: int, slot: int) -> None:
    """Offer each move of a held asset to another of its pieces that no join leads to."""
    prices = space.prices
    held = space.point.piece[slot]
    weight = space.point.weight[slot]
    stiffness = prices.stiffness[slot + 1]
    piece = pieces.sibling[held]
    while piece != held:
        if pieces.key[piece] != pieces.key[held]:
            amount = weight - prices.reduced[piece] / stiffness
            amount = min(max(amount, pieces.low[piece]), pieces.high[piece])
            price = prices.exit_cost[slot] + prices.fixed[piece] + prices.reduced[piece] * amount
            price += 0.5 * stiffness * (amount - weight) ** 2
            _offer(space.candidates, most, slot, piece, price)
        piece = pieces.sibling[piece]


@inlined
def _entry_cost(
    prices: Prices,
    piece: np.uint64 | int,
    loading: np.float32,
    weight: np.float32,
    stiffness: np.float32,
) -> np.float32:
    """What taking up a piece adds to the price of emptying a slot; NEVER if it would stay at 0."""
    coupling = stiffness * loading
    slope = prices.reduced[piece] - coupling * weight
    curvature = prices.schur[piece] + coupling * loading
    amount = min(max(-slope / curvature, prices.low[piece]), prices.high[piece])
    return amount * (slope + HALF * curvature * amount) if amount != 0 else NEVER


@inlined
def _stiffness(tableau: Tableau, count: int, slot: int) -> float:
    """1 / H_ii. The budget alone fixes a lone asset's weight, which a large number stands for."""
    least = 1e-4 if count == 1 else 1e-12
    return 1 / max(tableau.inverse[slot + 1, slot + 1], least)


@inlined
def _offer(candidates: Candidates, most: int, slot: int, piece: int, price: float) -> None:
    """Insert a move into the list of the `most` cheapest, if it belongs there."""
    place = most - 1
    if not price < candidates.price[place]:
        return
    while place and candidates.price[place - 1] > price:
        candidates.price[place] = candidates.price[place - 1]
        candidates.slot[place] = candidates.slot[place - 1]
        candidates.piece[place] = candidates.piece[place - 1]
        place -= 1
    candidates.price[place] = price
    candidates.slot[place] = slot
    candidates.piece[place] = piece
