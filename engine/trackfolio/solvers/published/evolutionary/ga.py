"""The genetic algorithm of Grishina, Lucas and Date, as the replication thesis completes it."""

from math import isqrt
from typing import Annotated, Literal

from pydantic import Field

from trackfolio.data.fields import Fraction
from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.evolutionary.base import Evolutionary, Factor
from trackfolio.solvers.published.evolutionary.grishina import interpolated_size, sparse_initialiser
from trackfolio.solvers.published.evolutionary.plan import Initialiser, Size
from trackfolio.solvers.published.kernels.method import GA, Method

# The replication thesis's table 4.
PRESETS = {
    "grishina": {"mutation": 0.5, "crossover": 0.1, "extrapolation": 0.0},
    "tuned": {"mutation": 0.01, "crossover": 0.5, "extrapolation": 0.5},
}
# Its figures arise only if the chance is drawn once a child: see docs/internals/replication.md.
MUTATION_PER = {"grishina": "asset", "tuned": "child"}
# Its table 2, by the number of assets. The Nikkei keeps the S&P 100's.
SIZES = {31: Size(15**2, 70), 85: Size(40**2, 180), 89: Size(42**2, 185), 98: Size(45**2, 190)}


class Ga(Evolutionary):
    """The genetic algorithm of Grishina, Lucas and Date. Long only."""

    type: Literal["ga"] = "ga"
    """Chooses this solver."""
    preset: Literal["grishina", "tuned"] = "tuned"
    """The paper's parameters, or the replication thesis's, which converge far better."""
    mutation: Fraction | None = None
    """The chance z that a child gains an asset it lacks: 0.5 in `grishina`, 0.01 in `tuned`."""
    mutation_per: Literal["asset", "child"] | None = None
    """Whether that chance is drawn for each asset, as the pseudo-code reads (`grishina`), or once
    for all that the child lacks, which is what reproduces the thesis's tables (`tuned`)."""
    crossover: Fraction | None = None
    """The chance of inheriting an asset that one parent holds: 0.1 and 0.5."""
    extrapolation: Factor | None = None
    """A weight that both parents hold is blended by a factor drawn between minus this and 1 plus
    this: 0 and 0.5."""
    elite: Annotated[int, Field(strict=True, ge=0, le=10_000)] | None = None
    """How many of the best pass on unchanged: twice the root of the population when left out."""

    def refusal(self, problem: Problem) -> str | None:
        if self.elite is not None and self.elite > self.size(problem).population - 2:
            return "an elite that leaves fewer than two of the population to breed"
        return super().refusal(problem)

    def method(self, problem: Problem) -> Method:
        elite = self.elite
        if elite is None:
            population = self.size(problem).population
            elite = min(2 * isqrt(population), population - 2)
        per_child = (self.mutation_per or MUTATION_PER[self.preset]) == "child"
        parameters = self._over(PRESETS[self.preset])
        return Method(GA, elite=elite, mutates_per_child=per_child, **parameters)

    def published_size(self, problem: Problem) -> Size:
        return interpolated_size(SIZES, problem)

    def initialiser(self, problem: Problem) -> Initialiser:
        return sparse_initialiser(problem)
