"""What a reader says about a file."""

from dataclasses import dataclass, field
from typing import Literal

from pydantic import BaseModel, Field

from trackfolio.readers.limits import Limits
from trackfolio.readers.options import DateOrder, Decimal, Delimiter, ReadOptions, Unit, Values

MAX_LISTED = 20


class Detected(BaseModel):
    """How the file was read. A field is null where it does not apply."""

    format: Literal["csv", "xlsx", "parquet", "npy", "json", "orlib"] = Field(
        "csv", description="The file's format; `csv` stands for all delimited text."
    )
    layout: Literal["wide", "long", "transposed"] = Field(
        "wide",
        description="`wide`: a column for each asset. `long`: a row for each date and ticker. "
        "`transposed`: a row for each asset.",
    )
    values: Values | None = Field(None, description="What the numbers were taken to be.")
    unit: Unit | None = Field(None, description="How the returns were written.")
    benchmark: str | None = Field(None, description="The benchmark's name in the file.")
    encoding: str | None = Field(None, description="The encoding of the text.")
    delimiter: Delimiter | None = Field(None, description="What separates the cells.")
    decimal: Decimal | None = Field(None, description="The decimal mark.")
    sheet: str | None = Field(None, description="The xlsx sheet that was read.")
    header_row: int | None = Field(None, description="The row of names, from 1; 0 for none.")
    date_column: str | None = Field(None, description="The column of dates.")
    date_order: DateOrder | None = Field(None, description="The order of day, month and year.")
    row_order: Literal["oldest_first", "newest_first", "unsorted"] | None = Field(
        None, description="The order of the dates in the file. They are stored oldest first."
    )
    asset_column: str | None = Field(None, description="The tickers' column in a long table.")
    value_column: str | None = Field(None, description="The column or field of the values.")
    skipped_rows: list[int] = Field(
        default_factory=list,
        description=f"Titles, notes and totals passed over, from 1; the first {MAX_LISTED}.",
    )


class Repair(BaseModel):
    """One thing done about gaps."""

    action: Literal[
        "dropped_asset", "dropped_periods", "carried_forward", "interpolated", "kept"
    ] = Field(description="What was done.")
    asset: str | None = Field(description="The asset or benchmark; null for whole periods.")
    count: int = Field(description="How many gaps, or dropped periods.")
    at: list[str] = Field(
        description=f"Their dates, or rows where there are no dates; the first {MAX_LISTED}."
    )


class Contents(BaseModel):
    """What a dataset holds."""

    periods: int = Field(description="The number of returns of each asset.")
    start: str | None = Field(description="The date of the first return, if there are dates.")
    end: str | None = Field(description="The date of the last return, if there are dates.")
    has_benchmark: bool = Field(description="Whether it holds a benchmark.")
    return_type: Literal["simple", "log"] = Field(description="The kind of its returns.")
    gaps: int = Field(description="The number of missing returns kept for a backtest.")


class Summary(Contents):
    """What a dataset holds, and how it was read."""

    assets: list[str] = Field(description="The assets' names, without the benchmark.")
    detected: Detected = Field(description="How the file was read.")
    repairs: list[Repair] = Field(description="What was done about gaps.")
    warnings: list[str] = Field(description="What to look at before trusting the data.")


@dataclass
class Reading:
    """One file being read: what was asked for, and what has been found so far."""

    options: ReadOptions
    limits: Limits
    detected: Detected = field(default_factory=Detected)
    repairs: list[Repair] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        self.warnings.append(message)


def quote(cell: str) -> str:
    """A cell as a message shows it: short, and with invisible characters spelled out."""
    return repr(cell if len(cell) <= 60 else cell[:60] + "...")


def listed(items: list[str], most: int = 10) -> str:
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(item[:120] for item in items[:most]) + rest
