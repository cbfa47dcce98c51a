"""What a reader says about a file."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal

from pydantic import BaseModel, Field

from trackfolio.data.errors import InputError
from trackfolio.data.market import Note
from trackfolio.readers import names as words
from trackfolio.readers.limits import Limits
from trackfolio.readers.options import (
    DateOrder,
    Decimal,
    Delimiter,
    Epoch,
    ReadOptions,
    Unit,
    Values,
)

MAX_LISTED = 20
_MOST_ALIKE = 5


class Detected(BaseModel):
    """How the file was read, or the widest of several tables. What does not apply is null."""

    format: Literal["csv", "xlsx", "xls", "parquet", "npy", "json", "orlib"] = Field(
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
    sheet: str | None = Field(None, description="The workbook's sheet that was read.")
    table: int | None = Field(None, description="Which of several tables was read, from 1.")
    header_row: int | None = Field(None, description="The row of names, from 1; 0 for none.")
    date_column: str | None = Field(None, description="The column of dates.")
    date_order: DateOrder | None = Field(None, description="The order of day, month and year.")
    date_epoch: Epoch | None = Field(None, description="Where dates that count days start.")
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


class Joined(BaseModel):
    """One of several tables that were joined on their dates."""

    source: str = Field(description="Its file, sheet or columns.")
    names: list[str] = Field(description="The assets that it gave, and the benchmark if it had it.")
    start: str = Field(description="Its first date.")
    end: str = Field(description="Its last date.")
    unmatched: int = Field(description="On how many of its dates another table has no row.")
    at: list[str] = Field(description=f"Those dates; the first {MAX_LISTED}.")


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
    has_benchmark_weights: bool = Field(description="Whether it holds the index's weights by date.")
    detected: Detected = Field(description="How the file was read.")
    joined: list[Joined] = Field(description="The tables that it was made of, if several.")
    repairs: list[Repair] = Field(description="What was done about gaps.")
    warnings: list[str] = Field(description="What to look at before trusting the data.")


@dataclass
class Reading:
    """Files being read: what was asked for, and what has been found so far.

    Each file, sheet or table has a `branch`, with its own `detected`. The rest is shared.
    """

    options: ReadOptions
    limits: Limits
    detected: Detected = field(default_factory=Detected)
    source: str = ""
    """What messages call this part of the input; nothing if it is the whole."""
    title: str = ""
    """The name of its security, if its columns turn out to be fields of one."""
    several: bool = False
    """Whether other tables are read with the same options."""
    reads_weights: bool = False
    serial_epoch: Epoch = "excel"
    repairs: list[Repair] = field(default_factory=list)
    joined: list[Joined] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    codes: list[str] = field(default_factory=list)
    """The codes for a missing value that were met."""
    sought: set[str] = field(default_factory=set)
    """The options that name a sheet or a column and were looked for, and those that were found."""
    found: set[str] = field(default_factory=set)
    _alike: Counter[str] = field(default_factory=Counter)

    def branch(self, source: str, title: str, several: bool) -> "Reading":
        return replace(
            self,
            detected=self.detected.model_copy(),
            source=", ".join(filter(None, [self.source, source])),
            title=words.clean(title),
            several=self.several or several,
        )

    def tell(self, message: str) -> str | None:
        """Warn the sender alone. Of hundreds of files with one fault, only the first are named."""
        if self.source:
            kind = message[:20]
            self._alike[kind] += 1
            if self._alike[kind] > _MOST_ALIKE:
                return None
            more = " Later tables may be alike." * (self._alike[kind] == _MOST_ALIKE)
            message = f"In {self.source}: {message}{more}"
        self.warnings.append(message)
        return message

    def warn(self, message: str, assets: Sequence[str] = (), dates: Sequence[str] = ()) -> None:
        """Warn the sender, and each job that uses these assets and dates."""
        if text := self.tell(message):
            self.notes.append(Note(text, tuple(assets), tuple(dates)))

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if not self.source or str(error).startswith("In "):
                raise
            raise InputError(f"In {self.source}: {error}", error.field) from None

    def find(self, option: str, names: Sequence[str]) -> int | None:
        """The place of the name that an option asks for. One of several tables may lack it."""
        wanted = getattr(self.options, option)
        if wanted is None:
            return None
        self.sought.add(option)
        if self.several and not words.matches(wanted, names):
            return None
        self.found.add(option)
        return words.find(wanted, names, option)

    def names_benchmark(self, names: Sequence[str]) -> bool:
        benchmark = self.options.benchmark
        return benchmark is not None and bool(words.matches(benchmark, names))
