"""The `data` of a request: a matrix, or a stored dataset."""

from bisect import bisect_left, bisect_right
from datetime import date
from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from engine.errors import InputError
from engine.market import Market, ReturnType, build_market
from engine.names import require_known
from engine.spec.base import Name, Spec

Cell = Annotated[float, Field(strict=True)]
Row = Annotated[int, Field(strict=True, ge=0)]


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
    """The ISO date of each row."""
    return_type: ReturnType = "simple"
    """Whether the returns given, or made from `prices`, are simple or logarithmic."""

    def to_market(self) -> Market:
        return build_market(**dict(self))


class DatasetRef(Spec):
    """An uploaded dataset, whole or in part."""

    dataset_id: Name
    """The `id` that the upload returned."""
    start: date | None = None
    """Keep the periods that end on or after this date."""
    end: date | None = None
    """Keep the periods that end on or before this date."""
    rows: Annotated[list[Row], Field(min_length=2, max_length=2)] | None = None
    """Keep the periods from the first number up to, and not including, the second; from 0."""
    assets: Annotated[list[Name], Field(min_length=1)] | None = None
    """Keep these assets alone."""

    def select(self, market: Market) -> Market:
        """The part of the dataset that this names."""
        if self.rows:
            market = market.window(*self.rows)
        if self.start or self.end:
            if market.dates is None:
                raise InputError("this dataset has no dates; use data.rows", "data.start")
            days = [stamp[:10] for stamp in market.dates]
            first = bisect_left(days, str(self.start)) if self.start else None
            market = market.window(first, bisect_right(days, str(self.end)) if self.end else None)
        if not market.periods:
            raise InputError("the chosen span holds no period of the dataset", "data")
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
