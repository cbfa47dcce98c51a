# Written by sdk/generate.py from openapi.json. Do not edit.
"""What the service answers. Unknown fields and values are kept, never refused."""

from datetime import datetime
from typing import Any

from pydantic import Field

from trackfolio_client._reply import Reply, Weighted


class AccountResult(Reply):
    """The account after the orders. `invested`, `cost` and `cash` sum to `value`."""

    value: float
    """Its value before trading, with the cash flow."""
    quantities: dict[str, float] = {}
    """Shares of each held asset that has a price; negative for a short position."""
    invested: float
    """The value of the positions, with short ones negative."""
    cost: float
    """What the orders cost together."""
    cash: float
    """Money left after the orders and their costs."""


class Agreement(Reply):
    """Evidence of optimality where there is no proof."""

    searches: int
    """How many searches started from nothing, each independent of the others."""
    agreed: int
    """How many of them ended on the best value, to a relative 1e-4."""


class BacktestSummary(Reply):
    """
    The columns of Krink, Mittnik and Paterlini's tables 5 and 6, and some totals.

    In-sample figures are means over the windows. Annualised ones need dates or
    `periods_per_year`.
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
    """
    The root mean square of the windows' `risk.tracking_error`, by the periods each was
    held.
    """
    realised_over_forecast: float | None = None
    """The tracking error in the periods that had a forecast, over that forecast. 1 is ideal."""
    in_sample_excess_return: float | None = None
    """The mean of portfolio minus benchmark return, in sample, annualised."""
    out_of_sample_excess_return: float | None = None
    """The same over all the out-of-sample periods."""
    information_ratio: float | None = None
    """Out-of-sample excess return over tracking error."""
    average_turnover: float | None = None
    """
    One-way turnover: the mean of half of each window's `turnover`, without the first
    purchase. Forced sales aside, it is at most half of `max_turnover`.
    """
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


class ConstraintCheck(Reply):
    """How a portfolio stands against one constraint."""

    name: str
    """The constraint's field, or the name of the group or linear limit."""
    value: float
    """The portfolio's figure, in the limit's unit."""
    min: float | None = None
    """The lower limit, if any."""
    max: float | None = None
    """The upper limit, if any."""
    satisfied: bool
    """Whether the value is within the limits, to 1e-9."""
    binding: bool
    """
    Whether the value sits at a limit, to 1e-7. With `lots`, also whether one lot more or
    fewer of a held asset would break it.
    """
    asset: str | None = None
    """For a limit on each asset: the one that is nearest to it, or furthest past it."""


class DataDigest(Reply):
    """The data that a job saw. With a dataset, the rest of the request's `data` is here too."""

    digest: str
    """SHA-256 of the names, dates and returns, the same however they were sent."""
    n_assets: int
    """The number of assets."""
    periods: int
    """The number of periods."""
    dataset_id: str | None = None
    """The dataset it came from; null for inline data."""


class DatasetSummary(Reply):
    """A dataset in a list."""

    id: str
    """Send it as `data.dataset_id`. The same data has the same id."""
    created_at: datetime
    """When the data was first uploaded."""
    periods: int
    """The number of returns of each asset."""
    start: str | None = None
    """The date of the first return, if there are dates."""
    end: str | None = None
    """The date of the last return, if there are dates."""
    has_benchmark: bool
    """Whether it holds a benchmark."""
    return_type: str
    """The kind of its returns."""
    gaps: int
    """The number of missing returns kept for a backtest."""
    n_assets: int
    """The number of assets, without the benchmark."""


class Delisting(Reply):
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


class Detected(Reply):
    """How the file was read, or the widest of several tables. What does not apply is null."""

    format: str = "csv"
    """The file's format; `csv` stands for all delimited text."""
    layout: str = "wide"
    """
    `wide`: a column for each asset. `long`: a row for each date and ticker. `transposed`: a
    row for each asset.
    """
    values: str | None = None
    """What the numbers were taken to be."""
    unit: str | None = None
    """How the returns were written."""
    benchmark: str | None = None
    """The benchmark's name in the file."""
    encoding: str | None = None
    """The encoding of the text."""
    delimiter: str | None = None
    """What separates the cells."""
    decimal: str | None = None
    """The decimal mark."""
    sheet: str | None = None
    """The workbook's sheet that was read."""
    table: int | None = None
    """Which of several tables was read, from 1."""
    header_row: int | None = None
    """The row of names, from 1; 0 for none."""
    date_column: str | None = None
    """The column of dates."""
    date_order: str | None = None
    """The order of day, month and year."""
    date_epoch: str | None = None
    """Where dates that count days start."""
    row_order: str | None = None
    """The order of the dates in the file. They are stored oldest first."""
    asset_column: str | None = None
    """The tickers' column in a long table."""
    value_column: str | None = None
    """The column or field of the values."""
    skipped_rows: list[int] = []
    """Titles, notes and totals passed over, from 1; the first 20."""


class Distribution(Reply):
    """A figure's spread over the simulated paths."""

    mean: float
    """Its mean."""
    quantiles: dict[str, float] = {}
    """Its quantiles, keyed by level: "0.05" and so on."""


class FieldError(Reply):
    """One fault in a request."""

    field: str | None = None
    """Path of the field, as in `constraints.groups[0].max`."""
    message: str
    """What is wrong with it."""


class Health(Reply):
    """The API process is alive."""

    status: str
    """Always `ok`."""


class HistoryPoint(Reply):
    """An improvement of the best portfolio, or of the bound."""

    seconds: float
    """When it was found, from the start of the solve."""
    iteration: int
    """The solver's iteration at the time."""
    objective: float
    """Its objective value."""
    bound: float | None = None
    """The best bound at the time."""


class JobError(Reply):
    """Why a job failed."""

    code: str
    """A stable word for the kind of failure."""
    message: str
    """What happened and what to do about it."""
    field: str | None = None
    """Path of the request's field at fault, if one is."""


class Joined(Reply):
    """One of several tables that were joined on their dates."""

    source: str
    """Its file, sheet or columns."""
    names: list[str] = []
    """The assets that it gave, and the benchmark if it had it."""
    start: str
    """Its first date."""
    end: str
    """Its last date."""
    unmatched: int
    """On how many of its dates another table has no row."""
    at: list[str] = []
    """Those dates; the first 20."""


class Metrics(Reply):
    """
    With r the portfolio's return in each of T periods, b the benchmark's, and e = r - b.

    Returns are fractions (0.01 is 1%) of the data's own type, simple or log, unless a
    figure says otherwise. Variances have the divisor T - 1. An undefined figure is null.
    """

    te: float | None = None
    """The sum over periods of |e|. Unit: return, summed over the periods."""
    o_tot: float | None = None
    """The sum of the positive e. Unit: return, summed over the periods."""
    u_tot: float | None = None
    """The sum of the negative e, as a positive number. Unit: return, summed over the periods."""
    pt_utility: float | None = None
    """
    The sum of v(r - reference), with the objective's parameters where it is `prospect`;
    else of e^0.88 for gains and -2.25 |e|^0.88 for losses. Unit: utility.
    """
    n_assets: int | None = None
    """The count of non-zero weights. Unit: assets."""
    mae: float | None = None
    """Mean absolute error, mean(|e|). Unit: return a period."""
    mse: float | None = None
    """Mean squared error, mean(e^2). Unit: return a period, squared."""
    rmse: float | None = None
    """Root mean squared error, sqrt(mean(e^2)). Unit: return a period."""
    tracking_error_variance: float | None = None
    """var(e), which is blind to a constant lag. Unit: return a period, squared."""
    excess_return: float | None = None
    """mean(e). Unit: return a period."""
    periods_per_year: float | None = None
    """
    As requested, or else from the dates: 252 for weekdays, 365 for all days, 52, 12 and so
    on. The annualised figures are null without it. Unit: periods a year.
    """
    annualized_tracking_error: float | None = None
    """sqrt(var(e) * periods_per_year). Unit: return a year."""
    annualized_excess_return: float | None = None
    """mean(e) * periods_per_year, not compounded. Unit: return a year."""
    information_ratio: float | None = None
    """annualized_excess_return / annualized_tracking_error. Unit: none."""
    beta: float | None = None
    """cov(r, b) / var(b). Unit: none."""
    correlation: float | None = None
    """cov(r, b) / sqrt(var(r) * var(b)). Unit: none."""
    loss_frequency: float | None = None
    """The share of periods with e below 0, beyond rounding error. Unit: fraction of periods."""
    difference_skewness: float | None = None
    """The skewness of e: m3 / m2^1.5, with mk = mean((e - mean(e))^k). Unit: none."""
    difference_kurtosis: float | None = None
    """The kurtosis of e: m4 / m2^2, which is 3 for a normal distribution. Unit: none."""
    difference_sharpe_ratio: float | None = None
    """The Sharpe ratio of e: mean(e) / sqrt(var(e)), not annualised. Unit: none."""
    cvar: float | None = None
    """
    The mean of -e over the worst 5% of periods, the last of them counted in part. It keeps
    this level whatever the objective's. Unit: return a period.
    """
    mean_return: float | None = None
    """mean(r). Unit: return a period."""
    volatility: float | None = None
    """sqrt(var(r)). Unit: return a period."""
    certainty_equivalent: float | None = None
    """
    mean(s) - var(s) / 2, with s the portfolio's simple returns: a risk aversion of 1. Unit:
    simple return a period.
    """
    certainty_equivalent_difference: float | None = None
    """
    The portfolio's certainty equivalent minus the benchmark's. Unit: simple return a
    period.
    """
    max_drawdown: float | None = None
    """
    The largest 1 - value / (highest value so far), compounding r from a value of 1. Unit:
    fraction of the peak value.
    """


class Order(Reply):
    """One asset's trade."""

    asset: str
    """The asset's name."""
    side: str
    """The direction."""
    quantity: float | None = None
    """Shares to trade: whole with `lots`, unless the holding is not. Null without a price."""
    price: float | None = None
    """The price of a share. Null for an asset that was given none."""
    value: float
    """Quantity times price."""
    cost: float
    """What the trade costs, on top of its value."""


class Problem(Reply):
    """Why a request was refused (RFC 9457)."""

    type: str
    """A URI for the kind of problem, ending in its `code`."""
    title: str
    """The name of the HTTP status."""
    status: int
    """The HTTP status."""
    code: str
    """A stable word for the kind of problem, to branch on."""
    detail: str
    """What is wrong and what to do about it."""
    field: str | None = None
    """Path of the first field at fault, if one is."""
    errors: list[FieldError] = Field([], validate_default=True)
    """The fields at fault; the first 20 at most."""
    request_id: str
    """The id of the request in the service's logs."""


class Progress(Weighted):
    """Where a running solve stands."""

    seconds: float = 0.0
    """Time since the solve began."""
    fraction: float = 0.0
    """The share of the time limit used, from 0 to 1."""
    iteration: int = 0
    """The solver's iteration."""
    objective: float | None = None
    """The best value so far."""
    bound: float | None = None
    """The best bound so far."""
    weights: dict[str, float] | None = None
    """The best verified portfolio so far."""


class Provenance(Reply):
    """What it takes to account for an answer."""

    version: str
    """The version of Trackfolio that solved it."""
    seed: int
    """The solver's seed."""
    data_digest: str
    """The SHA-256 of the data as it was solved. `GET /v1/jobs/{id}/request` gives the same."""
    replay: dict[str, Any] | None = None
    """
    With `repeatable` or `max_iterations`: a `solver` that gives exactly these weights
    again, on the same version and machine.
    """


class Readiness(Reply):
    """The service can run jobs."""

    status: str
    """Always `ready`."""
    workers: int
    """Worker processes with their kernels loaded, busy or idle."""


class Regularization(Reply):
    """
    How to hold the fit back from chasing noise. No strength depends on the data's scale.

    A solve picks each strength given as "auto" by walk-forward validation on the periods
    that it fits, within its time limit. An evaluation takes the first value listed for it.
    """

    shrinkage: float | str = 0.0
    """
    From 0 to 1: how far the history is replaced by a model of it, with a few common
    factors, independent noise and the benchmark's weights of today. "auto" tries 0.8, 0.4
    and 0.
    """
    factors: int = 3
    """How many principal components of the assets' returns over the benchmark the model keeps."""
    ridge: float | str = 0.0
    """
    Adds this multiple of the sum of squared weights, times the median asset's squared error
    against the benchmark, to the squared error. "auto" tries 0.1, 0.5 and 0.
    """
    half_life: float | str | None = None
    """
    A period counts half as much as the one this many periods later. "auto" tries a half and
    a quarter of the data's length, and equal weights.
    """


class Remedy(Reply):
    """One change that ends a conflict."""

    constraint: str
    """The constraint to change."""
    value: float
    """The nearest limit that works."""
    message: str
    """The change, in words."""


class Repair(Reply):
    """One thing done about gaps."""

    action: str
    """What was done."""
    asset: str | None = None
    """The asset or benchmark; null for whole periods."""
    count: int
    """How many gaps, or dropped periods."""
    at: list[str] = []
    """Their dates, or rows where there are no dates; the first 20."""


class RestartSummary(Reply):
    """The spread of the objective over independent runs."""

    runs: int
    """How many runs were made."""
    values: list[float] = []
    """The objective of each run that found a portfolio, in order."""
    best: float
    """The best value, whose portfolio is returned."""
    worst: float
    """The worst value."""
    mean: float
    """The mean value."""
    range: float
    """The distance between best and worst."""
    quantiles: dict[str, float] = {}
    """The 5%, 25%, 50%, 75% and 95% quantiles, keyed "0.05" and so on."""


class RiskModelDigest(Reply):
    """The risk model that a job used."""

    digest: str
    """SHA-256 of its names and numbers, however they were sent."""
    n_assets: int
    """The number of assets."""
    factors: list[str] = []
    """The factors' names."""
    periods_per_year: float
    """As it was sent."""


class RiskResult(Reply):
    """With a = w - b the active weights and C the annual covariance. All figures are annual."""

    tracking_error: float
    """
    The forecast, sqrt(a' C a). Unit: return a year. When C is estimated from `data`, it
    allows for the optimism of a fit, and so exceeds the in-sample figure in `metrics`.
    """
    interval: list[float] | None = None
    """
    With a risk estimated from `data`: the low and the high end of a 90% interval for the
    tracking error over the next 20 or so periods.
    """
    factor: float | None = None
    """
    With a risk model: the factors' part. Its square and that of `specific` sum to the
    square of `tracking_error`.
    """
    specific: float | None = None
    """With a risk model: the part from the assets' specific variances."""
    active_share: float | None = None
    """Half of the sum of |a|. Null without the index's weights."""
    exposures: dict[str, float] | None = None
    """With a risk model: the active exposure to each factor, X' a."""
    contributions: dict[str, float] | None = None
    """
    Each asset's a (C a) / tracking_error, which sum to `tracking_error`. An asset with no
    active weight is left out. Null without the index's weights.
    """
    before: float | None = None
    """The tracking error of the holdings. Null without holdings."""


class Span(Reply):
    """Consecutive periods of the data."""

    rows: list[int] = []
    """From the first number up to, and not including, the second; from 0."""
    start: str | None = None
    """The date on which the first period ends; null for data without dates."""
    end: str | None = None
    """The date on which the last period ends; null for data without dates."""


class StressScenario(Reply):
    """
    One simulated market. With e = portfolio minus benchmark return, each figure is of a
    path.
    """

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


class Trade(Reply):
    """One asset's move from the holdings, in shares of the portfolio's value."""

    asset: str
    """The asset's name."""
    before: float
    """Its weight in the holdings."""
    after: float
    """Its weight in the portfolio."""
    change: float
    """After minus before: positive is a purchase."""
    cost: float
    """What the trade costs."""


class Conflict(Reply):
    """Why a mandate is impossible."""

    constraints: list[str] = []
    """Constraints that cannot hold together: fields, and names of groups and linear limits."""
    minimal: bool = True
    """Whether it is proved that dropping any one of them lets the others hold."""
    message: str
    """The clash, in words."""
    remedies: list[Remedy] = Field([], validate_default=True)
    """The nearest limits that would work, where they can be computed."""


class Dataset(Reply):
    """A stored dataset, and how its latest upload was read."""

    id: str
    """Send it as `data.dataset_id`. The same data has the same id."""
    created_at: datetime
    """When the data was first uploaded."""
    periods: int
    """The number of returns of each asset."""
    start: str | None = None
    """The date of the first return, if there are dates."""
    end: str | None = None
    """The date of the last return, if there are dates."""
    has_benchmark: bool
    """Whether it holds a benchmark."""
    return_type: str
    """The kind of its returns."""
    gaps: int
    """The number of missing returns kept for a backtest."""
    assets: list[str] = []
    """The assets' names, without the benchmark."""
    has_benchmark_weights: bool
    """Whether it holds the index's weights by date."""
    detected: Detected
    """How the file was read."""
    joined: list[Joined] = Field([], validate_default=True)
    """The tables that it was made of, if several."""
    repairs: list[Repair] = Field([], validate_default=True)
    """What was done about gaps."""
    warnings: list[str] = []
    """What to look at before trusting the data."""


class DatasetPage(Reply):
    """One page of datasets."""

    items: list[DatasetSummary] = Field([], validate_default=True)
    """The datasets, newest first."""
    next_cursor: str | None = None
    """`cursor` for the next page; null on the last."""


class HoldoutResult(Reply):
    """How the portfolio did in the periods that the fit never saw."""

    periods: int
    """How many periods were held out."""
    objective: float | None = None
    """The objective's value on them, without costs or regularisation."""
    metrics: Metrics
    """Its figures on them."""


class JobProgress(Reply):
    """How far a job has come."""

    parts_done: int
    """Parts that have ended."""
    parts_total: int
    """Parts in all: 1 for a solve, many for a study."""
    latest: Progress | None = None
    """
    The latest report from any part. Null before the first, once there is a result, and in
    lists.
    """


class JobRequest(Reply):
    """A job's request. Its other fields are those of the route that made the job."""

    data: DataDigest | None = None
    """The data, by its digest; null if there was none."""
    risk_model: RiskModelDigest | None = None
    """The risk model, by its digest, if there was one."""
    metadata: dict[str, str | int | float | bool] = {}
    """The request's `metadata`; empty if it had none."""


class JobSummary(Reply):
    """A job without its result."""

    id: str
    """Names the job in /v1/jobs/{job_id}."""
    kind: str
    """The route that made the job: `solve`, `backtest` and so on."""
    state: str
    """
    `succeeded`, `failed` and `cancelled` are final. A job that proves its mandate
    impossible has succeeded: read the result's `status`.
    """
    progress: JobProgress
    """How far the job has come."""
    error: JobError | None = None
    """Why the job failed; null in any other state."""
    created_at: datetime
    """When the job was accepted."""
    started_at: datetime | None = None
    """When a worker first took it up."""
    finished_at: datetime | None = None
    """When it reached its final state."""
    expires_at: datetime | None = None
    """When the finished job will be removed."""
    attempts: int
    """Starts of its most-tried part; over 1 after a lost worker."""
    cancel_requested: bool
    """Whether it has been asked to stop."""
    dataset_id: str | None = None
    """The dataset it reads; null for inline data."""
    request_id: str | None = None
    """The id of the request that made it."""
    metadata: dict[str, str | int | float | bool] = {}
    """The request's `metadata`; empty if it had none."""


class LotsResult(Reply):
    """The portfolio in whole shares. `invested`, `cost` and `cash` sum to the budget."""

    quantities: dict[str, int | float] = {}
    """
    Shares of each held asset after the orders; negative for a short position. They are
    whole lots, but for an account's positions that are not traded.
    """
    orders: list[Order] = Field([], validate_default=True)
    """The trades from the holdings: sales first, since they pay for the purchases."""
    invested: float
    """The value of the positions, with short ones negative."""
    cost: float
    """What the orders cost together."""
    cash: float
    """Money left after the orders and their costs."""


class SolveResult(Weighted):
    """A portfolio that has passed the verifier, or the reason why there is none."""

    objective: float | None = None
    """The objective's value, with any cost penalty and regularisation."""
    metrics: Metrics | None = None
    """Figures on the periods of the fit. Those that need a history are null without one."""
    constraints: list[ConstraintCheck] = Field([], validate_default=True)
    """Each constraint's value and limit, and whether it binds."""
    trades: list[Trade] | None = None
    """The trades from the holdings; null without `holdings` or `costs`."""
    turnover: float | None = None
    """The sum of the trades' sizes: buys plus sells."""
    cost: float | None = None
    """The sum of the trades' costs, as a share of the portfolio's value."""
    lots: LotsResult | None = None
    """With `lots`: whole quantities, orders and the cash left."""
    risk: RiskResult | None = None
    """
    The forecast of the tracking error. Given when the request uses it, or has index
    weights.
    """
    orders: list[Order] | None = None
    """With `account` or `lots`: the trades in shares. Sales come first, to pay for purchases."""
    account: AccountResult | None = None
    """With `account`: its shares and cash after the orders."""
    warnings: list[str] = []
    """Things to know that did not prevent an answer."""
    status: str
    """
    `optimal` (proved, to a relative gap of 1e-4), `feasible`, `infeasible` (proved), or
    `no_solution` (none found, none ruled out).
    """
    stop_reason: str
    """Why the solver stopped."""
    solver: str
    """The solver's type."""
    solve_seconds: float
    """How long the solve took."""
    weights: dict[str, float] = {}
    """The held assets' weights, at full precision. Empty when there is no portfolio."""
    bound: float | None = None
    """No portfolio within the constraints has a better objective than this."""
    gap: float | None = None
    """|objective - bound| / |objective|. Null without a bound, or if the objective alone is 0."""
    proof: str | None = None
    """What `status` and `gap` do and do not show, in words."""
    agreement: Agreement | None = None
    """From `auto`'s search: how often independent searches found the best value."""
    conflict: Conflict | None = None
    """With status `infeasible`: what clashes."""
    iterations: int = 0
    """How many iterations the solver made."""
    history: list[HistoryPoint] = Field([], validate_default=True)
    """The best value against time, thinned to 200 points at most."""
    restarts: RestartSummary | None = None
    """With `restarts`: the spread over the runs."""
    holdout: HoldoutResult | None = None
    """With `holdout`: the figures out of sample."""
    regularization: Regularization | None = None
    """The regularisation that was applied, with any strength that validation chose."""
    provenance: Provenance | None = None
    """The version, the seed and the data's digest."""


class StressResult(Weighted):
    """How given weights fare in a simulated bull market and bear market."""

    complete: bool
    """False if a cancel kept some paths from being drawn."""
    weights: dict[str, float] = {}
    """The portfolio that was tested."""
    periods: int
    """The length of each path."""
    bull: StressScenario | None = None
    """Whole periods resampled with replacement. Null if a cancel came first."""
    bear: StressScenario | None = None
    """Multivariate t, with the span's means and covariances. Null if a cancel came first."""
    warnings: list[str] = []
    """Things to know that did not prevent an answer."""


class BacktestWindow(Weighted):
    """One fit, and the periods for which its portfolio was held."""

    fit: Span
    """The periods that the fit saw."""
    hold: Span
    """The periods that followed, out of sample."""
    status: str
    """
    The solve's status, or `skipped` if the forecast was within `schedule.threshold`. With
    that, `infeasible` or `no_solution`, the holdings were kept.
    """
    rebalanced: bool
    """Whether a new portfolio was bought."""
    message: str | None = None
    """Why the holdings were kept, if they were."""
    weights: dict[str, float] = {}
    """The portfolio at the start of `hold`. What it leaves of 1 is cash."""
    holdings: dict[str, float] = {}
    """The portfolio just before the rebalance, with its weights drifted."""
    turnover: float
    """The sum of |weights - holdings|: buys plus sells, as `max_turnover` counts them."""
    cost: float
    """What the rebalance cost, as a share of the portfolio's value."""
    eligible: int
    """
    How many assets could be bought: members of the index, where the data says which are,
    with a return in every period of `fit` and a price on the day.
    """
    halted: list[str] = []
    """The holdings that could not be traded, because their price of the day was a filled one."""
    objective: float | None = None
    """The fit's objective value, with any cost penalty and regularisation."""
    risk: RiskResult | None = None
    """
    The forecast for `weights`, from what was known at the end of `fit`. It needs a risk
    model, or a benchmark and the length of a year.
    """
    in_sample: Metrics | None = None
    """Figures on `fit`; null if the holdings were kept."""
    out_of_sample: Metrics
    """Figures on `hold`, net of costs."""
    binding: list[str] = []
    """The constraints at whose limit the new portfolio sits."""
    delistings: list[Delisting] = Field([], validate_default=True)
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
    stop_reason: str
    """Why the solver stopped."""
    solve_seconds: float
    """How long the solve took."""
    warnings: list[str] = []
    """Things to know of this window."""


class Evaluation(Reply):
    """The figures of given weights."""

    objective: float | None = None
    """The objective's value, with any cost penalty and regularisation."""
    metrics: Metrics | None = None
    """Figures on the periods of the fit. Those that need a history are null without one."""
    constraints: list[ConstraintCheck] = Field([], validate_default=True)
    """Each constraint's value and limit, and whether it binds."""
    trades: list[Trade] | None = None
    """The trades from the holdings; null without `holdings` or `costs`."""
    turnover: float | None = None
    """The sum of the trades' sizes: buys plus sells."""
    cost: float | None = None
    """The sum of the trades' costs, as a share of the portfolio's value."""
    lots: LotsResult | None = None
    """With `lots`: whole quantities, orders and the cash left."""
    risk: RiskResult | None = None
    """
    The forecast of the tracking error. Given when the request uses it, or has index
    weights.
    """
    orders: list[Order] | None = None
    """With `account` or `lots`: the trades in shares. Sales come first, to pay for purchases."""
    account: AccountResult | None = None
    """With `account`: its shares and cash after the orders."""
    warnings: list[str] = []
    """Things to know that did not prevent an answer."""
    feasible: bool
    """Whether the weights keep to every constraint."""
    violations: list[ConstraintCheck] = Field([], validate_default=True)
    """The constraints that they break."""


class JobPage(Reply):
    """One page of jobs."""

    items: list[JobSummary] = Field([], validate_default=True)
    """The jobs, newest first."""
    next_cursor: str | None = None
    """`cursor` for the next page; null on the last."""


class BacktestResult(Reply):
    """What the strategy would have earned, trading only on what was known at the time."""

    complete: bool
    """False if a cancel, or the loss of all value, ended it before the end of the data."""
    windows: list[BacktestWindow] = Field([], validate_default=True)
    """The fits, oldest first."""
    returns: list[float] = []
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
    final_holdings: dict[str, float] = {}
    """The drifted weights after the last period."""
    warnings: list[str] = []
    """Things to know that did not prevent an answer."""


class CompareRow(Weighted):
    """One model of a comparison."""

    status: str
    """As for a solve, or `not_run` after a cancel. A backtest is `feasible` if any window is."""
    message: str | None = None
    """Why there is no portfolio, if there is none."""
    objective: float | None = None
    """The variant's own objective in sample; for a backtest, its mean over the windows."""
    weights: dict[str, float] = {}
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
    name: str
    """The model's name in the request."""


class FrontierPoint(Weighted):
    """The model at one value of the swept setting."""

    status: str
    """As for a solve, or `not_run` after a cancel. A backtest is `feasible` if any window is."""
    message: str | None = None
    """Why there is no portfolio, if there is none."""
    objective: float | None = None
    """The variant's own objective in sample; for a backtest, its mean over the windows."""
    weights: dict[str, float] = {}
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
    value: float
    """The setting's value."""


class FrontierResult(Reply):
    """One model at each value of a setting."""

    complete: bool
    """False if a cancel kept some of it from running."""
    parameter: str
    """The setting that was swept."""
    points: list[FrontierPoint] = Field([], validate_default=True)
    """By rising value."""
    warnings: list[str] = []
    """Things to know that did not prevent an answer."""


class CompareResult(Reply):
    """Several models on the same data. Compare their metrics, since objectives differ in unit."""

    complete: bool
    """False if a cancel kept some of it from running."""
    rows: list[CompareRow] = Field([], validate_default=True)
    """In the request's order."""
    warnings: list[str] = []
    """Things to know that did not prevent an answer."""


_RESULTS: dict[str, type[Reply]] = {
    "backtest": BacktestResult,
    "compare": CompareResult,
    "frontier": FrontierResult,
    "solve": SolveResult,
    "stress": StressResult,
}
