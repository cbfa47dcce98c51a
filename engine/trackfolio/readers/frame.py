"""A table with a header, wide or long, whatever format it came in."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from trackfolio.data.errors import InputError
from trackfolio.data.market import iso_stamps
from trackfolio.readers import names as words
from trackfolio.readers.cells import Cells, Kind, matching, row_blocks
from trackfolio.readers.dates import is_date_number, read_moments
from trackfolio.readers.names import listed, quote
from trackfolio.readers.options import Values
from trackfolio.readers.report import Reading
from trackfolio.readers.table import Indices, first_true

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
    days: list[str]
    """The local day of each of `dates`."""


def read_date_column(frame: Frame, reading: Reading) -> DateColumn | None:
    column = _date_column(frame, reading)
    if column is None:
        return None
    distinct, codes = frame.cells.coded(frame.rows, column)
    reading.limits.check_matrix(len(distinct), 1)
    moments = read_moments(
        distinct.to_pylist(), lambda code: frame.place(int((codes == code).argmax())), reading
    )
    dates = iso_stamps(moments)
    # Two spellings of one date are one date.
    days = {date: moment.date().isoformat() for date, moment in zip(dates, moments, strict=True)}
    merged = {date: code for code, date in enumerate(days)}
    reading.detected.date_column = None if frame.fields else frame.names[column] or None
    codes = np.array([merged[date] for date in dates], np.int32)[codes]
    return DateColumn(column, list(days), codes, list(days.values()))


def _date_column(frame: Frame, reading: Reading) -> int | None:
    if (asked := reading.find("date_column", frame.names)) is not None:
        return asked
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
            (column == first and (labelled or not keys[column])) or runs_like_dates(frame, column)
        ):
            return column
    # After a column of row numbers, or at the far end.
    others = [column for column in (first + 1, len(keys) - 1) if first < column < len(keys)]
    return next((column for column in others if runs_like_dates(frame, column)), None)


def runs_like_dates(frame: Frame, column: int) -> bool:
    """Whether numbers under a name that says nothing are dates all the same."""
    cells = frame.texts(column, frame.rows[:60])
    if len(cells) < 3 or not all(cell.isdecimal() and is_date_number(cell) for cell in cells):
        return False
    numbers = np.array(cells, float)
    steps = np.diff(numbers)
    if not ((steps > 0).all() or (steps < 0).all()):
        return False
    steps = np.abs(steps)
    figures = len(cells[0])
    if figures == 4:
        return len(cells) >= 5 and bool((steps == 1).all())
    if figures == 8 or (figures == 6 and numbers[0] < 300_000):
        # 20240131 or 202401
        return True
    if figures > 8:
        # Seconds, or thousandths of them and so on, which a market gives in whole minutes.
        seconds = steps / 1000 ** ((figures - 9) // 3)
        return bool((seconds % 60 == 0).all() and seconds.max() < 100 * 86_400)
    is_regular = steps.max() <= 4 or (steps == 7).all() or 28 <= steps.min() <= steps.max() <= 33
    is_quarterly = 88 <= steps.min() <= steps.max() <= 94
    return bool(is_regular or is_quarterly or (len(cells) >= 8 and steps.max() <= 35))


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
    if (asked := reading.find("value_column", fields)) is not None:
        return fields[asked]
    by_word = {words.word(field): field for field in fields}
    weights = [field for field in fields if words.heading(field) in words.WEIGHT_WORDS]
    if reading.reads_weights and weights:
        return weights[0]
    values = reading.options.values
    prices = [w for w in words.PRICE_WORDS if w in by_word and values != "returns"]
    returns = [w for w in words.RETURN_WORDS if w in by_word and values != "prices"]
    returns = [w for w in returns if w not in words.PRICE_RETURN_WORDS] or returns
    if prices and not returns:
        return by_word[prices[0]]
    if len(returns) == 1 and set(prices) <= set(words.RAW_PRICE_WORDS):
        return by_word[returns[0]]
    if len(fields) == 1 or ("value" in by_word and not prices):
        return by_word.get("value", fields[0])
    if reading.reads_weights:
        raise InputError("Call the column of weights `weight`.", field="benchmark_weights")
    raise InputError(
        f"Set `value_column` to the one to read of {listed([quote(f) for f in fields])}.",
        field="value_column",
    )


def hint_of(field: str, reading: Reading) -> Values | None:
    """What the name of a field says that its numbers are."""
    key = words.word(field)
    if "log" in key and "ret" in key and reading.options.return_type is None:
        raise InputError(
            f"{quote(field)} sounds like log returns. Set `return_type` to log or simple.",
            field="return_type",
        )
    if key in words.PRICE_WORDS:
        return "prices"
    return "returns" if key in words.RETURN_WORDS else None


def check_empty(frame: Frame, columns: list[int]) -> None:
    """Refuse a value in any of these columns, which have no names."""
    for block in row_blocks(len(frame.rows) if columns else 0, len(columns)):
        cells = frame.cells.take(frame.rows[block], np.array(columns))
        filled = matching(cells, ".").reshape(-1, len(columns))
        if filled.any():
            row, place = first_true(filled)
            raise InputError(
                f"Column number {columns[place] + 1} has a value at "
                f"{frame.cells.place(frame.rows[block][row])} but no name. Name it, or put quotes "
                "around numbers that contain the delimiter."
            )
