"""What goes into a walk, and what comes out."""

from dataclasses import dataclass, field

import numpy as np

from trackfolio.data.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Find:
    """A portfolio with solved weights. `value` is scaled, and includes any penalty."""

    value: float
    key: int
    pieces: Ints
    weights: Floats
    residual: Floats
    shift: float
    # What stands under the objective's root.
    inner: float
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
    parent: Find | None = None
    # Assets that may not enter for a while.
    barred: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    # A glide walks on a model with a frozen Hessian. A stride solves each step on the loss itself,
    # at about eight times the cost. With both, the stride goes on from the glide's best.
    glide: bool = True
    stride: bool = True
    # Finds by their keys, which need no second solve.
    known: dict[int, Find] = field(default_factory=dict)
    # How much random noise weighs the periods at first, to leave a non-convex loss's local optimum.
    noise: float = 0.0
