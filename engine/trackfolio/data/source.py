"""The `data` of a request: a matrix, or a stored dataset."""

from bisect import bisect_left, bisect_right
from datetime import date
from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Field, Tag

from trackfolio.data.errors import InputError
from trackfolio.data.fields import Name, NonNegative, Spec
from trackfolio.data.index_weights import with_named_weights
from trackfolio.data.market import Market, ReturnType, build_market
from trackfolio.data.names import require_known

Cell = Annotated[float, Field(strict=True)]
Row = Annotated[int, Field(strict=True, ge=0)]
WeightsByDate = dict[str, dict[Name, NonNegative]]


def _not_a_number(day: Any) -> Any:
    """pydantic would read 20240102 as seconds since 1970."""
    if isinstance(day, date) or (isinstance(day, str) and day[4:5] == "-"):
        return day
    raise ValueError("write the date as 2024-01-31")


Day = Annotated[date, BeforeValidator(_not_a_number)]


class InlineData(Spec):
    """A matrix sent with the request. Rows are periods, oldest first."""

    assets: list[Name] | None = None
    """A name for each column. S1, S2 and so on when left out."""
    returns: list[list[Cell]] | None = None
    """Each period's return of each asset, with 1% written 0.01. Give this or `prices`."""
    prices: list[list[Cell]] | None = None
    """Positive prices, in place of `returns`. T + 1 rows make T periods."""
    benchmark: list[Cell] | None = None
    """The benchmark's value in each row: its return, or with `prices` its level."""
    dates: list[str] | None = None
    """The ISO date of each row, such as 2024-01-31."""
    return_type: ReturnType = "simple"
    """Whether the returns given, or made from `prices`, are simple or logarithmic."""
    benchmark_weights: WeightsByDate | list[list[Cell]] | None = None
    """The index's weights through time: by ISO date and then by name, each date's holding until the
    next; or a row for each row of the data, with a value for each asset. A non-member has none, or
    0."""

    def to_market(self) -> Market:
        if not isinstance(self.benchmark_weights, dict):
            return build_market(**dict(self))
        market = self.model_copy(update={"benchmark_weights": None}).to_market()
        return with_named_weights(market, self.benchmark_weights)


class DatasetRef(Spec):
    """An uploaded dataset, whole or in part."""

    dataset_id: Name
    """The `id` that the upload returned."""
    start: Day | None = None
    """Keep the periods that end on or after this date."""
    end: Day | None = None
    """Keep the periods that end on or before this date."""
    rows: Annotated[list[Row], Field(min_length=2, max_length=2)] | None = None
    """Keep the periods from the first number up to, and not including, the second; from 0."""
    assets: Annotated[list[Name], Field(min_length=1)] | None = None
    """Keep these assets alone."""
    benchmark_weights: WeightsByDate | None = None
    """The index's weights by ISO date and then by name, in place of any that the dataset holds."""

    def select(self, market: Market) -> Market:
        """The part of the dataset that this names."""
        whole = market
        if self.rows:
            if not self.rows[0] < self.rows[1] <= market.periods:
                raise InputError(
                    f"data.rows is {self.rows}, but must be a span within [0, {market.periods}]",
                    "data.rows",
                )
            market = market.window(*self.rows)
        if self.start or self.end:
            if market.dates is None:
                raise InputError("this dataset has no dates; use data.rows", "data.start")
            days = [stamp[:10] for stamp in market.dates]
            first = bisect_left(days, str(self.start)) if self.start else None
            market = market.window(first, bisect_right(days, str(self.end)) if self.end else None)
        if whole.dates and not market.periods:
            raise InputError(
                "the chosen span holds no period of the dataset, which runs from "
                f"{whole.dates[0]} to {whole.dates[-1]}",
                "data.start" if self.start else "data.end",
            )
        if self.benchmark_weights is not None:
            market = with_named_weights(market, self.benchmark_weights)
        if self.assets:
            require_known(market, self.assets, "data.assets")
            market = market.subset(self.assets)
        return market


def _source(data: Any) -> str:
    stored = "dataset_id" in data if isinstance(data, dict) else isinstance(data, DatasetRef)
    return "dataset" if stored else "inline"


Data = Annotated[
    Annotated[InlineData, Tag("inline")] | Annotated[DatasetRef, Tag("dataset")],
    Discriminator(_source),
]
