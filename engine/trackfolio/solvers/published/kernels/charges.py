"""One asset's term of a `Charge` that has no fixed part."""

from trackfolio.solvers.jit.compile import inlined
from trackfolio.solvers.published.kernels.records import Record


@inlined
def charge_of_holding(charge: Record, weight: float) -> float:
    """The term at this weight, less the term at a weight of 0."""
    linear = _linear(charge, weight - charge.holding) - _linear(charge, -charge.holding)
    quadratic = charge.quadratic * weight * (weight - 2 * charge.holding)
    return linear + quadratic + charge.gross * abs(weight)


@inlined
def _linear(charge: Record, trade: float) -> float:
    return max(charge.buy * trade, -charge.sell * trade)


@inlined
def charge_slope(charge: Record, weight: float, high: float) -> float:
    """The term's derivative, in a range that ends at `high` and has no kink inside it."""
    trading = charge.buy if high > charge.holding else -charge.sell
    sizing = charge.gross if high > 0 else -charge.gross
    return trading + sizing + 2 * charge.quadratic * (weight - charge.holding)
