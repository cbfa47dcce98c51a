"""What a local search starts from, and what it gives back."""

from dataclasses import dataclass, field

import numpy as np

from trackfolio.data.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Solution:
    """A set of pieces with solved weights. `value` is scaled, and includes any penalty."""

    value: float
    key: int
    pieces: Ints
    weights: Floats
    residual: Floats
    shift: float
    # What stands under the objective's root.
    radicand: float
    feasible: bool
    # The mean size of a residual, which sets the smoothing.
    spread: float
    # How much the value would change if every residual doubled, which sets the tolerances.
    unit: float


@dataclass(frozen=True, eq=False)
class Start:
    """Any pieces, feasible or not, and perhaps a parent whose residuals shape the first model."""

    pieces: Ints
    weights: Floats
    parent: Solution | None = None
    # Assets that may not move for a while.
    tabu: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    # Whether the pieces come from the parent. If not, it lends only its residuals.
    inherits: bool = True
    # Which walks to take. With both, the one on the loss goes on from the best on the model.
    on_model: bool = True
    on_loss: bool = True
    # Solutions by their keys, which need no second solve.
    known: dict[int, Solution] = field(default_factory=dict)
    # How much random noise weighs the periods at first, to leave a non-convex loss's local optimum.
    noise: float = 0.0
