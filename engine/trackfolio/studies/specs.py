"""The requests of the studies. The engine takes them without `data`, beside a `Market`."""

from collections import Counter
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, Tag, ValidationInfo, field_validator, model_validator

from trackfolio.constraints import Constraints
from trackfolio.constraints.lots.spec import Lots
from trackfolio.data.fields import Count, Fraction, Name, NonNegative, Number, Spec, Weight
from trackfolio.data.market import Market, build_market
from trackfolio.data.source import Cell, Data, DatasetRef, Day, InlineData, Row
from trackfolio.model.costs import Costs
from trackfolio.objectives import AnyObjective
from trackfolio.objectives.prospect import Prospect
from trackfolio.problem.terms import DEFAULT_TYPES
from trackfolio.solvers.registry import AnySolver
from trackfolio.solving.request import Model

ReturnModel = Literal["constant_weights", "buy_and_hold"]


class InlineHistory(InlineData):
    """A matrix sent with the request, in which null marks a period when an asset had no price."""

    returns: list[list[Cell | None]] | None = None  # type: ignore[assignment]
    """Each period's return of each asset, with 1% written 0.01. Give this or `prices`."""
    prices: list[list[Cell | None]] | None = None  # type: ignore[assignment]
    """Positive prices, in place of `returns`. T + 1 rows make T periods."""

    def to_market(self) -> Market:
        if not isinstance(self.benchmark_weights, dict):
            return build_market(**dict(self), allow_gaps=True)
        return super().to_market()


_BY_SOURCE = get_args(Data)[1]
History = Annotated[
    Annotated[InlineHistory, Tag("inline")] | Annotated[DatasetRef, Tag("dataset")],
    _BY_SOURCE,
]


class Schedule(Spec):
    """When a backtest refits, and on which periods."""

    window: Count
    """How many periods a fit sees; for an expanding window, how many the first fit sees."""
    step: Count | Literal["week", "month", "quarter"]
    """How many periods each portfolio is held; the last may be held for fewer. Or trade at the last
    prices of each calendar week, month or quarter, which needs dates."""
    type: Literal["rolling", "expanding"] = "rolling"
    """Whether a window drops its oldest periods as it moves on, or keeps them."""
    lag: Row = 0
    """How many periods pass between the end of a fit and its trade."""
    threshold: NonNegative | None = None
    """Trade only when the forecast of the holdings' annual tracking error is above this."""


class BacktestSpec(Model):
    """A backtest request without its data."""

    schedule: Schedule
    """The windows to fit on, and how long each portfolio is held."""
    priced_at: Literal["start", "end"] = "end"
    """Without effect: a backtest buys its weights at the end of each window."""
    holdout: None = None
    """Always null: `schedule` says which periods are out of sample."""


class BacktestRequest(BacktestSpec):
    """Refit on a schedule, hold each portfolio as its weights drift, and measure out of sample."""

    data: History
    """The returns or prices, or an uploaded dataset. Assets may list late or delist."""


class Trials(Model):
    """A model to vary, and how its variants are tried out of sample."""

    schedule: Schedule | None = None
    """Backtest each variant on this schedule, in place of one solve with `holdout`."""

    @model_validator(mode="after")
    def _one_way_out_of_sample(self) -> Self:
        if self.schedule and self.holdout:
            raise ValueError("give holdout or schedule, and not both")
        return self


class Sweep(Spec):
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
    ] = "max_assets"
    """A field of `constraints` or of `objective`, whose own value the sweep overrides; or
    `limit`, for the group or linear limit that `name` gives."""
    name: Name | None = None
    """With `limit`: which one, such as a cap on carbon. Its `max` is swept, or else its `min`."""
    values: Annotated[list[Number], Field(min_length=1, max_length=200)]
    """One point is solved for each. They are sorted, and repeats are dropped."""


class FrontierSpec(Trials):
    """A frontier request without its data."""

    sweep: Sweep
    """The setting to vary, and its values."""
    holdout: Row | Annotated[float, Field(strict=True, ge=0, lt=1)] | None = None
    """The last periods to keep out of every fit: a count, a share below 1, or 0 for none. A
    quarter when left out, unless there is a `schedule`."""


class FrontierRequest(FrontierSpec):
    """Solve one model for each value of a setting, and measure each in and out of sample."""

    data: History | None = None
    """The returns or prices, or an uploaded dataset. Gaps need a `schedule`. With a `risk_model`
    and no `schedule`, it may be left out."""


class Variant(Spec):
    """One row of a comparison. A field given here replaces the request's whole field."""

    name: Name
    """What the table calls this row."""
    objective: AnyObjective | None = None
    """This row's objective."""
    constraints: Constraints | None = None
    """This row's mandate."""
    solver: AnySolver | None = None
    """This row's solver."""
    costs: Costs | None = None
    """This row's trading costs."""
    lots: Lots | None = None
    """This row's whole lots."""
    return_model: ReturnModel | None = None
    """This row's return model."""

    @field_validator("objective", "solver", mode="before")
    @classmethod
    def _default_type(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, dict):
            return {"type": DEFAULT_TYPES[str(info.field_name)], **value}
        return value


class CompareSpec(Trials):
    """A comparison request without its data."""

    models: Annotated[list[Variant], Field(min_length=1, max_length=50)]
    """The rows. Each takes what it leaves out from the request."""

    @field_validator("models")
    @classmethod
    def _named_apart(cls, models: list[Variant]) -> list[Variant]:
        name, count = Counter(model.name for model in models).most_common(1)[0]
        if count > 1:
            raise ValueError(f"{count} models are named {name!r}; give each a name of its own")
        return models


class CompareRequest(CompareSpec):
    """Try several models or solvers on the same data, and set them out in one table."""

    data: History | None = None
    """The returns or prices, or an uploaded dataset. Gaps need a `schedule`. With a `risk_model`
    and no `schedule`, it may be left out."""


class SourceSpan(Spec):
    """The periods that a simulated market is drawn from."""

    start: Day | None = None
    """Use the periods that end on or after this date."""
    end: Day | None = None
    """Use the periods that end on or before this date."""
    rows: Annotated[list[Row], Field(min_length=2, max_length=2)] | None = None
    """Use the periods from the first number up to, and not including, the second; from 0."""

    @model_validator(mode="after")
    def _rows_or_dates(self) -> Self:
        if self.rows and (self.start or self.end):
            raise ValueError("give rows or dates, and not both")
        return self


class BearSpan(SourceSpan):
    """The periods that the bear market is fitted to, and how fat its tails are."""

    degrees_of_freedom: Annotated[float, Field(strict=True, gt=2, le=1000)] = 5.0
    """Of the t distribution. Fewer make fatter tails, at the same variance."""


class StressSpec(Spec):
    """A stress test request without its data."""

    weights: Annotated[dict[Name, Weight], Field(min_length=1)]
    """The portfolio to test, by asset name. What it leaves of 1 is cash."""
    bull: SourceSpan = Field(default_factory=SourceSpan)
    """The span to resample. When none is given, the benchmark's best quarter of the data."""
    bear: BearSpan = Field(default_factory=BearSpan)
    """The span to fit the t distribution to. When none is given, the benchmark's worst quarter."""
    periods: Annotated[int, Field(strict=True, ge=1, le=100_000)] = 100
    """The length of a simulated path."""
    paths: Annotated[int, Field(strict=True, ge=1, le=100_000)] = 1000
    """How many paths are drawn of each market."""
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63)] = 0
    """Seeds the draws. One seed always gives the same figures."""
    quantiles: Annotated[list[Fraction], Field(min_length=1, max_length=101)] = Field(
        default_factory=lambda: [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99]
    )
    """The levels to report: 0.01, 0.05, 0.25, 0.5, 0.75, 0.95 and 0.99 when left out."""
    utility: Prospect = Field(default_factory=Prospect)
    """The prospect utility that `pt_utility` reports."""
    return_model: ReturnModel = "constant_weights"
    """Whether the weights are restored each period, or drift along each path."""


class StressRequest(StressSpec):
    """Run given weights through a bootstrapped bull market and a multivariate-t bear market."""

    data: Data
    """The returns or prices, or an uploaded dataset, with a benchmark."""
