"""A problem as the kernels take it."""

from typing import NamedTuple

from trackfolio.data.arrays import Flags, Floats, Ints

# A tenth of the verifier's tolerance, so that what passes here passes there.
SLACK = 1e-10
CONSTANT, DRIFT_SIMPLE, DRIFT_LOG = 0, 1, 2

# How many limits are broken, by how much in all, and the score. Less is better, in that order.
Fitness = tuple[float, float, float]


class Goal(NamedTuple):
    """A `Form` and the cost penalty. Sums over all assets are split into a base and the held."""

    # assets x rows of the form's matrix; with drift, assets x (rows + 1) price levels.
    columns: Floats
    target: Floats
    up: Floats
    down: Floats
    # assets x (linear, ridge, centre, proportional cost, quadratic cost, holding)
    terms: Floats
    # The ranking's probabilities; empty without one.
    chances: Floats
    up_power: float
    down_power: float
    root: float
    scale: float
    constant: float
    ridge_base: float
    gains: float
    losses: float
    tail: bool
    drift: int
    # With drift, of the returns r: residual = own * r + pooled * mean(r) - target, and the linear
    # term is reward * mean(r).
    own: float
    pooled: float
    reward: float


class Limits(NamedTuple):
    """A `Region`. Limit j is  lower[j] <= base[j] + sum over held of its terms <= upper[j].

    The terms of the first limits are coefficient * w. Those of the others, the trade caps, are what
    trading to w costs, less what selling all would.
    """

    # assets x (long low, long high, short low, short high)
    ranges: Floats
    must_hold: Flags
    holdings: Floats
    # assets x rows
    coefficients: Floats
    # assets x caps x (proportional, quadratic)
    charges: Floats
    base: Floats
    lower: Floats
    upper: Floats
    min_assets: int
    max_assets: int
    threshold: float
    large_limit: float
    # Whether repair also moves a candidate onto the rows, the caps and the concentration limit.
    projects: bool


class Work(NamedTuple):
    """Scratch memory. A candidate is its first `count` entries of `held` and `weights`."""

    held: Ints
    weights: Floats
    low: Floats
    high: Floats
    large: Flags
    free: Flags
    # As long as the assets or the periods, whichever is more.
    order: Ints
    keys: Floats
    residuals: Floats
    # One for each limit, then for concentration and for the budget.
    values: Floats
    active: Ints
    goals: Floats
    # active limits x assets, and active limits x (active limits + 1)
    slopes: Floats
    system: Floats


GA, DE_GRISHINA, DE_MARINGER, DECS = 0, 1, 2, 3


class Method(NamedTuple):
    """A population method and its parameters. Each reads only its own."""

    kind: int
    crossover: float
    mutation: float = 0.0
    mutates_whole: bool = False
    extrapolation: float = 0.0
    elite: int = 0
    differential_weight: float = 0.0
    jitter: float = 0.0
    jitter_probability: float = 0.0
    noise: float = 0.0
    noise_probability: float = 0.0
    swap_probability: float = 0.0


class Generation(NamedTuple):
    """members x assets, and members x the three figures of a `Fitness`."""

    genes: Floats
    fitness: Floats


class Lots(NamedTuple):
    """Whole lots. `terms` is empty without them."""

    # assets x (the weight of one lot, proportional cost, quadratic cost)
    terms: Floats
    # The share of the budget left to spend if everything held now were sold.
    funds: float
    max_cash: float
