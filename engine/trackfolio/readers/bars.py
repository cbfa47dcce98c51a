"""The download of one security: its open, high, low, close and volume, which are not assets."""

from contextlib import suppress
from itertools import combinations, pairwise

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.readers import names as words
from trackfolio.readers.frame import DateColumn, Frame, choose_field
from trackfolio.readers.names import listed, quote
from trackfolio.readers.numbers import read_numbers
from trackfolio.readers.report import Reading
from trackfolio.readers.table import Floats

_MOST_FIELDS = 12
_ENOUGH_ROWS = 20


def close_column(
    frame: Frame, columns: list[int], dates: DateColumn | None, reading: Reading
) -> int | None:
    """The column to read if the columns are fields of one security, and otherwise None."""
    names = [frame.names[column] for column in columns]
    if _are_field_names(names):
        return columns[names.index(choose_field(names, reading))]
    if not 4 <= len(columns) <= _MOST_FIELDS or reading.names_benchmark(names):
        return None
    closes = _closes(_sample(frame, columns, dates, reading), names)
    if not closes:
        return None
    if (asked := reading.find("value_column", names)) is not None:
        return columns[asked]
    if len(closes) > 1:
        choices = listed([quote(names[place]) for place in closes])
        raise InputError(
            f"The columns are fields of one asset. Set `value_column` to the adjusted close, of "
            f"{choices}.",
            field="value_column",
        )
    return columns[closes[0]]


def is_just_prices(names: list[str]) -> bool:
    """Whether the fields of one security are a few prices, such as Close and Adj Close."""
    keys = set(map(words.word, names))
    return keys <= set(words.FIELD_WORDS) - {"volume"} and not {"open", "high", "low"} <= keys


def _are_field_names(names: list[str]) -> bool:
    keys = {words.word(name) for name in names}
    strangers = keys - set(words.FIELD_WORDS)
    if {"open", "high", "low"} <= keys:
        return len(strangers) <= 3 or ("close" in keys and len(strangers) <= _MOST_FIELDS)
    # LOW and OPEN are tickers too.
    has_a_sure_field = "volume" in keys or any("close" in key for key in keys)
    return len(keys) > 1 and not strangers and has_a_sure_field


def _sample(frame: Frame, columns: list[int], dates: DateColumn | None, reading: Reading) -> Floats:
    """The first rows in date order, with NaN for a column that cannot be read."""
    rows = frame.rows[:100]
    sample = np.full((len(rows), len(columns)), np.nan)
    for place, column in enumerate(columns):
        with suppress(InputError):
            numbers = read_numbers(frame.cells, rows, np.array([column]), frame.names, reading)
            sample[:, place] = numbers.values[:, 0]
    if dates is None:
        return sample
    return sample[np.argsort([dates.dates[code] for code in dates.codes[: len(rows)]])]


def _closes(sample: Floats, names: list[str]) -> list[int]:
    """The close and any column that moves with it, if four columns behave as bars do.

    Two neighbours, the high and the low, enclose two others in every row. The open is the one of
    those that is nearer to the other's value of the row before.
    """
    # A few rows of four assets may fall that way by chance, but their names are tickers.
    if len(sample) < 3 or (len(sample) < _ENOUGH_ROWS and all(map(words.is_like_a_ticker, names))):
        return []
    for left, right in pairwise(range(len(names))):
        for high, low in ((left, right), (right, left)):
            rows = sample[(sample[:, high] > sample[:, low]) & (sample[:, low] > 0)]
            if len(rows) < max(3, len(sample) / 2):
                continue
            inside = ((rows <= rows[:, [high]]) & (rows >= rows[:, [low]])).mean(axis=0) > 0.95
            inside[[high, low]] = False
            for first, second in combinations(np.flatnonzero(inside).tolist(), 2):
                if _are_open_and_close(rows[:, [first, second]], rows[:, high] - rows[:, low]):
                    is_second = _overnight(rows, first, second) < _overnight(rows, second, first)
                    return _moving_with(rows, second if is_second else first)
    return []


def _overnight(rows: Floats, opening: int, close: int) -> float:
    return float(np.nanmean(np.abs(rows[1:, opening] - rows[:-1, close])))


def _are_open_and_close(pair: Floats, ranges: Floats) -> bool:
    """A day's range is like a day's move in size, and rising days mix with falling ones."""
    moves = np.abs(np.diff(pair, axis=0))
    if not np.median(ranges) < min(6 * np.nanmean(moves), 0.3 * np.nanmedian(pair)):
        return False
    rises = np.sign(pair[:, 1] - pair[:, 0])
    turns = np.mean(rises[1:] != rises[:-1])
    return bool(rises.any() and (len(pair) < _ENOUGH_ROWS or turns > 0.3))


def _moving_with(rows: Floats, close: int) -> list[int]:
    """An adjusted close is a multiple of the close between one dividend and the next."""
    with np.errstate(all="ignore"):
        growth = rows[1:] / rows[:-1]
    apart = np.abs(growth - growth[:, [close]])
    is_same = (apart <= 0.02 * np.abs(growth[:, [close]] - 1)).mean(axis=0) > 0.7
    is_same[close] = True
    return np.flatnonzero(is_same).tolist() if len(rows) >= _ENOUGH_ROWS else [close]
