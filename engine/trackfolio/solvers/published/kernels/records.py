"""A problem and the working memory, as the kernels take them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trackfolio.data.arrays import Flags, Floats, Ints
from trackfolio.solvers.jit.loss import Loss, Periods

# An array whose elements have named fields. A kernel is passed it as cheaply as one plain array.
Table = NDArray[Any]
Record = Any

# How the portfolio's returns follow from its weights.
CONSTANT_WEIGHTS = 0
DRIFT_SIMPLE = 1
DRIFT_LOG = 2


def _record(**fields: type) -> np.dtype[Any]:
    """Make each once: numba remembers every such object that it meets, and keeps it for good."""
    # In plain Python, numpy's own attribute would be read in place of a field such as `size`.
    assert not set(fields) & set(dir(np.record))
    return np.dtype((np.record, list(fields.items())), align=True)


# An asset's ranges if held long and if held short. A range is empty if its low is the greater.
ASSET = _record(
    long_low=float,
    long_high=float,
    short_low=float,
    short_high=float,
    must_hold=bool,
    holding=float,
)
# An asset's part in a `Form`, and in a `Charge`.
TERMS = _record(linear=float, ridge=float, centre=float)
CHARGE = _record(holding=float, buy=float, sell=float, quadratic=float, gross=float)
# It holds if  lower <= at_zero + the held assets' terms <= upper.
LIMIT = _record(at_zero=float, lower=float, upper=float)
# How many limits a candidate breaks, by how much in all, and its `Problem.score`. Less is better,
# in that order.
FITNESS = _record(broken=float, excess=float, score=float)


def table(record: np.dtype[Any], **columns: Floats | Flags) -> Table:
    """A table of such records, from a column for each field."""
    rows = np.zeros(len(next(iter(columns.values()))), record)
    for name, column in columns.items():
        rows[name] = column
    return rows


def fitness_table(size: int) -> Table:
    """The worst fitness, `size` times."""
    return np.full(size, np.inf).astype(FITNESS)


def best_first(fitness: Table) -> Ints:
    return np.lexsort((fitness["score"], fitness["excess"], fitness["broken"]))


class Drift(NamedTuple):
    """How the form reads the returns r of a portfolio whose weights drift.

    Its residuals are  on_return * r + on_mean * mean(r) - target,  and its linear term is
    mean_reward * mean(r).
    """

    kind: int = CONSTANT_WEIGHTS
    on_return: float = 1.0
    on_mean: float = 0.0
    mean_reward: float = 0.0


class CompiledObjective(NamedTuple):
    """A `Form` and the cost penalty.

    A sum over all assets is kept as its value at w = 0, to which only the held assets add.
    """

    columns: Floats  # N x T: the form's matrix, transposed. With drift, N x (T + 1) price levels
    target: Floats  # T
    loss: Loss
    terms: Table  # N of TERMS
    costs: Table  # N of CHARGE
    root: float
    scale: float
    constant: float  # the form's, and the costs at w = 0
    ridge_at_zero: float
    drift: Drift
    # Working memory.
    residuals: Floats  # as long as a column
    periods: Periods


class CompiledRegion(NamedTuple):
    """A `Region`.

    Among its limits the rows come first, with terms coefficient * w. Then come the caps on charges,
    the threshold's limit on the large weights, and the budget.
    """

    assets: Table  # N of ASSET
    coefficients: Floats  # N x rows
    charges: Table  # N x caps of CHARGE
    limits: Table  # L of LIMIT
    # Where the last three kinds of limit stand in `limits`.
    first_cap: int
    large_slot: int
    budget_slot: int
    budget: float
    min_assets: int
    max_assets: int
    threshold: float  # infinite without one
    # Whether repair also moves a candidate onto the rows, the caps and the threshold's limit.
    projects: bool


class CompiledLots(NamedTuple):
    """Whole lots. Without them, the arrays are empty."""

    steps: Floats  # N: the weight of one lot
    costs: Table  # N of CHARGE
    funds: float  # what there would be to spend if everything held now were sold
    max_cash: float


class CompiledProblem(NamedTuple):
    objective: CompiledObjective
    region: CompiledRegion
    lots: CompiledLots


class ActiveSet(NamedTuple):
    """The limits that a projection lands on. There is room for A of them."""

    slots: Ints  # A: their places in `CompiledRegion.limits`
    targets: Floats  # A: the value that each must take
    gradients: Floats  # A x N
    system: Floats  # A x (A + 1): the normal equations, with their right-hand side


class Work(NamedTuple):
    """The candidate at hand, and scratch memory.

    The first six are N long, and their first `count` entries describe the held assets.
    """

    held: Ints
    weights: Floats
    # The range in which each weight may move.
    low: Floats
    high: Floats
    large: Flags  # whether it may pass the threshold
    free: Flags  # whether a step of repair may move it
    values: Floats  # L: each limit's value
    active: ActiveSet
    # For sorting; at least N long.
    order: Ints
    keys: Floats
