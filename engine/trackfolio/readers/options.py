"""What the sender of a file may say about it."""

from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from trackfolio.readers.limits import MAX_PERIODS

Values = Literal["prices", "returns"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal["point", "comma"]
Delimiter = Literal["comma", "semicolon", "tab", "pipe", "space"]
Unit = Literal["fraction", "percent", "gross"]
Epoch = Literal["excel", "excel_1904", "unix", "sas", "matlab", "ordinal", "julian"]

_DAY = r"^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])$"


class ReadOptions(BaseModel):
    """Every option may be left out: a reader detects it, or refuses and names it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    benchmark: str | None = Field(
        None, description="The column or ticker that holds the benchmark, in any letter case."
    )
    values: Values | None = Field(None, description="What the numbers are.")
    return_type: Literal["simple", "log"] | None = Field(
        None,
        description="The kind of returns the file holds, or that its prices become. "
        "`simple` if left out.",
    )
    unit: Unit | None = Field(
        None,
        description="Whether a return of 1% is written 0.01 (`fraction`), 1 (`percent`) or 1.01 "
        "(`gross`).",
    )
    start: str | None = Field(
        None,
        pattern=_DAY,
        description="Keep the periods that end on or after this date, written as 2024-01-31. "
        "Earlier gaps do not count.",
    )
    end: str | None = Field(
        None,
        pattern=_DAY,
        description="Keep the periods that end on or before this date. Later gaps do not count.",
    )
    missing: Literal[
        "error", "drop_assets", "drop_periods", "carry_forward", "interpolate", "keep"
    ] = Field(
        "error",
        description="What to do about gaps. `carry_forward` repeats the last price, which in "
        "returns is a return of 0. `interpolate` draws a straight line between the neighbouring "
        "values. `keep` leaves the gaps in, which only a backtest accepts.",
    )
    missing_edges: Literal["drop_assets", "drop_periods", "keep"] | None = Field(
        None,
        description="What to do, in place of `missing`, about gaps before an asset's first value "
        "and after its last: late listings and delistings.",
    )
    date_order: DateOrder | None = Field(
        None, description="The order of day, month and year in dates such as 01/02/24."
    )
    date_epoch: Epoch | None = Field(
        None,
        description="Where dates that count days start: `excel` at 1900, `excel_1904`, `unix` at "
        "1970, `sas` (and Stata) at 1960, `matlab`, Python's `ordinal`, or `julian` days.",
    )
    decimal: Decimal | None = Field(None, description="The decimal mark.")
    delimiter: Delimiter | None = Field(None, description="What separates the cells of a line.")
    encoding: str | None = Field(
        None, description="The encoding of text with no byte-order mark, such as `cp1251`."
    )
    sheet: str | None = Field(None, description="The name of the workbook's sheet to read.")
    table: int | None = Field(
        None, ge=1, le=1000, description="Which of several tables, one under another; from 1."
    )
    header_row: int | None = Field(
        None,
        ge=0,
        le=MAX_PERIODS,
        description="The line or sheet row that holds the names, from 1; 0 if there is none.",
    )
    date_column: str | None = Field(None, description="The column that holds the dates.")
    asset_column: str | None = Field(
        None, description="The column that holds the tickers of a long table."
    )
    value_column: str | None = Field(
        None,
        description="The column that holds the numbers of a long table, or the field to take "
        "(such as `Close`) where each ticker has several.",
    )

    @field_validator("start", "end", mode="before")
    @classmethod
    def _as_text(cls, day: Any) -> Any:
        return day.isoformat()[:10] if isinstance(day, date) else day
