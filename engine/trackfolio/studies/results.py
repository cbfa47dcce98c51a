"""What the studies answer."""

from typing import Literal

from pydantic import Field

from trackfolio.data.fields import Record
from trackfolio.model.metrics import Metrics
from trackfolio.model.orders import AccountResult, LotsResult, Order
from trackfolio.model.regularization import Regularization
from trackfolio.model.results import Conflict, SolveResult, Status, StopReason
from trackfolio.model.risk.result import RiskResult


class Span(Record):
    """Consecutive periods of the data."""

    rows: list[int]
    """From the first number up to, and not including, the second; from 0."""
    start: str | None = None
    """The date on which the first period ends; null for data without dates."""
    end: str | None = None
    """The date on which the last period ends; null for data without dates."""


class Delisting(Record):
    """A held asset whose prices stopped. It was sold at its last price, for cash."""

    asset: str
    """The asset's name."""
    row: int
    """The first period in which it has no return; from 0."""
    date: str | None = None
    """The date on which that period ends."""
    weight: float
    """Its share of the portfolio when it was sold."""
    cost: float
    """What the sale cost, as a share of the portfolio's value."""


class BacktestWindow(Record):
    """One fit, and the periods for which its portfolio was held."""

    fit: Span
    """The periods that the fit saw."""
    hold: Span
    """The periods that followed, out of sample."""
    status: Literal[Status, "skipped"]
    """The solve's status, or `skipped` if the forecast was within `schedule.threshold`. With that,
    `infeasible` or `no_solution`, the holdings were kept."""
    rebalanced: bool
    """Whether a new portfolio was bought."""
    message: str | None = None
    """Why the holdings were kept, if they were."""
    weights: dict[str, float]
    """The portfolio at the start of `hold`. What it leaves of 1 is cash."""
    holdings: dict[str, float]
    """The portfolio just before the rebalance, with its weights drifted."""
    turnover: float
    """The sum of |weights - holdings|: buys plus sells, as `max_turnover` counts them."""
    cost: float
    """What the rebalance cost, as a share of the portfolio's value."""
    eligible: int
    """How many assets could be bought: members of the index, where the data says which are, with a
    return in every period of `fit` and a price on the day."""
    halted: list[str] = Field(default_factory=list)
    """The holdings that could not be traded, because their price of the day was a filled one."""
    objective: float | None = None
    """The fit's objective value, with any cost penalty and regularisation."""
    risk: RiskResult | None = None
    """The forecast for `weights`, from what was known at the end of `fit`. It needs a risk model,
    or a benchmark and the length of a year."""
    in_sample: Metrics | None = None
    """Figures on `fit`; null if the holdings were kept."""
    out_of_sample: Metrics
    """Figures on `hold`, net of costs."""
    binding: list[str] = Field(default_factory=list)
    """The constraints at whose limit the new portfolio sits."""
    delistings: list[Delisting] = Field(default_factory=list)
    """The assets that were sold during `hold`, because their prices stopped."""
    conflict: Conflict | None = None
    """With status `infeasible`: what clashes."""
    lots: LotsResult | None = None
    """With `lots`: whole quantities, orders and the cash left."""
    account: AccountResult | None = None
    """With `account`: shares and cash after the orders."""
    orders: list[Order] | None = None
    """With `account`: the orders, at the prices of the day."""
    regularization: Regularization | None = None
    """The regularisation that was applied, with any strength that validation chose."""
    stop_reason: StopReason
    """Why the solver stopped."""
    solve_seconds: float
    """How long the solve took."""
    warnings: list[str] = Field(default_factory=list)
    """Things to know of this window."""


class BacktestSummary(Record):
    """The columns of Krink, Mittnik and Paterlini's tables 5 and 6, and some totals.

    In-sample figures are means over the windows. Annualised ones need dates or `periods_per_year`.
    """

    min_assets: int | None = None
    """The fewest assets held at the start of a window."""
    mean_assets: float | None = None
    """The mean number held."""
    max_assets: int | None = None
    """The most held."""
    in_sample_tracking_error: float | None = None
    """The standard deviation of portfolio minus benchmark return, in sample, annualised."""
    out_of_sample_tracking_error: float | None = None
    """The same over all the out-of-sample periods."""
    forecast_tracking_error: float | None = None
    """The root mean square of the windows' `risk.tracking_error`, by the periods each was held."""
    realised_over_forecast: float | None = None
    """The tracking error in the periods that had a forecast, over that forecast. 1 is ideal."""
    in_sample_excess_return: float | None = None
    """The mean of portfolio minus benchmark return, in sample, annualised."""
    out_of_sample_excess_return: float | None = None
    """The same over all the out-of-sample periods."""
    information_ratio: float | None = None
    """Out-of-sample excess return over tracking error."""
    average_turnover: float | None = None
    """One-way turnover: the mean of half of each window's `turnover`, without the first purchase.
    Forced sales aside, it is at most half of `max_turnover`."""
    correlation: float | None = None
    """With the benchmark, out of sample."""
    beta: float | None = None
    """Against the benchmark, out of sample."""
    in_sample_rmse: float | None = None
    """The root mean square of portfolio minus benchmark return, in sample, a period."""
    out_of_sample_rmse: float | None = None
    """The same over all the out-of-sample periods."""
    total_return: float | None = None
    """`returns` compounded: 0.05 is a gain of 5%."""
    benchmark_total_return: float | None = None
    """`benchmark_returns` compounded."""
    total_cost: float = 0.0
    """The sum of every rebalance's and delisting's cost, each as a share of the value then."""


class BacktestResult(Record):
    """What the strategy would have earned, trading only on what was known at the time."""

    complete: bool
    """False if a cancel, or the loss of all value, ended it before the end of the data."""
    windows: list[BacktestWindow]
    """The fits, oldest first."""
    returns: list[float]
    """The simple return of every period after the first window, net of costs."""
    benchmark_returns: list[float] | None = None
    """The benchmark's simple return in the same periods."""
    dates: list[str] | None = None
    """The date on which each of these periods ends."""
    metrics: Metrics
    """Figures on all of these periods together, in the data's own type of return."""
    in_sample: Metrics | None = None
    """The mean over the windows of each in-sample figure."""
    summary: BacktestSummary
    """The main figures, in and out of sample side by side."""
    final_holdings: dict[str, float]
    """The drifted weights after the last period."""
    warnings: list[str] = Field(default_factory=list)
    """Things to know that did not prevent an answer."""


class Trial(Record):
    """How one variant of a model did."""

    status: Literal["optimal", "feasible", "infeasible", "no_solution", "not_run"]
    """As for a solve, or `not_run` after a cancel. A backtest is `feasible` if any window is."""
    message: str | None = None
    """Why there is no portfolio, if there is none."""
    objective: float | None = None
    """The variant's own objective in sample; for a backtest, its mean over the windows."""
    weights: dict[str, float] = Field(default_factory=dict)
    """The portfolio; for a backtest, the last window's."""
    in_sample: Metrics | None = None
    """Figures on the periods of the fit; for a backtest, their means over the windows."""
    out_of_sample: Metrics | None = None
    """Figures on the periods held out, or on all those of the backtest."""
    risk: RiskResult | None = None
    """Without `schedule`: the portfolio's forecast risk, where the solve gives it."""
    solve_seconds: float = 0.0
    """How long its solves took together."""
    solve: SolveResult | None = None
    """Without `schedule`: the whole answer of the solve."""
    backtest: BacktestResult | None = None
    """With `schedule`: the whole backtest."""


class FrontierPoint(Trial):
    """The model at one value of the swept setting."""

    value: float
    """The setting's value."""


class FrontierResult(Record):
    """One model at each value of a setting."""

    complete: bool
    """False if a cancel kept some of it from running."""
    parameter: str
    """The setting that was swept."""
    points: list[FrontierPoint]
    """By rising value."""
    warnings: list[str] = Field(default_factory=list)
    """Things to know that did not prevent an answer."""


class CompareRow(Trial):
    """One model of a comparison."""

    name: str
    """The model's name in the request."""


class CompareResult(Record):
    """Several models on the same data. Compare their metrics, since objectives differ in unit."""

    complete: bool
    """False if a cancel kept some of it from running."""
    rows: list[CompareRow]
    """In the request's order."""
    warnings: list[str] = Field(default_factory=list)
    """Things to know that did not prevent an answer."""


class Distribution(Record):
    """A figure's spread over the simulated paths."""

    mean: float
    """Its mean."""
    quantiles: dict[str, float]
    """Its quantiles, keyed by level: "0.05" and so on."""


class StressScenario(Record):
    """One simulated market. With e = portfolio minus benchmark return, each figure is of a path."""

    span: Span
    """The periods that it was drawn from."""
    paths: int
    """How many paths were drawn: fewer than asked only after a cancel."""
    te: Distribution
    """The sum of |e|."""
    o_tot: Distribution
    """The sum of the positive e."""
    u_tot: Distribution
    """The sum of the negative e, as a positive number."""
    pt_utility: Distribution
    """The prospect utility, summed over the periods."""
    rmse: Distribution
    """The root of the mean of e squared."""
    mean_return: Distribution
    """The portfolio's mean return a period."""
    benchmark_mean_return: Distribution
    """The benchmark's mean return a period."""
    total_return: Distribution
    """The portfolio's compounded return."""
    benchmark_total_return: Distribution
    """The benchmark's compounded return."""


class StressResult(Record):
    """How given weights fare in a simulated bull market and bear market."""

    complete: bool
    """False if a cancel kept some paths from being drawn."""
    weights: dict[str, float]
    """The portfolio that was tested."""
    periods: int
    """The length of each path."""
    bull: StressScenario | None
    """Whole periods resampled with replacement. Null if a cancel came first."""
    bear: StressScenario | None
    """Multivariate t, with the span's means and covariances. Null if a cancel came first."""
    warnings: list[str] = Field(default_factory=list)
    """Things to know that did not prevent an answer."""
