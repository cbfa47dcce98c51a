"""A table with a header, wide or long, whatever format it came in."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from trackfolio.data.errors import InputError
from trackfolio.readers import names as words
from trackfolio.readers.cells import Cells, Kind
from trackfolio.readers.dates import is_date_number, read_dates
from trackfolio.readers.report import Reading, listed, quote
from trackfolio.readers.table import Indices

_TUPLE = re.compile(r"\('(.*)', '(.*)'\)")


@dataclass(frozen=True)
class Frame:
    cells: Cells
    rows: Indices
    names: list[str]
    fields: list[str] | None = None
    """Close, Volume and the like for each column, where a ticker has several."""

    @cached_property
    def sample_rows(self) -> Indices:
        count = min(len(self.rows), 60, max(50_000 // self.cells.width, 4))
        return self.rows[np.linspace(0, len(self.rows) - 1, count).astype(np.int64)]

    @cached_property
    def sample(self) -> NDArray[np.int8]:
        """The kinds of the cells in rows spread over the table."""
        return self.cells.kinds(self.sample_rows)

    def mostly(self, kind: Kind) -> list[int]:
        """The columns in which most of what is written is of one kind."""
        written = (self.sample > Kind.GAP).sum(0)
        return list(np.flatnonzero(2 * (self.sample == kind).sum(0) > written).tolist())

    def texts(self, column: int, rows: Indices | None = None) -> list[str]:
        rows = self.rows if rows is None else rows
        return list(self.cells.take(rows, np.array([column])).to_pylist())

    def place(self, index: int) -> str:
        return self.cells.place(self.rows[index])

    def title(self, column: int) -> str:
        return quote(self.names[column]) if self.names[column] else f"number {column + 1}"


@dataclass(frozen=True)
class DateColumn:
    column: int
    dates: list[str]
    """The distinct dates, in order of appearance."""
    codes: NDArray[np.int32]
    """The place in `dates` of each row's date."""


def read_date_column(frame: Frame, reading: Reading) -> DateColumn | None:
    column = _date_column(frame, reading)
    if column is None:
        return None
    distinct, codes = frame.cells.coded(frame.rows, column)
    reading.limits.check_matrix(len(distinct), 1)
    dates = read_dates(
        distinct.to_pylist(), lambda code: frame.place(int((codes == code).argmax())), reading
    )
    # Two spellings of one date are one date.
    merged = {date: code for code, date in enumerate(dict.fromkeys(dates))}
    reading.detected.date_column = None if frame.fields else frame.names[column] or None
    return DateColumn(column, list(merged), np.array([merged[d] for d in dates], np.int32)[codes])


def _date_column(frame: Frame, reading: Reading) -> int | None:
    if reading.options.date_column is not None:
        return words.find(reading.options.date_column, frame.names, "date_column")
    keys = [words.word(name) for name in frame.names]
    if written := frame.mostly(Kind.DATE):
        return next((c for c in written if keys[c] in words.SURE_DATE_WORDS), written[0])
    first = int((frame.sample != Kind.EMPTY).any(0).argmax())
    named = [c for c, key in enumerate(keys) if key in words.DATE_WORDS]
    if {"year", "month"} <= set(keys):
        raise InputError("The date is split over several columns. Join it, as in 2024-01-31.")
    for column in [*named[:8], first]:
        cells = frame.texts(column, frame.sample_rows)
        if all(cell.isdecimal() and int(cell[:9]) < 1800 for cell in cells):
            continue
        if keys[column] in words.SURE_DATE_WORDS:
            return column
        labelled = keys[column] in words.COUNTER_WORDS and keys[column] not in ("index", "t", "n")
        if all(map(is_date_number, cells)) and (
            (column == first and (labelled or not keys[column])) or _runs_like_days(frame, column)
        ):
            return column
    return None


def _runs_like_days(frame: Frame, column: int) -> bool:
    """Whether numbers under a name that says nothing are dates all the same."""
    cells = frame.texts(column, frame.rows[:60])
    if not all(cell.isdecimal() and len(cell) in (5, 8) and is_date_number(cell) for cell in cells):
        return False
    steps = np.diff(np.array(cells, float))
    one_way = bool((steps > 0).all() or (steps < 0).all())
    close = len(cells[0]) == 8 or (len(cells) >= 8 and np.abs(steps).max() <= 31)
    return one_way and bool(close) and len(cells) > 2


def with_split_names(frame: Frame) -> Frame:
    """Part names such as ('Close', 'AAPL') or AAPL.Close into ticker and field."""
    if frame.fields is not None:
        return frame
    pairs = [_ticker_and_field(name) for name in frame.names]
    split = [pair for pair in pairs if pair]
    tickers = Counter(ticker for ticker, _ in split)
    several = len(split) > len(tickers) or any(_TUPLE.fullmatch(name) for name in frame.names)
    if not split or len(split) < len(pairs) - 1 or not several:
        return frame
    named = [pair or (name, "") for pair, name in zip(pairs, frame.names, strict=True)]
    return replace(frame, names=[n for n, _ in named], fields=[f for _, f in named])


def _ticker_and_field(name: str) -> tuple[str, str] | None:
    if len(name) > 200:
        return None
    if found := _TUPLE.fullmatch(name):
        cuts = [(found[1], found[2])]
    else:
        cuts = [(name[: m.start()], name[m.end() :]) for m in re.finditer("[._ ]", name)]
    # The longer field first, so that AAPL Adj Close is not the Close of AAPL Adj.
    for ticker, field in [*cuts, *[(after, before) for before, after in reversed(cuts)]]:
        if ticker and words.word(field) in words.FIELD_WORDS:
            return ticker, field
    return None


def choose_field(fields: list[str], reading: Reading) -> str:
    """Which of several fields or columns holds the values."""
    options = reading.options
    if options.value_column is not None:
        return fields[words.find(options.value_column, fields, "value_column")]
    by_word = {words.word(field): field for field in fields}
    prices = [by_word[w] for w in words.PRICE_WORDS if w in by_word and options.values != "returns"]
    returns = [
        by_word[w] for w in words.RETURN_WORDS if w in by_word and options.values != "prices"
    ]
    if prices and not returns:
        return prices[0]
    if len(returns) == 1 and not prices:
        return returns[0]
    if len(fields) == 1 or ("value" in by_word and not prices):
        return by_word.get("value", fields[0])
    raise InputError(
        f"Set `value_column` to the one to read of {listed([quote(f) for f in fields])}.",
        field="value_column",
    )
