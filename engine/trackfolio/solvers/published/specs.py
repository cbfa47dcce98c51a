"""The specs of the published methods."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from trackfolio.data.fields import Count, Fraction, Name, NonNegative, Switch, Weight
from trackfolio.solvers.base import Solver, Stochastic
from trackfolio.solvers.published import scope

if TYPE_CHECKING:
    from trackfolio.problem.problem import Problem
    from trackfolio.solvers.run import Outcome, Run

Factor = Annotated[float, Field(strict=True, ge=0, le=2)]
Width = Annotated[int, Field(strict=True, ge=1, le=100)]


class Evolutionary(Stochastic):
    """A population method. An iteration is a generation."""

    population: Annotated[int, Field(strict=True, ge=4, le=10_000)] | None = None
    """How many portfolios evolve (P squared in Grishina et al.); the paper's number when left out.
    Population times assets may be 20 million at most."""
    generations: Count | None = None
    """How many generations to run; the paper's number when left out."""
    repair: Literal["bounds", "mandate"] | None = None
    """`bounds` repairs the budget, bounds and counts, and leaves other limits to selection, as the
    papers do. `mandate` also moves each candidate onto the limits it breaks. When left out:
    `bounds` if there is no other limit than `min_return`, else `mandate`."""
    polish: Switch = False
    """Finish with the exact polish of `auto`, on the assets that the method chose."""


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

    def refusal(self, problem: "Problem") -> str | None:
        if self.elite is not None and self.elite > scope.ga_size(self, problem)[0] - 2:
            return "an elite that leaves fewer than two of the population to breed"
        return scope.evolution_refusal(self, problem, shorts=False)

    def solve(self, problem: "Problem", run: "Run") -> "Outcome":
        from trackfolio.solvers.published.genetic import solve_ga

        return solve_ga(self, problem, run)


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

    def refusal(self, problem: "Problem") -> str | None:
        return scope.evolution_refusal(self, problem, shorts=False)

    def solve(self, problem: "Problem", run: "Run") -> "Outcome":
        from trackfolio.solvers.published.differential import solve_de

        return solve_de(self, problem, run)


class Decs(Evolutionary):
    """DECS-IT of Krink, Mittnik and Paterlini: differential evolution with position swaps."""

    type: Literal["decs"] = "decs"
    """Chooses this solver."""
    differential_weight: Factor = 0.3
    """The scaling factor f."""
    crossover: Fraction = 0.7
    """The crossover rate: (1 - this) times the number of assets are drawn from the parent."""
    swap_probability: Fraction = 0.2
    """The chance that a candidate moves one position to an asset that it does not hold."""
    initialization: Literal["random", "largest_weights", "least_correlated"] | None = None
    """The first positions: random, the benchmark's largest, or one from each cluster of Ward's
    method (3,000 assets at most). When left out: the largest if they are known, else random."""
    benchmark_weights: dict[Name, NonNegative] | None = None
    """Index weights or market values, for the initialisation; the objective's when left out."""

    def refusal(self, problem: "Problem") -> str | None:
        return scope.start_refusal(self, problem) or scope.evolution_refusal(self, problem, True)

    def solve(self, problem: "Problem", run: "Run") -> "Outcome":
        from trackfolio.solvers.published.decs import solve_decs

        return solve_decs(self, problem, run)


class Greedy(Solver):
    """Adds one asset an iteration, while the objective improves on the validation periods."""

    weighting: Literal["gmvp", "mv", "tev", "temv", "mse"] | None = None
    """What weights a set of assets: the least variance (`gmvp`), tracking-error variance (`tev`)
    or mean squared error (`mse`). `mv` and `temv` are the first two at a mean return of
    `target_return`, or else the benchmark's. When left out, the nearest to the objective."""
    validation: Annotated[float, Field(strict=True, ge=0, le=0.9)] | None = None
    """The last share of the periods, which ranks the sets while the rest fits their weights. 0 uses
    all periods for both. When left out: 0.12 as in the thesis, or 0 if the data cannot be split."""
    polish: Switch = False
    """Finish with the exact polish of `auto`, on the assets that the method chose."""

    @property
    def paths(self) -> int:
        """How many portfolios the search keeps."""
        return 1

    def refusal(self, problem: "Problem") -> str | None:
        return scope.greedy_refusal(self, problem)

    def solve(self, problem: "Problem", run: "Run") -> "Outcome":
        from trackfolio.solvers.published.greedy import solve_greedy

        return solve_greedy(self, problem, run)


class HillClimbing(Greedy):
    """Gavriushina's hill-climbing: add the best asset until none helps."""

    type: Literal["hill_climbing"] = "hill_climbing"
    """Chooses this solver."""


class _Wide(Greedy):
    width: Width = 5
    """How many portfolios are kept. Width times assets times the most that can be held may be 30
    million at most."""

    @property
    def paths(self) -> int:
        return self.width


class Beam(_Wide):
    """Gavriushina's beam search: keep and extend the best few portfolios."""

    type: Literal["beam"] = "beam"
    """Chooses this solver."""


class Widened(_Wide):
    """Gavriushina's widening: a beam fed with a diverse choice of each portfolio's extensions."""

    type: Literal["widened"] = "widened"
    """Chooses this solver."""
    dispersion: Literal["sum", "min_sum"] = "sum"
    """What the choice maximises: the sum of all distances, or of each one's least."""
    distance: Literal["squared_weights", "pearson"] = "squared_weights"
    """Between two portfolios: the difference of their sums of squared weights, or 1 minus the
    correlation of their returns."""


class Baseline(Solver):
    """A fixed allocation rule. It does not look at the objective, which is only reported."""

    def solve(self, problem: "Problem", run: "Run") -> "Outcome":
        from trackfolio.solvers.published.baselines import solve_baseline

        return solve_baseline(self, problem, run)


class EqualWeight(Baseline):
    """The same weight on every allowed asset, as nearly as their bounds permit."""

    type: Literal["equal_weight"] = "equal_weight"
    """Chooses this solver."""

    def refusal(self, problem: "Problem") -> str | None:
        return scope.holding_all_refusal(problem)


class RiskBased(Baseline):
    """An allocation rule that needs a covariance."""

    covariance: Literal["sample", "ledoit_wolf"] = "sample"
    """The estimate of the assets' covariance."""

    def refusal(self, problem: "Problem") -> str | None:
        return scope.ratio_refusal(problem)


class MostDiversified(RiskBased):
    """The highest ratio of the assets' weighted volatilities to the portfolio's volatility."""

    type: Literal["most_diversified"] = "most_diversified"
    """Chooses this solver."""


class MaxSharpe(RiskBased):
    """The highest ratio of mean return above the risk-free rate to volatility."""

    type: Literal["max_sharpe"] = "max_sharpe"
    """Chooses this solver."""
    risk_free_rate: Weight = 0.0
    """The riskless return a period."""


class RiskParity(RiskBased):
    """Every allowed asset that is not at a bound adds the same to the portfolio's variance."""

    type: Literal["risk_parity"] = "risk_parity"
    """Chooses this solver."""

    def refusal(self, problem: "Problem") -> str | None:
        return scope.holding_all_refusal(problem) or scope.riskless_refusal(problem)
