"""A local polish of given weights, for an objective that no exact solver can state."""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.problem.problem import Problem
from trackfolio.solvers.search.scaled import ScaledProblem
from trackfolio.solvers.search.tuning import TUNING
from trackfolio.solvers.search.weights import WeightSolver


def polish_locally(problem: Problem, weights: Floats) -> Floats | None:
    """Newton's method from `weights`, on the same assets. The caller verifies what comes back."""
    scaled = ScaledProblem.of(problem.form_near(weights), problem.region, problem.penalty)
    weights = weights[scaled.universe]
    held = np.flatnonzero(weights)
    if not 0 < len(held) <= scaled.pieces.max_count:
        return None
    never = np.zeros(1, np.int64)
    solver = WeightSolver(scaled, never, never)
    solver.load(scaled.nearest_pieces(weights)[held], weights[held])
    solution = solver.solve(*TUNING.polish_smoothing, TUNING.batch_precision)
    return solver.finish(solution) if solution else None
