"""What a solve or an evaluation answers."""

from typing import Any, Literal

from pydantic import Field

from trackfolio.data.fields import Record
from trackfolio.model.metrics import Metrics
from trackfolio.model.orders import AccountResult, LotsResult, Order
from trackfolio.model.regularization import Regularization
from trackfolio.model.risk.result import RiskResult

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]
StopReason = Literal["proved", "converged", "time_limit", "max_iterations", "cancelled"]


class ConstraintCheck(Record):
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
    """Whether the value sits at a limit, to 1e-7. With `lots`, also whether one lot more or fewer
    of a held asset would break it."""
    asset: str | None = None
    """For a limit on each asset: the one that is nearest to it, or furthest past it."""


class Trade(Record):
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


class Remedy(Record):
    """One change that ends a conflict."""

    constraint: str
    """The constraint to change."""
    value: float
    """The nearest limit that works."""
    message: str
    """The change, in words."""


class Conflict(Record):
    """Why a mandate is impossible."""

    constraints: list[str]
    """Constraints that cannot hold together: fields, and names of groups and linear limits."""
    minimal: bool = True
    """Whether it is proved that dropping any one of them lets the others hold."""
    message: str
    """The clash, in words."""
    remedies: list[Remedy] = Field(default_factory=list)
    """The nearest limits that would work, where they can be computed."""


class HistoryPoint(Record):
    """An improvement of the best portfolio, or of the bound."""

    seconds: float
    """When it was found, from the start of the solve."""
    iteration: int
    """The solver's iteration at the time."""
    objective: float
    """Its objective value."""
    bound: float | None = None
    """The best bound at the time."""


class RestartSummary(Record):
    """The spread of the objective over independent runs."""

    runs: int
    """How many runs were made."""
    values: list[float]
    """The objective of each run that found a portfolio, in order."""
    best: float
    """The best value, whose portfolio is returned."""
    worst: float
    """The worst value."""
    mean: float
    """The mean value."""
    range: float
    """The distance between best and worst."""
    quantiles: dict[str, float]
    """The 5%, 25%, 50%, 75% and 95% quantiles, keyed "0.05" and so on."""


class Agreement(Record):
    """Evidence of optimality where there is no proof."""

    searches: int
    """How many searches started from nothing, each independent of the others."""
    agreed: int
    """How many of them ended on the best value, to a relative 1e-4."""


class Provenance(Record):
    """What it takes to account for an answer."""

    version: str
    """The version of Trackfolio that solved it."""
    seed: int
    """The solver's seed."""
    data_digest: str
    """The SHA-256 of the data as it was solved. `GET /v1/jobs/{id}/request` gives the same."""
    replay: dict[str, Any] | None = None
    """With `repeatable` or `max_iterations`: a `solver` that gives exactly these weights again,
    on the same version and machine."""


class HoldoutResult(Record):
    """How the portfolio did in the periods that the fit never saw."""

    periods: int
    """How many periods were held out."""
    objective: float | None
    """The objective's value on them, without costs or regularisation."""
    metrics: Metrics
    """Its figures on them."""


class Progress(Record):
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


class Appraisal(Record):
    """The figures that follow from a portfolio's weights."""

    objective: float | None = None
    """The objective's value, with any cost penalty and regularisation."""
    metrics: Metrics | None = None
    """Figures on the periods of the fit. Those that need a history are null without one."""
    constraints: list[ConstraintCheck] = Field(default_factory=list)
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
    """The forecast of the tracking error. Given when the request uses it, or has index weights."""
    orders: list[Order] | None = None
    """With `account` or `lots`: the trades in shares. Sales come first, to pay for purchases."""
    account: AccountResult | None = None
    """With `account`: its shares and cash after the orders."""
    warnings: list[str] = Field(default_factory=list)
    """Things to know that did not prevent an answer."""


class Evaluation(Appraisal):
    """The figures of given weights."""

    feasible: bool
    """Whether the weights keep to every constraint."""
    violations: list[ConstraintCheck]
    """The constraints that they break."""


class SolveResult(Appraisal):
    """A portfolio that has passed the verifier, or the reason why there is none."""

    status: Status
    """`optimal` (proved, to a relative gap of 1e-4), `feasible`, `infeasible` (proved), or
    `no_solution` (none found, none ruled out)."""
    stop_reason: StopReason
    """Why the solver stopped."""
    solver: str
    """The solver's type."""
    solve_seconds: float
    """How long the solve took."""
    weights: dict[str, float] = Field(default_factory=dict)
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
    history: list[HistoryPoint] = Field(default_factory=list)
    """The best value against time, thinned to 200 points at most."""
    restarts: RestartSummary | None = None
    """With `restarts`: the spread over the runs."""
    holdout: HoldoutResult | None = None
    """With `holdout`: the figures out of sample."""
    regularization: Regularization | None = None
    """The regularisation that was applied, with any strength that validation chose."""
    provenance: Provenance | None = None
    """The version, the seed and the data's digest."""
