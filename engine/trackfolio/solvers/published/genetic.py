"""The genetic algorithm of Grishina, Lucas and Date, as the replication thesis completes it."""

from functools import partial
from math import isqrt

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.evolution import Founder, evolve
from trackfolio.solvers.published.kernels.layout import GA, Method
from trackfolio.solvers.published.kernels.mapping import FEWEST_IN_GRISHINA
from trackfolio.solvers.published.scope import ga_size
from trackfolio.solvers.published.specs import Ga
from trackfolio.solvers.run import Outcome, Run

# The thesis's table 4.
PRESETS = {
    "grishina": {"mutation": 0.5, "crossover": 0.1, "extrapolation": 0.0},
    "tuned": {"mutation": 0.01, "crossover": 0.5, "extrapolation": 0.5},
}


def solve_ga(spec: Ga, problem: Problem, run: Run) -> Outcome:
    size = ga_size(spec, problem)
    elite = min(2 * isqrt(size[0]), size[0] - 2) if spec.elite is None else spec.elite
    preset = PRESETS[spec.preset]
    chosen = preset | spec.model_dump(include=set(preset), exclude_none=True)
    # The thesis's own figures arise only if the chance is drawn once a child: docs/replication.md.
    whole = spec.mutation_per == "child" if spec.mutation_per else spec.preset == "tuned"
    method = Method(GA, elite=elite, mutates_whole=whole, **chosen)
    return evolve(spec, problem, run, method, size, grishina_founder(problem))


def grishina_founder(problem: Problem) -> Founder:
    """The thesis's algorithm 1: 3 to K assets at random, with weights from 0.1 to 1."""
    allowed = np.flatnonzero(problem.region.holdable)
    most = min(problem.region.max_assets, len(allowed))
    return partial(_scattered, len(problem.market.assets), allowed, most)


def _scattered(assets: int, allowed: Ints, most: int, random: np.random.Generator) -> Floats:
    count, vector = random.integers(min(FEWEST_IN_GRISHINA, most), most + 1), np.zeros(assets)
    vector[random.permutation(allowed)[:count]] = random.uniform(0.1, 1, count)
    return vector
