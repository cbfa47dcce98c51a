# Written by sdk/generate.py from openapi.json. Do not edit.
"""What the service takes: plain dicts, described for type checkers and editors."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, Literal, Required, TypedDict


class Account(TypedDict, total=False):
    """
    Today's shares and cash, in place of `holdings`, `lots.budget` and `lots.prices`.

    Weights are shares of its value after the cash flow.
    """

    quantities: Mapping[str, float]
    """Shares held, by asset name; negative for a short position."""
    prices: Required[Mapping[str, float]]
    """The price of a share of each asset that is held or may be bought."""
    cash: float
    """Cash held, in the prices' currency."""
    cash_flow: float
    """Money that comes in today; negative for a withdrawal."""


class Auto(TypedDict, total=False):
    """An exact solve where the problem is convex, and otherwise the fast search and a bound."""

    time_limit: float
    """Seconds for the whole solve."""
    seed: int
    """Seeds every random choice."""
    max_iterations: int | None
    """Stop after this many iterations. With it, one seed always gives the same weights."""
    repeatable: bool
    """
    Make a timed run one that `provenance.replay` reproduces exactly. It does about half as
    much work in the time.
    """
    restarts: int
    """How many independent runs share the time limit. The best is returned, with the spread."""
    type: Literal["auto"]
    """Chooses this solver."""
    gap: float | None
    """
    Stop once the result's `gap` is this small, such as 0.01 for 1%, and until then use all
    the time to narrow it. If left out, a proof that is out of reach is given up early.
    """


class Beam(TypedDict, total=False):
    """Gavriushina's beam search: keep and extend the best few portfolios."""

    time_limit: float
    """Seconds for the whole solve."""
    seed: int
    """Seeds every random choice."""
    max_iterations: int | None
    """Stop after this many iterations. With it, one seed always gives the same weights."""
    repeatable: bool
    """
    Make a timed run one that `provenance.replay` reproduces exactly. It does about half as
    much work in the time.
    """
    weighting: Literal["gmvp", "mv", "tev", "temv", "mse"] | None
    """
    What weights a set of assets: the least variance (`gmvp`), tracking-error variance
    (`tev`) or mean squared error (`mse`). `mv` and `temv` are the first two at a mean
    return of `target_return`, or else the benchmark's. When left out, the nearest to the
    objective.
    """
    validation: float | None
    """
    The last share of the periods, which ranks the sets while the rest fits their weights. 0
    uses all periods for both. When left out: Gavriushina's 0.12, or 0 if the data cannot be
    split.
    """
    polish: bool
    """Finish with the exact polish of `auto`, on the assets that the method chose."""
    width: int
    """
    How many portfolios are kept. Width times assets times the most that can be held may be
    30 million at most.
    """
    type: Required[Literal["beam"]]
    """Chooses this solver."""


class BearSpan(TypedDict, total=False):
    """The periods that the bear market is fitted to, and how fat its tails are."""

    start: str | date | None
    """Use the periods that end on or after this date."""
    end: str | date | None
    """Use the periods that end on or before this date."""
    rows: Sequence[int] | None
    """Use the periods from the first number up to, and not including, the second; from 0."""
    degrees_of_freedom: float
    """Of the t distribution. Fewer make fatter tails, at the same variance."""


class Concentration(TypedDict, total=False):
    """
    Weights strictly above the threshold sum to at most the limit.

    UCITS 5/10/40 is the defaults with `max_weight` 0.1, or with `issuers`,
    `max_issuer_weight` 0.1.
    """

    threshold: float
    """A weight at or below this does not count."""
    limit: float
    """The most that the weights above the threshold may sum to."""


class Costs(TypedDict, total=False):
    """Trading costs as a share of the portfolio's value. Without `holdings`, all is bought."""

    proportional: float | Mapping[str, float]
    """Times |trade|: 0.001 is 10 basis points. One rate, or rates by name with the rest free."""
    quadratic: float | Mapping[str, float]
    """Times the trade squared, for market impact. One rate, or rates by name."""
    buy: float | Mapping[str, float]
    """Times each purchase, on top of `proportional`, as for stamp duty."""
    sell: float | Mapping[str, float]
    """Times each sale, on top of `proportional`."""
    fixed: float | Mapping[str, float]
    """For each trade, whatever its size: a ticket of 30 in a fund of 10 million is 0.000003."""
    penalty: float | None
    """How many times the cost counts against the objective: 1, or 0 when `max_cost` is given."""
    max_cost: float | None
    """The most that all trades may cost together."""


class Cvar(TypedDict, total=False):
    """Minimise the mean of -e over the worst 1 - level of the periods."""

    type: Required[Literal["cvar"]]
    """Chooses this objective."""
    level: float
    """The confidence level: 0.95 averages the worst 5% of periods."""


class DatasetRef(TypedDict, total=False):
    """An uploaded dataset, whole or in part."""

    dataset_id: Required[str]
    """The `id` that the upload returned."""
    start: str | date | None
    """Keep the periods that end on or after this date."""
    end: str | date | None
    """Keep the periods that end on or before this date."""
    rows: Sequence[int] | None
    """Keep the periods from the first number up to, and not including, the second; from 0."""
    assets: Sequence[str] | None
    """Keep these assets alone."""
    benchmark_weights: Mapping[str, Mapping[str, float]] | None
    """
    The index's weights by ISO date and then by name, in place of any that the dataset
    holds.
    """


class De(TypedDict, total=False):
    """Differential evolution: a mutant is a + (F + z1) * (b - c + z2). Long only."""

    time_limit: float
    """Seconds for the whole solve."""
    seed: int
    """Seeds every random choice."""
    max_iterations: int | None
    """Stop after this many iterations. With it, one seed always gives the same weights."""
    repeatable: bool
    """
    Make a timed run one that `provenance.replay` reproduces exactly. It does about half as
    much work in the time.
    """
    restarts: int
    """How many independent runs share the time limit. The best is returned, with the spread."""
    population: int | None
    """
    How many portfolios evolve (P squared in Grishina et al.); the paper's number when left
    out. Population times assets may be 20 million at most.
    """
    generations: int | None
    """How many generations to run; the paper's number when left out."""
    repair: Literal["bounds", "mandate"] | None
    """
    `bounds` repairs the budget, bounds and counts, and leaves other limits to selection, as
    the papers do. `mandate` also moves each candidate onto the limits it breaks. When left
    out: `bounds` if there is no other limit than `min_return`, else `mandate`.
    """
    polish: bool
    """Finish with the exact polish of `auto`, on the assets that the method chose."""
    type: Required[Literal["de"]]
    """Chooses this solver."""
    preset: Literal["grishina", "maringer"]
    """Whose parameters, and whose way of making a vector into valid weights."""
    differential_weight: float | None
    """F: 0.05 in `grishina`, 0.25 in `maringer`."""
    crossover: float | None
    """
    The chance that an element comes from the mutant: 0.5 and 0.25. Maringer's own figure is
    1 minus this.
    """
    jitter: float | None
    """The standard deviation of z1: 0.02 and 0.5."""
    jitter_probability: float | None
    """The chance that z1 is drawn rather than zero: 0.9999 and 0.1."""
    noise: float | None
    """The standard deviation of z2: 0.02 and 0.025."""
    noise_probability: float | None
    """The chance that z2 is drawn rather than zero: 0.9998 and 0.1."""


class Decs(TypedDict, total=False):
    """DECS-IT of Krink, Mittnik and Paterlini: differential evolution with position swaps."""

    time_limit: float
    """Seconds for the whole solve."""
    seed: int
    """Seeds every random choice."""
    max_iterations: int | None
    """Stop after this many iterations. With it, one seed always gives the same weights."""
    repeatable: bool
    """
    Make a timed run one that `provenance.replay` reproduces exactly. It does about half as
    much work in the time.
    """
    restarts: int
    """How many independent runs share the time limit. The best is returned, with the spread."""
    population: int | None
    """
    How many portfolios evolve (P squared in Grishina et al.); the paper's number when left
    out. Population times assets may be 20 million at most.
    """
    generations: int | None
    """How many generations to run; the paper's number when left out."""
    repair: Literal["bounds", "mandate"] | None
    """
    `bounds` repairs the budget, bounds and counts, and leaves other limits to selection, as
    the papers do. `mandate` also moves each candidate onto the limits it breaks. When left
    out: `bounds` if there is no other limit than `min_return`, else `mandate`.
    """
    polish: bool
    """Finish with the exact polish of `auto`, on the assets that the method chose."""
    type: Required[Literal["decs"]]
    """Chooses this solver."""
    differential_weight: float
    """The scaling factor f."""
    crossover: float
    """The crossover rate: (1 - this) times the number of assets are drawn from the parent."""
    swap_probability: float
    """The chance that a candidate moves one position to an asset that it does not hold."""
    initialization: Literal["random", "largest_weights", "least_correlated"] | None
    """
    The first positions: random, the benchmark's largest, or one from each cluster of Ward's
    method (3,000 assets at most). When left out: the largest if they are known, else
    random.
    """
    benchmark_weights: Mapping[str, float] | None
    """Index weights or market values, for the initialisation; the request's when left out."""


class EqualWeight(TypedDict, total=False):
    """The same weight on every allowed asset, as nearly as their bounds permit."""

    time_limit: float
    """Seconds for the whole solve."""
    seed: int
    """Seeds every random choice."""
    max_iterations: int | None
    """Stop after this many iterations. With it, one seed always gives the same weights."""
    repeatable: bool
    """
    Make a timed run one that `provenance.replay` reproduces exactly. It does about half as
    much work in the time.
    """
    type: Required[Literal["equal_weight"]]
    """Chooses this solver."""


class ExponentialValue(TypedDict, total=False):
    """A gain x is worth (1 - exp(-a x)) / a, and a loss -loss_aversion * (1 - exp(b x)) / b."""

    gain_decay: float
    """a: the slope falls by a factor e over a gain of 1 / a."""
    loss_decay: float
    """b: the same for losses."""


class FactorLimit(TypedDict, total=False):
    """A limit on the portfolio's exposure to a factor, less the index's."""

    name: Required[str]
    """One of `risk_model.factors`. Results and conflicts call the limit `factors.NAME`."""
    min: float | None
    """The least allowed."""
    max: float | None
    """The most allowed."""


class Ga(TypedDict, total=False):
    """The genetic algorithm of Grishina, Lucas and Date. Long only."""

    time_limit: float
    """Seconds for the whole solve."""
    seed: int
    """Seeds every random choice."""
    max_iterations: int | None
    """Stop after this many iterations. With it, one seed always gives the same weights."""
    repeatable: bool
    """
    Make a timed run one that `provenance.replay` reproduces exactly. It does about half as
    much work in the time.
    """
    restarts: int
    """How many independent runs share the time limit. The best is returned, with the spread."""
    population: int | None
    """
    How many portfolios evolve (P squared in Grishina et al.); the paper's number when left
    out. Population times assets may be 20 million at most.
    """
    generations: int | None
    """How many generations to run; the paper's number when left out."""
    repair: Literal["bounds", "mandate"] | None
    """
    `bounds` repairs the budget, bounds and counts, and leaves other limits to selection, as
    the papers do. `mandate` also moves each candidate onto the limits it breaks. When left
    out: `bounds` if there is no other limit than `min_return`, else `mandate`.
    """
    polish: bool
    """Finish with the exact polish of `auto`, on the assets that the method chose."""
    type: Required[Literal["ga"]]
    """Chooses this solver."""
    preset: Literal["grishina", "tuned"]
    """The paper's parameters, or the replication thesis's, which converge far better."""
    mutation: float | None
    """The chance z that a child gains an asset it lacks: 0.5 in `grishina`, 0.01 in `tuned`."""
    mutation_per: Literal["asset", "child"] | None
    """
    Whether that chance is drawn for each asset, as the pseudo-code reads (`grishina`), or
    once for all that the child lacks, which is what reproduces the thesis's tables
    (`tuned`).
    """
    crossover: float | None
    """The chance of inheriting an asset that one parent holds: 0.1 and 0.5."""
    extrapolation: float | None
    """
    A weight that both parents hold is blended by a factor drawn between minus this and 1
    plus this: 0 and 0.5.
    """
    elite: int | None
    """How many of the best pass on unchanged: twice the root of the population when left out."""


class Group(TypedDict, total=False):
    """A limit on the total weight of some assets, such as a sector. Groups may overlap."""

    name: Required[str]
    """What results and conflicts call this limit."""
    min: float | None
    """The least allowed."""
    max: float | None
    """The most allowed."""
    relative: Literal["difference", "ratio"] | None
    """
    With `difference`, `min` and `max` bound the portfolio's figure less the index's. With
    `ratio`, they bound it over the index's: a `max` of 0.5 halves carbon.
    """
    assets: Required[Sequence[str]]
    """The group's members."""


class HillClimbing(TypedDict, total=False):
    """Gavriushina's hill-climbing: add the best asset until none helps."""

    time_limit: float
    """Seconds for the whole solve."""
    seed: int
    """Seeds every random choice."""
    max_iterations: int | None
    """Stop after this many iterations. With it, one seed always gives the same weights."""
    repeatable: bool
    """
    Make a timed run one that `provenance.replay` reproduces exactly. It does about half as
    much work in the time.
    """
    weighting: Literal["gmvp", "mv", "tev", "temv", "mse"] | None
    """
    What weights a set of assets: the least variance (`gmvp`), tracking-error variance
    (`tev`) or mean squared error (`mse`). `mv` and `temv` are the first two at a mean
    return of `target_return`, or else the benchmark's. When left out, the nearest to the
    objective.
    """
    validation: float | None
    """
    The last share of the periods, which ranks the sets while the rest fits their weights. 0
    uses all periods for both. When left out: Gavriushina's 0.12, or 0 if the data cannot be
    split.
    """
    polish: bool
    """Finish with the exact polish of `auto`, on the assets that the method chose."""
    type: Required[Literal["hill_climbing"]]
    """Chooses this solver."""


class InlineData(TypedDict, total=False):
    """A matrix sent with the request. Rows are periods, oldest first."""

    assets: Sequence[str] | None
    """A name for each column. S1, S2 and so on when left out."""
    returns: Sequence[Sequence[float]] | None
    """Each period's return of each asset, with 1% written 0.01. Give this or `prices`."""
    prices: Sequence[Sequence[float]] | None
    """Positive prices, in place of `returns`. T + 1 rows make T periods."""
    benchmark: Sequence[float] | None
    """The benchmark's value in each row: its return, or with `prices` its level."""
    dates: Sequence[str] | None
    """The ISO date of each row, such as 2024-01-31."""
    return_type: Literal["simple", "log"]
    """Whether the returns given, or made from `prices`, are simple or logarithmic."""
    benchmark_weights: Mapping[str, Mapping[str, float]] | Sequence[Sequence[float]] | None
    """
    The index's weights through time: by ISO date and then by name, each date's holding
    until the next; or a row for each row of the data, with a value for each asset. A
    non-member has none, or 0.
    """


class InlineHistory(TypedDict, total=False):
    """A matrix sent with the request, in which null marks a period when an asset had no price."""

    assets: Sequence[str] | None
    """A name for each column. S1, S2 and so on when left out."""
    returns: Sequence[Sequence[float | None]] | None
    """Each period's return of each asset, with 1% written 0.01. Give this or `prices`."""
    prices: Sequence[Sequence[float | None]] | None
    """Positive prices, in place of `returns`. T + 1 rows make T periods."""
    benchmark: Sequence[float] | None
    """The benchmark's value in each row: its return, or with `prices` its level."""
    dates: Sequence[str] | None
    """The ISO date of each row, such as 2024-01-31."""
    return_type: Literal["simple", "log"]
    """Whether the returns given, or made from `prices`, are simple or logarithmic."""
    benchmark_weights: Mapping[str, Mapping[str, float]] | Sequence[Sequence[float]] | None
    """
    The index's weights through time: by ISO date and then by name, each date's holding
    until the next; or a row for each row of the data, with a value for each asset. A
    non-member has none, or 0.
    """


class Linear(TypedDict, total=False):
    """A limit on the sum of coefficient times weight, such as a beta or an ESG score."""

    name: Required[str]
    """What results and conflicts call this limit."""
    min: float | None
    """The least allowed."""
    max: float | None
    """The most allowed."""
    relative: Literal["difference", "ratio"] | None
    """
    With `difference`, `min` and `max` bound the portfolio's figure less the index's. With
    `ratio`, they bound it over the index's: a `max` of 0.5 halves carbon.
    """
    coefficients: Required[Mapping[str, float]]
    """By asset name; 0, with a warning, for the assets left out."""


class Lots(TypedDict, total=False):
    """Whole lots bought with a budget. A weight is then quantity times price over the budget."""

    budget: float | None
    """The portfolio's value before trading, cash included. An `account` gives it."""
    prices: Mapping[str, float] | None
    """Each asset's price. An excluded asset needs none. An `account` gives them."""
    lot_sizes: int | Mapping[str, int]
    """Shares in a lot: one number, or by name with 1 for the rest. Positions are whole lots."""
    max_cash: float | None
    """
    The most cash that may be left, as a share of the budget. When left out, about what
    rounding can leave: the result's constraints show the figure.
    """


class MaxSharpe(TypedDict, total=False):
    """The highest ratio of mean return above the risk-free rate to volatility."""

    time_limit: float
    """Seconds for the whole solve."""
    seed: int
    """Seeds every random choice."""
    max_iterations: int | None
    """Stop after this many iterations. With it, one seed always gives the same weights."""
    repeatable: bool
    """
    Make a timed run one that `provenance.replay` reproduces exactly. It does about half as
    much work in the time.
    """
    covariance: Literal["sample", "ledoit_wolf"]
    """The estimate of the assets' covariance."""
    type: Required[Literal["max_sharpe"]]
    """Chooses this solver."""
    risk_free_rate: float
    """The riskless return a period."""


class MeanVariance(TypedDict, total=False):
    """Minimise w' C w - risk_tolerance * mean return."""

    covariance: Literal["sample", "ledoit_wolf"] | Sequence[Sequence[float]]
    """`sample` (divisor T - 1), `ledoit_wolf`, or a matrix in the order of the data's assets."""
    type: Required[Literal["mean_variance"]]
    """Chooses this objective."""
    risk_tolerance: float
    """The variance accepted for one unit of mean return a period. 0 is minimum variance."""


class Milp(TypedDict, total=False):
    """Branch and bound in HiGHS, started from the search's portfolio. For linear objectives."""

    time_limit: float
    """Seconds for the whole solve."""
    seed: int
    """Seeds every random choice."""
    max_iterations: int | None
    """Stop after this many iterations. With it, one seed always gives the same weights."""
    repeatable: bool
    """
    Make a timed run one that `provenance.replay` reproduces exactly. It does about half as
    much work in the time.
    """
    type: Required[Literal["milp"]]
    """Chooses this solver."""
    gap: float | None
    """Stop once the result's `gap` is this small, such as 0.01 for 1%."""


class MinVariance(TypedDict, total=False):
    """Minimise the variance of the portfolio's return, w' C w."""

    covariance: Literal["sample", "ledoit_wolf"] | Sequence[Sequence[float]]
    """`sample` (divisor T - 1), `ledoit_wolf`, or a matrix in the order of the data's assets."""
    type: Required[Literal["min_variance"]]
    """Chooses this objective."""


class MostDiversified(TypedDict, total=False):
    """The highest ratio of the assets' weighted volatilities to the portfolio's volatility."""

    time_limit: float
    """Seconds for the whole solve."""
    seed: int
    """Seeds every random choice."""
    max_iterations: int | None
    """Stop after this many iterations. With it, one seed always gives the same weights."""
    repeatable: bool
    """
    Make a timed run one that `provenance.replay` reproduces exactly. It does about half as
    much work in the time.
    """
    covariance: Literal["sample", "ledoit_wolf"]
    """The estimate of the assets' covariance."""
    type: Required[Literal["most_diversified"]]
    """Chooses this solver."""


class ProbabilityWeighting(TypedDict, total=False):
    """Decision weights, which overweight unlikely outcomes."""

    type: Literal["cumulative", "separable"]
    """`separable` weights each probability alone; `cumulative` weights them by rank."""
    function: Literal["tversky_kahneman", "prelec"]
    """The first is p^c / (p^c + (1 - p)^c)^(1/c), and `prelec` is exp(-b * (-ln p)^c)."""
    gamma: float
    """The curvature c for gains."""
    delta: float
    """The curvature c for losses."""
    gain_elevation: float
    """Prelec's b for gains. Below 1 it raises the curve."""
    loss_elevation: float
    """Prelec's b for losses."""


class Prospect(TypedDict, total=False):
    """Maximise the sum of v(return - reference): x^alpha, or -loss_aversion * (-x)^beta."""

    type: Required[Literal["prospect"]]
    """Chooses this objective."""
    alpha: float
    """The exponent on gains."""
    beta: float
    """The exponent on losses."""
    loss_aversion: float
    """How much more a loss hurts than a gain pleases."""
    reference: Literal["benchmark"] | float
    """What gains are measured from: the benchmark's return, or a constant return a period."""
    probabilities: Sequence[float] | None
    """Each period's probability, summing to 1. Without them each period has weight 1."""
    probability_weighting: ProbabilityWeighting | None
    """Distorts `probabilities`, which are then 1/T each when left out."""
    exponential_value: ExponentialValue | None
    """The piecewise exponential value function, in place of the powers `alpha` and `beta`."""


class Regularization(TypedDict, total=False):
    """
    How to hold the fit back from chasing noise. No strength depends on the data's scale.

    A solve picks each strength given as "auto" by walk-forward validation on the periods
    that it fits, within its time limit. An evaluation takes the first value listed for it.
    """

    shrinkage: float | Literal["auto"]
    """
    From 0 to 1: how far the history is replaced by a model of it, with a few common
    factors, independent noise and the benchmark's weights of today. "auto" tries 0.8, 0.4
    and 0.
    """
    factors: int
    """How many principal components of the assets' returns over the benchmark the model keeps."""
    ridge: float | Literal["auto"]
    """
    Adds this multiple of the sum of squared weights, times the median asset's squared error
    against the benchmark, to the squared error. "auto" tries 0.1, 0.5 and 0.
    """
    half_life: float | Literal["auto"] | None
    """
    A period counts half as much as the one this many periods later. "auto" tries a half and
    a quarter of the data's length, and equal weights.
    """


class RiskModel(TypedDict, total=False):
    """A factor model: the covariance of the assets' returns is X F X' + diag(D)."""

    assets: Required[Sequence[str]]
    """The assets that it covers. Without `data`, they are the universe."""
    factors: Required[Sequence[str]]
    """The factors' names."""
    exposures: Required[Sequence[Sequence[float]]]
    """X: a row for each asset, with a value for each factor."""
    factor_covariance: Required[Sequence[Sequence[float]]]
    """F: factors by factors. A volatility of 20% is a variance of 0.04."""
    specific_variances: Required[Sequence[float]]
    """D: one variance for each asset."""
    periods_per_year: Required[float]
    """How many of the variances' periods make a year: 1 for annual figures, 252 for daily."""


class RiskParity(TypedDict, total=False):
    """Every allowed asset that is not at a bound adds the same to the portfolio's variance."""

    time_limit: float
    """Seconds for the whole solve."""
    seed: int
    """Seeds every random choice."""
    max_iterations: int | None
    """Stop after this many iterations. With it, one seed always gives the same weights."""
    repeatable: bool
    """
    Make a timed run one that `provenance.replay` reproduces exactly. It does about half as
    much work in the time.
    """
    covariance: Literal["sample", "ledoit_wolf"]
    """The estimate of the assets' covariance."""
    type: Required[Literal["risk_parity"]]
    """Chooses this solver."""


class Rms(TypedDict, total=False):
    """Minimise the root of the mean of e squared."""

    regularization: Regularization | None
    """Fit less closely to track better out of sample. `objective` then includes the penalty."""
    type: Required[Literal["rms"]]
    """Chooses this objective."""
    loss_aversion: float
    """Multiplies negative e before it is squared (Maringer)."""


class Schedule(TypedDict, total=False):
    """When a backtest refits, and on which periods."""

    window: Required[int]
    """How many periods a fit sees; for an expanding window, how many the first fit sees."""
    step: Required[int | Literal["week", "month", "quarter"]]
    """
    How many periods each portfolio is held; the last may be held for fewer. Or trade at the
    last prices of each calendar week, month or quarter, which needs dates.
    """
    type: Literal["rolling", "expanding"]
    """Whether a window drops its oldest periods as it moves on, or keeps them."""
    lag: int
    """How many periods pass between the end of a fit and its trade."""
    threshold: float | None
    """Trade only when the forecast of the holdings' annual tracking error is above this."""


class Score(TypedDict, total=False):
    """Minimise or maximise the sum of coefficient times weight."""

    type: Required[Literal["score"]]
    """Chooses this objective."""
    sense: Literal["min", "max"]
    """Whether less or more is better."""
    coefficients: Required[Mapping[str, float]]
    """By asset name; 0, with a warning, for the assets left out."""


class SourceSpan(TypedDict, total=False):
    """The periods that a simulated market is drawn from."""

    start: str | date | None
    """Use the periods that end on or after this date."""
    end: str | date | None
    """Use the periods that end on or before this date."""
    rows: Sequence[int] | None
    """Use the periods from the first number up to, and not including, the second; from 0."""


class StressOptions(TypedDict, total=False):
    """The keywords of `stress`."""

    weights: Required[Mapping[str, float]]
    """The portfolio to test, by asset name. What it leaves of 1 is cash."""
    bull: SourceSpan
    """The span to resample. When none is given, the benchmark's best quarter of the data."""
    bear: BearSpan
    """
    The span to fit the t distribution to. When none is given, the benchmark's worst
    quarter.
    """
    periods: int
    """The length of a simulated path."""
    paths: int
    """How many paths are drawn of each market."""
    seed: int
    """Seeds the draws. One seed always gives the same figures."""
    quantiles: Sequence[float]
    """The levels to report: 0.01, 0.05, 0.25, 0.5, 0.75, 0.95 and 0.99 when left out."""
    utility: Prospect
    """The prospect utility that `pt_utility` reports."""
    return_model: Literal["constant_weights", "buy_and_hold"]
    """Whether the weights are restored each period, or drift along each path."""
    metadata: Mapping[str, Any] | None
    """
    Your own labels, such as a fund or an order's number. They come back with the job,
    filter the list of jobs, and have no effect on the answer. A key holds no colon.
    """
    assets: Sequence[str] | None
    """A name for each column. S1, S2 and so on when left out."""
    dates: Sequence[str] | None
    """The ISO date of each row, such as 2024-01-31."""
    return_type: Literal["simple", "log"]
    """Whether the returns given, or made from `prices`, are simple or logarithmic."""
    values: Literal["returns", "prices"]
    """What the matrix holds."""


class StressRequest(TypedDict, total=False):
    """Run given weights through a bootstrapped bull market and a multivariate-t bear market."""

    weights: Required[Mapping[str, float]]
    """The portfolio to test, by asset name. What it leaves of 1 is cash."""
    bull: SourceSpan
    """The span to resample. When none is given, the benchmark's best quarter of the data."""
    bear: BearSpan
    """
    The span to fit the t distribution to. When none is given, the benchmark's worst
    quarter.
    """
    periods: int
    """The length of a simulated path."""
    paths: int
    """How many paths are drawn of each market."""
    seed: int
    """Seeds the draws. One seed always gives the same figures."""
    quantiles: Sequence[float]
    """The levels to report: 0.01, 0.05, 0.25, 0.5, 0.75, 0.95 and 0.99 when left out."""
    utility: Prospect
    """The prospect utility that `pt_utility` reports."""
    return_model: Literal["constant_weights", "buy_and_hold"]
    """Whether the weights are restored each period, or drift along each path."""
    data: Required[InlineData | DatasetRef]
    """The returns or prices, or an uploaded dataset, with a benchmark."""
    metadata: Mapping[str, Any] | None
    """
    Your own labels, such as a fund or an order's number. They come back with the job,
    filter the list of jobs, and have no effect on the answer. A key holds no colon.
    """


class Sweep(TypedDict, total=False):
    """The setting that a frontier varies."""

    parameter: Literal[
        "max_assets",
        "max_turnover",
        "min_return",
        "target_return",
        "loss_aversion",
        "tradeoff",
        "risk_tolerance",
        "max_trades",
        "max_tracking_error",
        "max_active_weight",
        "risk_aversion",
        "limit",
    ]
    """
    A field of `constraints` or of `objective`, whose own value the sweep overrides; or
    `limit`, for the group or linear limit that `name` gives.
    """
    name: str | None
    """With `limit`: which one, such as a cap on carbon. Its `max` is swept, or else its `min`."""
    values: Required[Sequence[float]]
    """One point is solved for each. They are sorted, and repeats are dropped."""


class TrackingError(TypedDict, total=False):
    """Minimise the annual tracking error, as forecast by the risk model or from the data."""

    type: Required[Literal["tracking_error"]]
    """Chooses this objective."""


class UploadOptions(TypedDict, total=False):
    """The keywords of `upload`."""

    assets: Sequence[str] | None
    """A name for each column. S1, S2 and so on when left out."""
    dates: Sequence[str] | None
    """The ISO date of each row, such as 2024-01-31."""
    return_type: Literal["simple", "log"] | None
    """The kind of returns the file holds, or that its prices become. `simple` if left out."""
    values: Literal["prices", "returns"] | None
    """What the numbers are."""
    unit: Literal["fraction", "percent", "gross"] | None
    """Whether a return of 1% is written 0.01 (`fraction`), 1 (`percent`) or 1.01 (`gross`)."""
    start: str | None
    """
    Keep the periods that end on or after this date, written as 2024-01-31. Earlier gaps do
    not count.
    """
    end: str | None
    """Keep the periods that end on or before this date. Later gaps do not count."""
    missing: Literal["error", "drop_assets", "drop_periods", "carry_forward", "interpolate", "keep"]
    """
    What to do about gaps. `carry_forward` repeats the last price, which in returns is a
    return of 0. `interpolate` draws a straight line between the neighbouring values. `keep`
    leaves the gaps in, which only a backtest accepts.
    """
    missing_edges: Literal["drop_assets", "drop_periods", "keep"] | None
    """
    What to do, in place of `missing`, about gaps before an asset's first value and after
    its last: late listings and delistings.
    """
    date_order: Literal["dmy", "mdy", "ymd"] | None
    """The order of day, month and year in dates such as 01/02/24."""
    date_epoch: Literal["excel", "excel_1904", "unix", "sas", "matlab", "ordinal", "julian"] | None
    """
    Where dates that count days start: `excel` at 1900, `excel_1904`, `unix` at 1970, `sas`
    (and Stata) at 1960, `matlab`, Python's `ordinal`, or `julian` days.
    """
    decimal: Literal["point", "comma"] | None
    """The decimal mark."""
    delimiter: Literal["comma", "semicolon", "tab", "pipe", "space"] | None
    """What separates the cells of a line."""
    encoding: str | None
    """The encoding of text with no byte-order mark, such as `cp1251`."""
    sheet: str | None
    """The name of the workbook's sheet to read."""
    table: int | None
    """Which of several tables, one under another; from 1."""
    header_row: int | None
    """The line or sheet row that holds the names, from 1; 0 if there is none."""
    date_column: str | None
    """The column that holds the dates."""
    asset_column: str | None
    """The column that holds the tickers of a long table."""
    value_column: str | None
    """
    The column that holds the numbers of a long table, or the field to take (such as
    `Close`) where each ticker has several.
    """
    benchmark_weights: Any
    """A file, or a frame of dates by assets."""


class Utility(TypedDict, total=False):
    """Maximise expected_returns . (w - b) - risk_aversion * tracking error^2, less any costs."""

    type: Required[Literal["utility"]]
    """Chooses this objective."""
    expected_returns: Mapping[str, float]
    """Annual, by asset name; 0 for the assets left out."""
    risk_aversion: float
    """The annual return that one unit of annual tracking variance is worth."""


class Variance(TypedDict, total=False):
    """Minimise the variance of e (divisor T - 1), or ex ante (w - b)' C (w - b)."""

    regularization: Regularization | None
    """Fit less closely to track better out of sample. `objective` then includes the penalty."""
    covariance: Literal["sample", "ledoit_wolf"] | Sequence[Sequence[float]]
    """`sample` (divisor T - 1), `ledoit_wolf`, or a matrix in the order of the data's assets."""
    type: Required[Literal["variance"]]
    """Chooses this objective."""
    benchmark_weights: Mapping[str, float] | None
    """
    The benchmark's weights b by asset, summing to 1. They make the variance ex ante, as the
    request's own `benchmark_weights` do.
    """


class Widened(TypedDict, total=False):
    """Gavriushina's widening: a beam fed with a diverse choice of each portfolio's extensions."""

    time_limit: float
    """Seconds for the whole solve."""
    seed: int
    """Seeds every random choice."""
    max_iterations: int | None
    """Stop after this many iterations. With it, one seed always gives the same weights."""
    repeatable: bool
    """
    Make a timed run one that `provenance.replay` reproduces exactly. It does about half as
    much work in the time.
    """
    weighting: Literal["gmvp", "mv", "tev", "temv", "mse"] | None
    """
    What weights a set of assets: the least variance (`gmvp`), tracking-error variance
    (`tev`) or mean squared error (`mse`). `mv` and `temv` are the first two at a mean
    return of `target_return`, or else the benchmark's. When left out, the nearest to the
    objective.
    """
    validation: float | None
    """
    The last share of the periods, which ranks the sets while the rest fits their weights. 0
    uses all periods for both. When left out: Gavriushina's 0.12, or 0 if the data cannot be
    split.
    """
    polish: bool
    """Finish with the exact polish of `auto`, on the assets that the method chose."""
    width: int
    """
    How many portfolios are kept. Width times assets times the most that can be held may be
    30 million at most.
    """
    type: Required[Literal["widened"]]
    """Chooses this solver."""
    dispersion: Literal["sum", "min_sum"]
    """What the choice maximises: the sum of all distances, or of each one's least."""
    distance: Literal["squared_weights", "pearson"]
    """
    Between two portfolios: the difference of their sums of squared weights, or 1 minus the
    correlation of their returns.
    """


class WorstCase(TypedDict, total=False):
    """Minimise the largest -e. It is negative for a portfolio that wins in every period."""

    type: Required[Literal["worst_case"]]
    """Chooses this objective."""


class Absolute(TypedDict, total=False):
    """Minimise the sum over periods of |e|, where e is portfolio minus benchmark return."""

    regularization: Regularization | None
    """Fit less closely to track better out of sample. `objective` then includes the penalty."""
    type: Literal["absolute"]
    """Chooses this objective."""


class Constraints(TypedDict, total=False):
    """The mandate. Weights also sum to 1, and are not negative unless `allow_short` is set."""

    max_assets: int | None
    """Hold at most this many assets."""
    min_assets: int | None
    """Hold at least this many assets. Set `min_weight` too, or some may be held at 1e-6."""
    include: Sequence[str]
    """Assets that must be held."""
    exclude: Sequence[str]
    """Assets that may not be held."""
    allow_short: bool
    """Allow negative weights. Bounds, counts and `concentration` then apply to sizes."""
    min_weight: float | Mapping[str, float] | None
    """The least size of an asset, if it is held: one number, or by name with 0 for the rest."""
    max_weight: float | Mapping[str, float] | None
    """The greatest size of an asset: one number, or by name. 1 wherever it is not given."""
    concentration: Concentration | None
    """A limit on the sum of the large weights, as in UCITS. With `issuers`, on their totals."""
    min_return: float | Literal["benchmark"] | None
    """The least mean return a period (weights times the assets' means), or the benchmark's."""
    target_return: float | Literal["benchmark"] | None
    """The exact mean return a period (weights times the assets' means), or the benchmark's."""
    groups: Sequence[Group]
    """Limits on the total weight of sectors, countries or other sets of assets."""
    linear: Sequence[Linear]
    """Limits on beta, scores, factor exposures or anything else linear in the weights."""
    max_turnover: float | None
    """The most that |weight - holding| may sum to over all assets: buys plus sells."""
    max_trade: float | None
    """The most that |weight - holding| may be for any one asset."""
    max_tracking_error: float | None
    """The most that `risk.tracking_error` may be, with any objective: 0.005 is 0.5% a year."""
    max_active_weight: float | None
    """The most that |weight - index weight| may be for any asset, held or not."""
    max_weight_multiple: float | None
    """The most that a weight may be, as a multiple of the index's. Only members can be bought."""
    factors: Sequence[FactorLimit]
    """Limits on the active exposures to the risk model's factors."""
    max_issuer_weight: float | None
    """The most that the sizes of one issuer's assets may sum to. See `issuers`."""
    max_trades: int | None
    """The most assets that may be bought or sold. The others keep exactly their holdings."""
    min_trade: float | None
    """The least that |weight - holding| may be, unless it is 0 or the whole position is sold."""
    no_buy: bool | Sequence[str]
    """Assets whose weight may not rise above their holding: a list, or `true` for all."""
    no_sell: bool | Sequence[str]
    """Assets whose weight may not fall below their holding: a list, or `true` for all."""
    cash_reserve: float | None
    """The share that stays in cash. The weights sum to the rest."""
    max_gross: float | None
    """The most that |weight| may sum to, with `allow_short`: 1.6 is a 130/30 portfolio."""


class Downside(TypedDict, total=False):
    """Minimise the mean over all periods of max(-e, 0)."""

    regularization: Regularization | None
    """Fit less closely to track better out of sample. `objective` then includes the penalty."""
    type: Required[Literal["downside"]]
    """Chooses this objective."""


class Enhanced(TypedDict, total=False):
    """Minimise tradeoff * error - (1 - tradeoff) * mean(e); error = mean(|e|^power)^(1/power)."""

    regularization: Regularization | None
    """Fit less closely to track better out of sample. `objective` then includes the penalty."""
    type: Required[Literal["enhanced"]]
    """Chooses this objective."""
    tradeoff: float
    """1 tracks alone; 0 seeks excess return alone."""
    power: float
    """1 makes the error a mean absolute error, 2 a root mean square."""
    downside_only: bool
    """Count only negative e as error."""


class EvaluateOptions(TypedDict, total=False):
    """The keywords of `evaluate`."""

    objective: (
        str
        | Absolute
        | Rms
        | Prospect
        | Variance
        | Enhanced
        | Downside
        | WorstCase
        | Cvar
        | MinVariance
        | MeanVariance
        | TrackingError
        | Score
        | Utility
    )
    """What to optimise: `absolute` when left out, or `tracking_error` with a `risk_model`."""
    constraints: Constraints
    """The mandate."""
    holdings: Mapping[str, float] | None
    """Today's weights. What they leave of 1 is cash; a name that is not in the data is sold."""
    costs: Costs | None
    """Trading costs: in the objective, as a cap, or both."""
    lots: Lots | None
    """Buy whole lots with a budget."""
    return_model: Literal["constant_weights", "buy_and_hold"]
    """Whether the weights are restored each period, or the quantities kept and weights drift."""
    priced_at: Literal["start", "end"]
    """With `buy_and_hold`: whether the weights are those at the data's start or at its end."""
    periods_per_year: float | None
    """For annualised figures. Inferred from the dates when left out."""
    benchmark_weights: Mapping[str, float] | None
    """The index's weights by asset name, summing to 1."""
    risk_model: RiskModel | None
    """A factor model of risk. With it, `data` may be left out."""
    issuers: Mapping[str, str] | None
    """The issuer of each asset, by asset name. An asset left out is its own issuer."""
    account: Account | None
    """Today's shares, prices and cash, in place of `holdings`. The answer then lists orders."""
    unknown_names: Literal["refuse", "ignore"]
    """
    With `ignore`, lists such as `exclude`, groups, coefficients and `issuers` may name
    assets outside the universe, as a firm's restricted list does.
    """
    weights: Required[Mapping[str, float]]
    """The portfolio to judge, by asset name."""
    max_assets: int | None
    """Hold at most this many assets."""
    min_assets: int | None
    """Hold at least this many assets. Set `min_weight` too, or some may be held at 1e-6."""
    include: Sequence[str]
    """Assets that must be held."""
    exclude: Sequence[str]
    """Assets that may not be held."""
    allow_short: bool
    """Allow negative weights. Bounds, counts and `concentration` then apply to sizes."""
    min_weight: float | Mapping[str, float] | None
    """The least size of an asset, if it is held: one number, or by name with 0 for the rest."""
    max_weight: float | Mapping[str, float] | None
    """The greatest size of an asset: one number, or by name. 1 wherever it is not given."""
    concentration: Concentration | None
    """A limit on the sum of the large weights, as in UCITS. With `issuers`, on their totals."""
    min_return: float | Literal["benchmark"] | None
    """The least mean return a period (weights times the assets' means), or the benchmark's."""
    target_return: float | Literal["benchmark"] | None
    """The exact mean return a period (weights times the assets' means), or the benchmark's."""
    groups: Sequence[Group]
    """Limits on the total weight of sectors, countries or other sets of assets."""
    linear: Sequence[Linear]
    """Limits on beta, scores, factor exposures or anything else linear in the weights."""
    max_turnover: float | None
    """The most that |weight - holding| may sum to over all assets: buys plus sells."""
    max_trade: float | None
    """The most that |weight - holding| may be for any one asset."""
    max_tracking_error: float | None
    """The most that `risk.tracking_error` may be, with any objective: 0.005 is 0.5% a year."""
    max_active_weight: float | None
    """The most that |weight - index weight| may be for any asset, held or not."""
    max_weight_multiple: float | None
    """The most that a weight may be, as a multiple of the index's. Only members can be bought."""
    factors: Sequence[FactorLimit]
    """Limits on the active exposures to the risk model's factors."""
    max_issuer_weight: float | None
    """The most that the sizes of one issuer's assets may sum to. See `issuers`."""
    max_trades: int | None
    """The most assets that may be bought or sold. The others keep exactly their holdings."""
    min_trade: float | None
    """The least that |weight - holding| may be, unless it is 0 or the whole position is sold."""
    no_buy: bool | Sequence[str]
    """Assets whose weight may not rise above their holding: a list, or `true` for all."""
    no_sell: bool | Sequence[str]
    """Assets whose weight may not fall below their holding: a list, or `true` for all."""
    cash_reserve: float | None
    """The share that stays in cash. The weights sum to the rest."""
    max_gross: float | None
    """The most that |weight| may sum to, with `allow_short`: 1.6 is a 130/30 portfolio."""
    assets: Sequence[str] | None
    """A name for each column. S1, S2 and so on when left out."""
    dates: Sequence[str] | None
    """The ISO date of each row, such as 2024-01-31."""
    return_type: Literal["simple", "log"]
    """Whether the returns given, or made from `prices`, are simple or logarithmic."""
    values: Literal["returns", "prices"]
    """What the matrix holds."""


class EvaluateRequest(TypedDict, total=False):
    """Judge given weights."""

    objective: (
        Absolute
        | Rms
        | Prospect
        | Variance
        | Enhanced
        | Downside
        | WorstCase
        | Cvar
        | MinVariance
        | MeanVariance
        | TrackingError
        | Score
        | Utility
    )
    """What to optimise: `absolute` when left out, or `tracking_error` with a `risk_model`."""
    constraints: Constraints
    """The mandate."""
    holdings: Mapping[str, float] | None
    """Today's weights. What they leave of 1 is cash; a name that is not in the data is sold."""
    costs: Costs | None
    """Trading costs: in the objective, as a cap, or both."""
    lots: Lots | None
    """Buy whole lots with a budget."""
    return_model: Literal["constant_weights", "buy_and_hold"]
    """Whether the weights are restored each period, or the quantities kept and weights drift."""
    priced_at: Literal["start", "end"]
    """With `buy_and_hold`: whether the weights are those at the data's start or at its end."""
    periods_per_year: float | None
    """For annualised figures. Inferred from the dates when left out."""
    benchmark_weights: Mapping[str, float] | None
    """The index's weights by asset name, summing to 1."""
    risk_model: RiskModel | None
    """A factor model of risk. With it, `data` may be left out."""
    issuers: Mapping[str, str] | None
    """The issuer of each asset, by asset name. An asset left out is its own issuer."""
    account: Account | None
    """Today's shares, prices and cash, in place of `holdings`. The answer then lists orders."""
    unknown_names: Literal["refuse", "ignore"]
    """
    With `ignore`, lists such as `exclude`, groups, coefficients and `issuers` may name
    assets outside the universe, as a firm's restricted list does.
    """
    weights: Required[Mapping[str, float]]
    """The portfolio to judge, by asset name."""
    data: InlineData | DatasetRef | None
    """The returns or prices, or an uploaded dataset. Needed unless there is a `risk_model`."""


class FrontierOptions(TypedDict, total=False):
    """The keywords of `frontier`."""

    objective: (
        str
        | Absolute
        | Rms
        | Prospect
        | Variance
        | Enhanced
        | Downside
        | WorstCase
        | Cvar
        | MinVariance
        | MeanVariance
        | TrackingError
        | Score
        | Utility
    )
    """What to optimise: `absolute` when left out, or `tracking_error` with a `risk_model`."""
    constraints: Constraints
    """The mandate."""
    holdings: Mapping[str, float] | None
    """Today's weights. What they leave of 1 is cash; a name that is not in the data is sold."""
    costs: Costs | None
    """Trading costs: in the objective, as a cap, or both."""
    lots: Lots | None
    """Buy whole lots with a budget."""
    return_model: Literal["constant_weights", "buy_and_hold"]
    """Whether the weights are restored each period, or the quantities kept and weights drift."""
    priced_at: Literal["start", "end"]
    """With `buy_and_hold`: whether the weights are those at the data's start or at its end."""
    periods_per_year: float | None
    """For annualised figures. Inferred from the dates when left out."""
    benchmark_weights: Mapping[str, float] | None
    """The index's weights by asset name, summing to 1."""
    risk_model: RiskModel | None
    """A factor model of risk. With it, `data` may be left out."""
    issuers: Mapping[str, str] | None
    """The issuer of each asset, by asset name. An asset left out is its own issuer."""
    account: Account | None
    """Today's shares, prices and cash, in place of `holdings`. The answer then lists orders."""
    unknown_names: Literal["refuse", "ignore"]
    """
    With `ignore`, lists such as `exclude`, groups, coefficients and `issuers` may name
    assets outside the universe, as a firm's restricted list does.
    """
    solver: (
        str
        | Auto
        | Milp
        | Ga
        | De
        | Decs
        | HillClimbing
        | Beam
        | Widened
        | EqualWeight
        | MostDiversified
        | MaxSharpe
        | RiskParity
    )
    """How to solve it: `auto` when left out."""
    holdout: int | float | None
    """
    The last periods to keep out of every fit: a count, a share below 1, or 0 for none. A
    quarter when left out, unless there is a `schedule`.
    """
    schedule: Schedule | None
    """Backtest each variant on this schedule, in place of one solve with `holdout`."""
    sweep: Required[Sweep]
    """The setting to vary, and its values."""
    metadata: Mapping[str, Any] | None
    """
    Your own labels, such as a fund or an order's number. They come back with the job,
    filter the list of jobs, and have no effect on the answer. A key holds no colon.
    """
    max_assets: int | None
    """Hold at most this many assets."""
    min_assets: int | None
    """Hold at least this many assets. Set `min_weight` too, or some may be held at 1e-6."""
    include: Sequence[str]
    """Assets that must be held."""
    exclude: Sequence[str]
    """Assets that may not be held."""
    allow_short: bool
    """Allow negative weights. Bounds, counts and `concentration` then apply to sizes."""
    min_weight: float | Mapping[str, float] | None
    """The least size of an asset, if it is held: one number, or by name with 0 for the rest."""
    max_weight: float | Mapping[str, float] | None
    """The greatest size of an asset: one number, or by name. 1 wherever it is not given."""
    concentration: Concentration | None
    """A limit on the sum of the large weights, as in UCITS. With `issuers`, on their totals."""
    min_return: float | Literal["benchmark"] | None
    """The least mean return a period (weights times the assets' means), or the benchmark's."""
    target_return: float | Literal["benchmark"] | None
    """The exact mean return a period (weights times the assets' means), or the benchmark's."""
    groups: Sequence[Group]
    """Limits on the total weight of sectors, countries or other sets of assets."""
    linear: Sequence[Linear]
    """Limits on beta, scores, factor exposures or anything else linear in the weights."""
    max_turnover: float | None
    """The most that |weight - holding| may sum to over all assets: buys plus sells."""
    max_trade: float | None
    """The most that |weight - holding| may be for any one asset."""
    max_tracking_error: float | None
    """The most that `risk.tracking_error` may be, with any objective: 0.005 is 0.5% a year."""
    max_active_weight: float | None
    """The most that |weight - index weight| may be for any asset, held or not."""
    max_weight_multiple: float | None
    """The most that a weight may be, as a multiple of the index's. Only members can be bought."""
    factors: Sequence[FactorLimit]
    """Limits on the active exposures to the risk model's factors."""
    max_issuer_weight: float | None
    """The most that the sizes of one issuer's assets may sum to. See `issuers`."""
    max_trades: int | None
    """The most assets that may be bought or sold. The others keep exactly their holdings."""
    min_trade: float | None
    """The least that |weight - holding| may be, unless it is 0 or the whole position is sold."""
    no_buy: bool | Sequence[str]
    """Assets whose weight may not rise above their holding: a list, or `true` for all."""
    no_sell: bool | Sequence[str]
    """Assets whose weight may not fall below their holding: a list, or `true` for all."""
    cash_reserve: float | None
    """The share that stays in cash. The weights sum to the rest."""
    max_gross: float | None
    """The most that |weight| may sum to, with `allow_short`: 1.6 is a 130/30 portfolio."""
    time_limit: float
    """Seconds for the whole solve."""
    seed: int
    """Seeds every random choice."""
    max_iterations: int | None
    """Stop after this many iterations. With it, one seed always gives the same weights."""
    assets: Sequence[str] | None
    """A name for each column. S1, S2 and so on when left out."""
    dates: Sequence[str] | None
    """The ISO date of each row, such as 2024-01-31."""
    return_type: Literal["simple", "log"]
    """Whether the returns given, or made from `prices`, are simple or logarithmic."""
    values: Literal["returns", "prices"]
    """What the matrix holds."""


class FrontierRequest(TypedDict, total=False):
    """Solve one model for each value of a setting, and measure each in and out of sample."""

    objective: (
        Absolute
        | Rms
        | Prospect
        | Variance
        | Enhanced
        | Downside
        | WorstCase
        | Cvar
        | MinVariance
        | MeanVariance
        | TrackingError
        | Score
        | Utility
    )
    """What to optimise: `absolute` when left out, or `tracking_error` with a `risk_model`."""
    constraints: Constraints
    """The mandate."""
    holdings: Mapping[str, float] | None
    """Today's weights. What they leave of 1 is cash; a name that is not in the data is sold."""
    costs: Costs | None
    """Trading costs: in the objective, as a cap, or both."""
    lots: Lots | None
    """Buy whole lots with a budget."""
    return_model: Literal["constant_weights", "buy_and_hold"]
    """Whether the weights are restored each period, or the quantities kept and weights drift."""
    priced_at: Literal["start", "end"]
    """With `buy_and_hold`: whether the weights are those at the data's start or at its end."""
    periods_per_year: float | None
    """For annualised figures. Inferred from the dates when left out."""
    benchmark_weights: Mapping[str, float] | None
    """The index's weights by asset name, summing to 1."""
    risk_model: RiskModel | None
    """A factor model of risk. With it, `data` may be left out."""
    issuers: Mapping[str, str] | None
    """The issuer of each asset, by asset name. An asset left out is its own issuer."""
    account: Account | None
    """Today's shares, prices and cash, in place of `holdings`. The answer then lists orders."""
    unknown_names: Literal["refuse", "ignore"]
    """
    With `ignore`, lists such as `exclude`, groups, coefficients and `issuers` may name
    assets outside the universe, as a firm's restricted list does.
    """
    solver: (
        Auto
        | Milp
        | Ga
        | De
        | Decs
        | HillClimbing
        | Beam
        | Widened
        | EqualWeight
        | MostDiversified
        | MaxSharpe
        | RiskParity
    )
    """How to solve it: `auto` when left out."""
    holdout: int | float | None
    """
    The last periods to keep out of every fit: a count, a share below 1, or 0 for none. A
    quarter when left out, unless there is a `schedule`.
    """
    schedule: Schedule | None
    """Backtest each variant on this schedule, in place of one solve with `holdout`."""
    sweep: Required[Sweep]
    """The setting to vary, and its values."""
    data: InlineHistory | DatasetRef | None
    """
    The returns or prices, or an uploaded dataset. Gaps need a `schedule`. With a
    `risk_model` and no `schedule`, it may be left out.
    """
    metadata: Mapping[str, Any] | None
    """
    Your own labels, such as a fund or an order's number. They come back with the job,
    filter the list of jobs, and have no effect on the answer. A key holds no colon.
    """


class SolveOptions(TypedDict, total=False):
    """The keywords of `solve`."""

    objective: (
        str
        | Absolute
        | Rms
        | Prospect
        | Variance
        | Enhanced
        | Downside
        | WorstCase
        | Cvar
        | MinVariance
        | MeanVariance
        | TrackingError
        | Score
        | Utility
    )
    """What to optimise: `absolute` when left out, or `tracking_error` with a `risk_model`."""
    constraints: Constraints
    """The mandate."""
    holdings: Mapping[str, float] | None
    """Today's weights. What they leave of 1 is cash; a name that is not in the data is sold."""
    costs: Costs | None
    """Trading costs: in the objective, as a cap, or both."""
    lots: Lots | None
    """Buy whole lots with a budget."""
    return_model: Literal["constant_weights", "buy_and_hold"]
    """Whether the weights are restored each period, or the quantities kept and weights drift."""
    priced_at: Literal["start", "end"]
    """With `buy_and_hold`: whether the weights are those at the data's start or at its end."""
    periods_per_year: float | None
    """For annualised figures. Inferred from the dates when left out."""
    benchmark_weights: Mapping[str, float] | None
    """The index's weights by asset name, summing to 1."""
    risk_model: RiskModel | None
    """A factor model of risk. With it, `data` may be left out."""
    issuers: Mapping[str, str] | None
    """The issuer of each asset, by asset name. An asset left out is its own issuer."""
    account: Account | None
    """Today's shares, prices and cash, in place of `holdings`. The answer then lists orders."""
    unknown_names: Literal["refuse", "ignore"]
    """
    With `ignore`, lists such as `exclude`, groups, coefficients and `issuers` may name
    assets outside the universe, as a firm's restricted list does.
    """
    solver: (
        str
        | Auto
        | Milp
        | Ga
        | De
        | Decs
        | HillClimbing
        | Beam
        | Widened
        | EqualWeight
        | MostDiversified
        | MaxSharpe
        | RiskParity
    )
    """How to solve it: `auto` when left out."""
    holdout: int | float | None
    """
    Keep the last periods out of the fit and report on them too: a count, or a share below
    1.
    """
    metadata: Mapping[str, Any] | None
    """
    Your own labels, such as a fund or an order's number. They come back with the job,
    filter the list of jobs, and have no effect on the answer. A key holds no colon.
    """
    max_assets: int | None
    """Hold at most this many assets."""
    min_assets: int | None
    """Hold at least this many assets. Set `min_weight` too, or some may be held at 1e-6."""
    include: Sequence[str]
    """Assets that must be held."""
    exclude: Sequence[str]
    """Assets that may not be held."""
    allow_short: bool
    """Allow negative weights. Bounds, counts and `concentration` then apply to sizes."""
    min_weight: float | Mapping[str, float] | None
    """The least size of an asset, if it is held: one number, or by name with 0 for the rest."""
    max_weight: float | Mapping[str, float] | None
    """The greatest size of an asset: one number, or by name. 1 wherever it is not given."""
    concentration: Concentration | None
    """A limit on the sum of the large weights, as in UCITS. With `issuers`, on their totals."""
    min_return: float | Literal["benchmark"] | None
    """The least mean return a period (weights times the assets' means), or the benchmark's."""
    target_return: float | Literal["benchmark"] | None
    """The exact mean return a period (weights times the assets' means), or the benchmark's."""
    groups: Sequence[Group]
    """Limits on the total weight of sectors, countries or other sets of assets."""
    linear: Sequence[Linear]
    """Limits on beta, scores, factor exposures or anything else linear in the weights."""
    max_turnover: float | None
    """The most that |weight - holding| may sum to over all assets: buys plus sells."""
    max_trade: float | None
    """The most that |weight - holding| may be for any one asset."""
    max_tracking_error: float | None
    """The most that `risk.tracking_error` may be, with any objective: 0.005 is 0.5% a year."""
    max_active_weight: float | None
    """The most that |weight - index weight| may be for any asset, held or not."""
    max_weight_multiple: float | None
    """The most that a weight may be, as a multiple of the index's. Only members can be bought."""
    factors: Sequence[FactorLimit]
    """Limits on the active exposures to the risk model's factors."""
    max_issuer_weight: float | None
    """The most that the sizes of one issuer's assets may sum to. See `issuers`."""
    max_trades: int | None
    """The most assets that may be bought or sold. The others keep exactly their holdings."""
    min_trade: float | None
    """The least that |weight - holding| may be, unless it is 0 or the whole position is sold."""
    no_buy: bool | Sequence[str]
    """Assets whose weight may not rise above their holding: a list, or `true` for all."""
    no_sell: bool | Sequence[str]
    """Assets whose weight may not fall below their holding: a list, or `true` for all."""
    cash_reserve: float | None
    """The share that stays in cash. The weights sum to the rest."""
    max_gross: float | None
    """The most that |weight| may sum to, with `allow_short`: 1.6 is a 130/30 portfolio."""
    time_limit: float
    """Seconds for the whole solve."""
    seed: int
    """Seeds every random choice."""
    max_iterations: int | None
    """Stop after this many iterations. With it, one seed always gives the same weights."""
    assets: Sequence[str] | None
    """A name for each column. S1, S2 and so on when left out."""
    dates: Sequence[str] | None
    """The ISO date of each row, such as 2024-01-31."""
    return_type: Literal["simple", "log"]
    """Whether the returns given, or made from `prices`, are simple or logarithmic."""
    values: Literal["returns", "prices"]
    """What the matrix holds."""


class SolveRequest(TypedDict, total=False):
    """Find a portfolio."""

    objective: (
        Absolute
        | Rms
        | Prospect
        | Variance
        | Enhanced
        | Downside
        | WorstCase
        | Cvar
        | MinVariance
        | MeanVariance
        | TrackingError
        | Score
        | Utility
    )
    """What to optimise: `absolute` when left out, or `tracking_error` with a `risk_model`."""
    constraints: Constraints
    """The mandate."""
    holdings: Mapping[str, float] | None
    """Today's weights. What they leave of 1 is cash; a name that is not in the data is sold."""
    costs: Costs | None
    """Trading costs: in the objective, as a cap, or both."""
    lots: Lots | None
    """Buy whole lots with a budget."""
    return_model: Literal["constant_weights", "buy_and_hold"]
    """Whether the weights are restored each period, or the quantities kept and weights drift."""
    priced_at: Literal["start", "end"]
    """With `buy_and_hold`: whether the weights are those at the data's start or at its end."""
    periods_per_year: float | None
    """For annualised figures. Inferred from the dates when left out."""
    benchmark_weights: Mapping[str, float] | None
    """The index's weights by asset name, summing to 1."""
    risk_model: RiskModel | None
    """A factor model of risk. With it, `data` may be left out."""
    issuers: Mapping[str, str] | None
    """The issuer of each asset, by asset name. An asset left out is its own issuer."""
    account: Account | None
    """Today's shares, prices and cash, in place of `holdings`. The answer then lists orders."""
    unknown_names: Literal["refuse", "ignore"]
    """
    With `ignore`, lists such as `exclude`, groups, coefficients and `issuers` may name
    assets outside the universe, as a firm's restricted list does.
    """
    solver: (
        Auto
        | Milp
        | Ga
        | De
        | Decs
        | HillClimbing
        | Beam
        | Widened
        | EqualWeight
        | MostDiversified
        | MaxSharpe
        | RiskParity
    )
    """How to solve it: `auto` when left out."""
    holdout: int | float | None
    """
    Keep the last periods out of the fit and report on them too: a count, or a share below
    1.
    """
    data: InlineData | DatasetRef | None
    """The returns or prices, or an uploaded dataset. Needed unless there is a `risk_model`."""
    metadata: Mapping[str, Any] | None
    """
    Your own labels, such as a fund or an order's number. They come back with the job,
    filter the list of jobs, and have no effect on the answer. A key holds no colon.
    """


class Variant(TypedDict, total=False):
    """One row of a comparison. A field given here replaces the request's whole field."""

    name: Required[str]
    """What the table calls this row."""
    objective: (
        Absolute
        | Rms
        | Prospect
        | Variance
        | Enhanced
        | Downside
        | WorstCase
        | Cvar
        | MinVariance
        | MeanVariance
        | TrackingError
        | Score
        | Utility
        | None
    )
    """This row's objective."""
    constraints: Constraints | None
    """This row's mandate."""
    solver: (
        Auto
        | Milp
        | Ga
        | De
        | Decs
        | HillClimbing
        | Beam
        | Widened
        | EqualWeight
        | MostDiversified
        | MaxSharpe
        | RiskParity
        | None
    )
    """This row's solver."""
    costs: Costs | None
    """This row's trading costs."""
    lots: Lots | None
    """This row's whole lots."""
    return_model: Literal["constant_weights", "buy_and_hold"] | None
    """This row's return model."""


class BacktestOptions(TypedDict, total=False):
    """The keywords of `backtest`."""

    objective: (
        str
        | Absolute
        | Rms
        | Prospect
        | Variance
        | Enhanced
        | Downside
        | WorstCase
        | Cvar
        | MinVariance
        | MeanVariance
        | TrackingError
        | Score
        | Utility
    )
    """What to optimise: `absolute` when left out, or `tracking_error` with a `risk_model`."""
    constraints: Constraints
    """The mandate."""
    holdings: Mapping[str, float] | None
    """Today's weights. What they leave of 1 is cash; a name that is not in the data is sold."""
    costs: Costs | None
    """Trading costs: in the objective, as a cap, or both."""
    lots: Lots | None
    """Buy whole lots with a budget."""
    return_model: Literal["constant_weights", "buy_and_hold"]
    """Whether the weights are restored each period, or the quantities kept and weights drift."""
    priced_at: Literal["start", "end"]
    """Without effect: a backtest buys its weights at the end of each window."""
    periods_per_year: float | None
    """For annualised figures. Inferred from the dates when left out."""
    benchmark_weights: Mapping[str, float] | None
    """The index's weights by asset name, summing to 1."""
    risk_model: RiskModel | None
    """A factor model of risk. With it, `data` may be left out."""
    issuers: Mapping[str, str] | None
    """The issuer of each asset, by asset name. An asset left out is its own issuer."""
    account: Account | None
    """Today's shares, prices and cash, in place of `holdings`. The answer then lists orders."""
    unknown_names: Literal["refuse", "ignore"]
    """
    With `ignore`, lists such as `exclude`, groups, coefficients and `issuers` may name
    assets outside the universe, as a firm's restricted list does.
    """
    solver: (
        str
        | Auto
        | Milp
        | Ga
        | De
        | Decs
        | HillClimbing
        | Beam
        | Widened
        | EqualWeight
        | MostDiversified
        | MaxSharpe
        | RiskParity
    )
    """How to solve it: `auto` when left out."""
    holdout: None
    """Always null: `schedule` says which periods are out of sample."""
    schedule: Required[Schedule]
    """The windows to fit on, and how long each portfolio is held."""
    metadata: Mapping[str, Any] | None
    """
    Your own labels, such as a fund or an order's number. They come back with the job,
    filter the list of jobs, and have no effect on the answer. A key holds no colon.
    """
    max_assets: int | None
    """Hold at most this many assets."""
    min_assets: int | None
    """Hold at least this many assets. Set `min_weight` too, or some may be held at 1e-6."""
    include: Sequence[str]
    """Assets that must be held."""
    exclude: Sequence[str]
    """Assets that may not be held."""
    allow_short: bool
    """Allow negative weights. Bounds, counts and `concentration` then apply to sizes."""
    min_weight: float | Mapping[str, float] | None
    """The least size of an asset, if it is held: one number, or by name with 0 for the rest."""
    max_weight: float | Mapping[str, float] | None
    """The greatest size of an asset: one number, or by name. 1 wherever it is not given."""
    concentration: Concentration | None
    """A limit on the sum of the large weights, as in UCITS. With `issuers`, on their totals."""
    min_return: float | Literal["benchmark"] | None
    """The least mean return a period (weights times the assets' means), or the benchmark's."""
    target_return: float | Literal["benchmark"] | None
    """The exact mean return a period (weights times the assets' means), or the benchmark's."""
    groups: Sequence[Group]
    """Limits on the total weight of sectors, countries or other sets of assets."""
    linear: Sequence[Linear]
    """Limits on beta, scores, factor exposures or anything else linear in the weights."""
    max_turnover: float | None
    """The most that |weight - holding| may sum to over all assets: buys plus sells."""
    max_trade: float | None
    """The most that |weight - holding| may be for any one asset."""
    max_tracking_error: float | None
    """The most that `risk.tracking_error` may be, with any objective: 0.005 is 0.5% a year."""
    max_active_weight: float | None
    """The most that |weight - index weight| may be for any asset, held or not."""
    max_weight_multiple: float | None
    """The most that a weight may be, as a multiple of the index's. Only members can be bought."""
    factors: Sequence[FactorLimit]
    """Limits on the active exposures to the risk model's factors."""
    max_issuer_weight: float | None
    """The most that the sizes of one issuer's assets may sum to. See `issuers`."""
    max_trades: int | None
    """The most assets that may be bought or sold. The others keep exactly their holdings."""
    min_trade: float | None
    """The least that |weight - holding| may be, unless it is 0 or the whole position is sold."""
    no_buy: bool | Sequence[str]
    """Assets whose weight may not rise above their holding: a list, or `true` for all."""
    no_sell: bool | Sequence[str]
    """Assets whose weight may not fall below their holding: a list, or `true` for all."""
    cash_reserve: float | None
    """The share that stays in cash. The weights sum to the rest."""
    max_gross: float | None
    """The most that |weight| may sum to, with `allow_short`: 1.6 is a 130/30 portfolio."""
    time_limit: float
    """Seconds for the whole solve."""
    seed: int
    """Seeds every random choice."""
    max_iterations: int | None
    """Stop after this many iterations. With it, one seed always gives the same weights."""
    assets: Sequence[str] | None
    """A name for each column. S1, S2 and so on when left out."""
    dates: Sequence[str] | None
    """The ISO date of each row, such as 2024-01-31."""
    return_type: Literal["simple", "log"]
    """Whether the returns given, or made from `prices`, are simple or logarithmic."""
    values: Literal["returns", "prices"]
    """What the matrix holds."""


class BacktestRequest(TypedDict, total=False):
    """
    Refit on a schedule, hold each portfolio as its weights drift, and measure out of
    sample.
    """

    objective: (
        Absolute
        | Rms
        | Prospect
        | Variance
        | Enhanced
        | Downside
        | WorstCase
        | Cvar
        | MinVariance
        | MeanVariance
        | TrackingError
        | Score
        | Utility
    )
    """What to optimise: `absolute` when left out, or `tracking_error` with a `risk_model`."""
    constraints: Constraints
    """The mandate."""
    holdings: Mapping[str, float] | None
    """Today's weights. What they leave of 1 is cash; a name that is not in the data is sold."""
    costs: Costs | None
    """Trading costs: in the objective, as a cap, or both."""
    lots: Lots | None
    """Buy whole lots with a budget."""
    return_model: Literal["constant_weights", "buy_and_hold"]
    """Whether the weights are restored each period, or the quantities kept and weights drift."""
    priced_at: Literal["start", "end"]
    """Without effect: a backtest buys its weights at the end of each window."""
    periods_per_year: float | None
    """For annualised figures. Inferred from the dates when left out."""
    benchmark_weights: Mapping[str, float] | None
    """The index's weights by asset name, summing to 1."""
    risk_model: RiskModel | None
    """A factor model of risk. With it, `data` may be left out."""
    issuers: Mapping[str, str] | None
    """The issuer of each asset, by asset name. An asset left out is its own issuer."""
    account: Account | None
    """Today's shares, prices and cash, in place of `holdings`. The answer then lists orders."""
    unknown_names: Literal["refuse", "ignore"]
    """
    With `ignore`, lists such as `exclude`, groups, coefficients and `issuers` may name
    assets outside the universe, as a firm's restricted list does.
    """
    solver: (
        Auto
        | Milp
        | Ga
        | De
        | Decs
        | HillClimbing
        | Beam
        | Widened
        | EqualWeight
        | MostDiversified
        | MaxSharpe
        | RiskParity
    )
    """How to solve it: `auto` when left out."""
    holdout: None
    """Always null: `schedule` says which periods are out of sample."""
    schedule: Required[Schedule]
    """The windows to fit on, and how long each portfolio is held."""
    data: Required[InlineHistory | DatasetRef]
    """The returns or prices, or an uploaded dataset. Assets may list late or delist."""
    metadata: Mapping[str, Any] | None
    """
    Your own labels, such as a fund or an order's number. They come back with the job,
    filter the list of jobs, and have no effect on the answer. A key holds no colon.
    """


class CompareOptions(TypedDict, total=False):
    """The keywords of `compare`."""

    objective: (
        str
        | Absolute
        | Rms
        | Prospect
        | Variance
        | Enhanced
        | Downside
        | WorstCase
        | Cvar
        | MinVariance
        | MeanVariance
        | TrackingError
        | Score
        | Utility
    )
    """What to optimise: `absolute` when left out, or `tracking_error` with a `risk_model`."""
    constraints: Constraints
    """The mandate."""
    holdings: Mapping[str, float] | None
    """Today's weights. What they leave of 1 is cash; a name that is not in the data is sold."""
    costs: Costs | None
    """Trading costs: in the objective, as a cap, or both."""
    lots: Lots | None
    """Buy whole lots with a budget."""
    return_model: Literal["constant_weights", "buy_and_hold"]
    """Whether the weights are restored each period, or the quantities kept and weights drift."""
    priced_at: Literal["start", "end"]
    """With `buy_and_hold`: whether the weights are those at the data's start or at its end."""
    periods_per_year: float | None
    """For annualised figures. Inferred from the dates when left out."""
    benchmark_weights: Mapping[str, float] | None
    """The index's weights by asset name, summing to 1."""
    risk_model: RiskModel | None
    """A factor model of risk. With it, `data` may be left out."""
    issuers: Mapping[str, str] | None
    """The issuer of each asset, by asset name. An asset left out is its own issuer."""
    account: Account | None
    """Today's shares, prices and cash, in place of `holdings`. The answer then lists orders."""
    unknown_names: Literal["refuse", "ignore"]
    """
    With `ignore`, lists such as `exclude`, groups, coefficients and `issuers` may name
    assets outside the universe, as a firm's restricted list does.
    """
    solver: (
        str
        | Auto
        | Milp
        | Ga
        | De
        | Decs
        | HillClimbing
        | Beam
        | Widened
        | EqualWeight
        | MostDiversified
        | MaxSharpe
        | RiskParity
    )
    """How to solve it: `auto` when left out."""
    holdout: int | float | None
    """
    Keep the last periods out of the fit and report on them too: a count, or a share below
    1.
    """
    schedule: Schedule | None
    """Backtest each variant on this schedule, in place of one solve with `holdout`."""
    models: Required[Sequence[Variant]]
    """The rows. Each takes what it leaves out from the request."""
    metadata: Mapping[str, Any] | None
    """
    Your own labels, such as a fund or an order's number. They come back with the job,
    filter the list of jobs, and have no effect on the answer. A key holds no colon.
    """
    max_assets: int | None
    """Hold at most this many assets."""
    min_assets: int | None
    """Hold at least this many assets. Set `min_weight` too, or some may be held at 1e-6."""
    include: Sequence[str]
    """Assets that must be held."""
    exclude: Sequence[str]
    """Assets that may not be held."""
    allow_short: bool
    """Allow negative weights. Bounds, counts and `concentration` then apply to sizes."""
    min_weight: float | Mapping[str, float] | None
    """The least size of an asset, if it is held: one number, or by name with 0 for the rest."""
    max_weight: float | Mapping[str, float] | None
    """The greatest size of an asset: one number, or by name. 1 wherever it is not given."""
    concentration: Concentration | None
    """A limit on the sum of the large weights, as in UCITS. With `issuers`, on their totals."""
    min_return: float | Literal["benchmark"] | None
    """The least mean return a period (weights times the assets' means), or the benchmark's."""
    target_return: float | Literal["benchmark"] | None
    """The exact mean return a period (weights times the assets' means), or the benchmark's."""
    groups: Sequence[Group]
    """Limits on the total weight of sectors, countries or other sets of assets."""
    linear: Sequence[Linear]
    """Limits on beta, scores, factor exposures or anything else linear in the weights."""
    max_turnover: float | None
    """The most that |weight - holding| may sum to over all assets: buys plus sells."""
    max_trade: float | None
    """The most that |weight - holding| may be for any one asset."""
    max_tracking_error: float | None
    """The most that `risk.tracking_error` may be, with any objective: 0.005 is 0.5% a year."""
    max_active_weight: float | None
    """The most that |weight - index weight| may be for any asset, held or not."""
    max_weight_multiple: float | None
    """The most that a weight may be, as a multiple of the index's. Only members can be bought."""
    factors: Sequence[FactorLimit]
    """Limits on the active exposures to the risk model's factors."""
    max_issuer_weight: float | None
    """The most that the sizes of one issuer's assets may sum to. See `issuers`."""
    max_trades: int | None
    """The most assets that may be bought or sold. The others keep exactly their holdings."""
    min_trade: float | None
    """The least that |weight - holding| may be, unless it is 0 or the whole position is sold."""
    no_buy: bool | Sequence[str]
    """Assets whose weight may not rise above their holding: a list, or `true` for all."""
    no_sell: bool | Sequence[str]
    """Assets whose weight may not fall below their holding: a list, or `true` for all."""
    cash_reserve: float | None
    """The share that stays in cash. The weights sum to the rest."""
    max_gross: float | None
    """The most that |weight| may sum to, with `allow_short`: 1.6 is a 130/30 portfolio."""
    time_limit: float
    """Seconds for the whole solve."""
    seed: int
    """Seeds every random choice."""
    max_iterations: int | None
    """Stop after this many iterations. With it, one seed always gives the same weights."""
    assets: Sequence[str] | None
    """A name for each column. S1, S2 and so on when left out."""
    dates: Sequence[str] | None
    """The ISO date of each row, such as 2024-01-31."""
    return_type: Literal["simple", "log"]
    """Whether the returns given, or made from `prices`, are simple or logarithmic."""
    values: Literal["returns", "prices"]
    """What the matrix holds."""


class CompareRequest(TypedDict, total=False):
    """Try several models or solvers on the same data, and set them out in one table."""

    objective: (
        Absolute
        | Rms
        | Prospect
        | Variance
        | Enhanced
        | Downside
        | WorstCase
        | Cvar
        | MinVariance
        | MeanVariance
        | TrackingError
        | Score
        | Utility
    )
    """What to optimise: `absolute` when left out, or `tracking_error` with a `risk_model`."""
    constraints: Constraints
    """The mandate."""
    holdings: Mapping[str, float] | None
    """Today's weights. What they leave of 1 is cash; a name that is not in the data is sold."""
    costs: Costs | None
    """Trading costs: in the objective, as a cap, or both."""
    lots: Lots | None
    """Buy whole lots with a budget."""
    return_model: Literal["constant_weights", "buy_and_hold"]
    """Whether the weights are restored each period, or the quantities kept and weights drift."""
    priced_at: Literal["start", "end"]
    """With `buy_and_hold`: whether the weights are those at the data's start or at its end."""
    periods_per_year: float | None
    """For annualised figures. Inferred from the dates when left out."""
    benchmark_weights: Mapping[str, float] | None
    """The index's weights by asset name, summing to 1."""
    risk_model: RiskModel | None
    """A factor model of risk. With it, `data` may be left out."""
    issuers: Mapping[str, str] | None
    """The issuer of each asset, by asset name. An asset left out is its own issuer."""
    account: Account | None
    """Today's shares, prices and cash, in place of `holdings`. The answer then lists orders."""
    unknown_names: Literal["refuse", "ignore"]
    """
    With `ignore`, lists such as `exclude`, groups, coefficients and `issuers` may name
    assets outside the universe, as a firm's restricted list does.
    """
    solver: (
        Auto
        | Milp
        | Ga
        | De
        | Decs
        | HillClimbing
        | Beam
        | Widened
        | EqualWeight
        | MostDiversified
        | MaxSharpe
        | RiskParity
    )
    """How to solve it: `auto` when left out."""
    holdout: int | float | None
    """
    Keep the last periods out of the fit and report on them too: a count, or a share below
    1.
    """
    schedule: Schedule | None
    """Backtest each variant on this schedule, in place of one solve with `holdout`."""
    models: Required[Sequence[Variant]]
    """The rows. Each takes what it leaves out from the request."""
    data: InlineHistory | DatasetRef | None
    """
    The returns or prices, or an uploaded dataset. Gaps need a `schedule`. With a
    `risk_model` and no `schedule`, it may be left out.
    """
    metadata: Mapping[str, Any] | None
    """
    Your own labels, such as a fund or an order's number. They come back with the job,
    filter the list of jobs, and have no effect on the answer. A key holds no colon.
    """


_SHORTCUTS: dict[str, dict[str, str]] = {
    "backtest": {
        "max_assets": "constraints",
        "min_assets": "constraints",
        "include": "constraints",
        "exclude": "constraints",
        "allow_short": "constraints",
        "min_weight": "constraints",
        "max_weight": "constraints",
        "concentration": "constraints",
        "min_return": "constraints",
        "target_return": "constraints",
        "groups": "constraints",
        "linear": "constraints",
        "max_turnover": "constraints",
        "max_trade": "constraints",
        "max_tracking_error": "constraints",
        "max_active_weight": "constraints",
        "max_weight_multiple": "constraints",
        "factors": "constraints",
        "max_issuer_weight": "constraints",
        "max_trades": "constraints",
        "min_trade": "constraints",
        "no_buy": "constraints",
        "no_sell": "constraints",
        "cash_reserve": "constraints",
        "max_gross": "constraints",
        "time_limit": "solver",
        "seed": "solver",
        "max_iterations": "solver",
    },
    "compare": {
        "max_assets": "constraints",
        "min_assets": "constraints",
        "include": "constraints",
        "exclude": "constraints",
        "allow_short": "constraints",
        "min_weight": "constraints",
        "max_weight": "constraints",
        "concentration": "constraints",
        "min_return": "constraints",
        "target_return": "constraints",
        "groups": "constraints",
        "linear": "constraints",
        "max_turnover": "constraints",
        "max_trade": "constraints",
        "max_tracking_error": "constraints",
        "max_active_weight": "constraints",
        "max_weight_multiple": "constraints",
        "factors": "constraints",
        "max_issuer_weight": "constraints",
        "max_trades": "constraints",
        "min_trade": "constraints",
        "no_buy": "constraints",
        "no_sell": "constraints",
        "cash_reserve": "constraints",
        "max_gross": "constraints",
        "time_limit": "solver",
        "seed": "solver",
        "max_iterations": "solver",
    },
    "frontier": {
        "max_assets": "constraints",
        "min_assets": "constraints",
        "include": "constraints",
        "exclude": "constraints",
        "allow_short": "constraints",
        "min_weight": "constraints",
        "max_weight": "constraints",
        "concentration": "constraints",
        "min_return": "constraints",
        "target_return": "constraints",
        "groups": "constraints",
        "linear": "constraints",
        "max_turnover": "constraints",
        "max_trade": "constraints",
        "max_tracking_error": "constraints",
        "max_active_weight": "constraints",
        "max_weight_multiple": "constraints",
        "factors": "constraints",
        "max_issuer_weight": "constraints",
        "max_trades": "constraints",
        "min_trade": "constraints",
        "no_buy": "constraints",
        "no_sell": "constraints",
        "cash_reserve": "constraints",
        "max_gross": "constraints",
        "time_limit": "solver",
        "seed": "solver",
        "max_iterations": "solver",
    },
    "solve": {
        "max_assets": "constraints",
        "min_assets": "constraints",
        "include": "constraints",
        "exclude": "constraints",
        "allow_short": "constraints",
        "min_weight": "constraints",
        "max_weight": "constraints",
        "concentration": "constraints",
        "min_return": "constraints",
        "target_return": "constraints",
        "groups": "constraints",
        "linear": "constraints",
        "max_turnover": "constraints",
        "max_trade": "constraints",
        "max_tracking_error": "constraints",
        "max_active_weight": "constraints",
        "max_weight_multiple": "constraints",
        "factors": "constraints",
        "max_issuer_weight": "constraints",
        "max_trades": "constraints",
        "min_trade": "constraints",
        "no_buy": "constraints",
        "no_sell": "constraints",
        "cash_reserve": "constraints",
        "max_gross": "constraints",
        "time_limit": "solver",
        "seed": "solver",
        "max_iterations": "solver",
    },
    "stress": {},
    "evaluate": {
        "max_assets": "constraints",
        "min_assets": "constraints",
        "include": "constraints",
        "exclude": "constraints",
        "allow_short": "constraints",
        "min_weight": "constraints",
        "max_weight": "constraints",
        "concentration": "constraints",
        "min_return": "constraints",
        "target_return": "constraints",
        "groups": "constraints",
        "linear": "constraints",
        "max_turnover": "constraints",
        "max_trade": "constraints",
        "max_tracking_error": "constraints",
        "max_active_weight": "constraints",
        "max_weight_multiple": "constraints",
        "factors": "constraints",
        "max_issuer_weight": "constraints",
        "max_trades": "constraints",
        "min_trade": "constraints",
        "no_buy": "constraints",
        "no_sell": "constraints",
        "cash_reserve": "constraints",
        "max_gross": "constraints",
    },
}
