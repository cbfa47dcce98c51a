"""Differential evolution, as Grishina et al. and as Maringer run it."""

from typing import Literal

from trackfolio.data.fields import Fraction
from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.evolutionary.base import Evolutionary, Factor
from trackfolio.solvers.published.evolutionary.grishina import interpolated_size, sparse_initialiser
from trackfolio.solvers.published.evolutionary.plan import Initialiser, Size
from trackfolio.solvers.published.kernels.method import DE_GRISHINA, DE_MARINGER, Method
from trackfolio.solvers.published.scope import Shapes

KINDS = {"grishina": DE_GRISHINA, "maringer": DE_MARINGER}
PRESETS = {
    # The replication thesis's table 2 and algorithm 3.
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
# The replication thesis's table 2, by the number of assets. The Nikkei keeps the S&P 100's.
GRISHINA_SIZES = {
    31: Size(20**2, 100),
    85: Size(55**2, 275),
    89: Size(58**2, 288),
    98: Size(64**2, 317),
}
# Maringer's best setting: 250,000 evaluations on a population of 100.
MARINGER_SIZE = Size(100, 2500)


class De(Evolutionary):
    """Differential evolution: a mutant is a + (F + z1) * (b - c + z2). Long only."""

    type: Literal["de"] = "de"
    """Chooses this solver."""
    preset: Literal["grishina", "maringer"] = "maringer"
    """Whose parameters, and whose way of making a vector into valid weights."""
    differential_weight: Factor | None = None
    """F: 0.05 in `grishina`, 0.25 in `maringer`."""
    crossover: Fraction | None = None
    """The chance that an element comes from the mutant: 0.5 and 0.25. Maringer's own figure is 1
    minus this."""
    jitter: Factor | None = None
    """The standard deviation of z1: 0.02 and 0.5."""
    jitter_probability: Fraction | None = None
    """The chance that z1 is drawn rather than zero: 0.9999 and 0.1."""
    noise: Factor | None = None
    """The standard deviation of z2: 0.02 and 0.025."""
    noise_probability: Fraction | None = None
    """The chance that z2 is drawn rather than zero: 0.9998 and 0.1."""

    def method(self, problem: Problem) -> Method:
        return Method(KINDS[self.preset], **self._over(PRESETS[self.preset]))

    def published_size(self, problem: Problem) -> Size:
        if self.preset == "grishina":
            return interpolated_size(GRISHINA_SIZES, problem)
        return MARINGER_SIZE

    def initialiser(self, problem: Problem) -> Initialiser:
        if self.preset == "grishina":
            return sparse_initialiser(problem)
        return lambda random: random.random(len(problem.market.assets))

    def in_lots(self, problem: Problem) -> Problem | None:
        # Maringer rounds every candidate. That suits his model, which has no limits but bounds.
        # Under others, or before a polish, the answer is rounded afterwards like any solver's.
        if self.polish or Shapes.of(problem.region) or problem.terms.constraints.ties_to_holdings:
            return None
        return getattr(problem, "whole", None)
