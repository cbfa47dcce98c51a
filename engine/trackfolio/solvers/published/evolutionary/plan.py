"""A population method with all its defaults filled in."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.kernels.method import Method

# Draws the vector of one member of the first generation.
Initialiser = Callable[[np.random.Generator], Floats]


class Size(NamedTuple):
    population: int
    generations: int


@dataclass(frozen=True, eq=False)
class Plan:
    method: Method
    size: Size
    initialiser: Initialiser
    # Whether repair also moves each candidate onto the limits that it breaks.
    projects: bool
    polish: bool
    # The same problem in whole lots, if every candidate is to be rounded to them.
    in_lots: Problem | None
