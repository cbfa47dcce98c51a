"""Differential evolution, as Grishina et al. and as Maringer run it."""

from typing import Any

from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.evolution import evolve
from trackfolio.solvers.published.genetic import grishina_founder
from trackfolio.solvers.published.kernels.layout import DE_GRISHINA, DE_MARINGER, Method
from trackfolio.solvers.published.scope import BOUNDS, de_size
from trackfolio.solvers.published.specs import De
from trackfolio.solvers.run import Outcome, Run

PRESETS = {
    # The thesis's table 2 and algorithm 3.
    "grishina": {
        "differential_weight": 0.05,
        "crossover": 0.5,
        "jitter": 0.02,
        "jitter_probability": 0.9999,
        "noise": 0.02,
        "noise_probability": 0.9998,
    },
    # The best cells of Maringer's tables 2.2 to 2.4. His 0.75 is the chance of keeping the parent.
    "maringer": {
        "differential_weight": 0.25,
        "crossover": 0.25,
        "jitter": 0.5,
        "jitter_probability": 0.1,
        "noise": 0.025,
        "noise_probability": 0.1,
    },
}


def solve_de(spec: De, problem: Problem, run: Run) -> Outcome:
    preset, size = PRESETS[spec.preset], de_size(spec, problem)
    chosen: dict[str, Any] = preset | spec.model_dump(include=set(preset), exclude_none=True)
    # Maringer rounds every candidate. That suits his model, which has no limits but bounds; under
    # others, or before a polish, the answer is rounded afterwards like any solver's.
    bounded = all(rule.name in BOUNDS for rule in problem.mandate)
    whole = getattr(problem, "whole", None) if bounded and not spec.polish else None
    if spec.preset == "grishina":
        method = Method(DE_GRISHINA, **chosen)
        return evolve(spec, problem, run, method, size, grishina_founder(problem), whole)
    assets, method = len(problem.market.assets), Method(DE_MARINGER, **chosen)
    return evolve(spec, problem, run, method, size, lambda random: random.random(assets), whole)
