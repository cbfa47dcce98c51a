"""From a header and rows to tables of numbers. The wide layout is here, and the long apart."""

import re
from dataclasses import replace

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.readers import names as words
from trackfolio.readers.bars import close_column, is_just_prices
from trackfolio.readers.cells import Kind, kinds_of, matching
from trackfolio.readers.frame import (
    DateColumn,
    Frame,
    check_empty,
    choose_field,
    hint_of,
    read_date_column,
    runs_like_dates,
    with_split_names,
)
from trackfolio.readers.long import read_long, ticker_column
from trackfolio.readers.names import listed, quote
from trackfolio.readers.numbers import percent_columns, read_numbers
from trackfolio.readers.report import Reading
from trackfolio.readers.table import Source, Table, row_labels

_ONE_SECURITY = (*words.PRICE_WORDS, *words.RETURN_WORDS, "value")


def read_frame(frame: Frame, reading: Reading) -> list[Source]:
    frame = with_split_names(frame)
    dates = read_date_column(frame, reading)
    tickers = ticker_column(frame, dates, reading)
    if tickers is None:
        return [Source(_by_local_day(_read_wide(frame, dates, reading), dates), reading)]
    if dates is None:
        raise InputError("A long table needs a column of dates, such as Date.", field="date_column")
    assets, *index = [_by_local_day(t, dates) for t in read_long(frame, dates, tickers, reading)]
    beside = [Source(t, reading.branch(f"column {quote(t.names[0])}", "", True)) for t in index]
    return [Source(assets, reading), *beside]


def _by_local_day(table: Table, dates: DateColumn | None) -> Table:
    """A row for each day, if each asset has one value a day, at the time of its own exchange."""
    if dates is None or dates.days == dates.dates:
        return table
    day_of = dict(zip(dates.dates, dates.days, strict=True))
    row_of = {day: row for row, day in enumerate(dict.fromkeys(dates.days))}
    rows = np.array([row_of[day_of[label]] for label in table.labels])
    values = np.full((len(row_of), len(table.names)), np.nan)
    for column, series in enumerate(table.values.T):
        known = ~np.isnan(series)
        if np.bincount(rows[known], minlength=1).max() > 1:
            return table
        values[rows[known], column] = series[known]
    return replace(table, values=values, labels=list(row_of))


def _read_wide(frame: Frame, dates: DateColumn | None, reading: Reading) -> Table:
    columns = [c for c in range(frame.cells.width) if dates is None or c != dates.column]
    field = None
    if frame.fields is not None:
        field, columns = _one_field(frame, frame.fields, columns, reading)
    others = _other_columns(frame, columns, dates, reading)
    columns = [column for column in columns if column not in others]
    if not columns:
        raise InputError("The table has no column of numbers.")
    close = None if field or reading.reads_weights else close_column(frame, columns, dates, reading)
    is_bars = close is not None and not is_just_prices([frame.names[c] for c in columns])
    if close is not None:
        columns = [close]
        if not (is_bars or reading.several):
            reading.warn(
                f"The columns are fields of one asset, so only {frame.title(close)} was read."
            )
    names = [frame.names[column] for column in columns]
    is_one_security = close is not None or _lacks_its_ticker(frame, names, reading)
    if field is None:
        _check_value_column(names, reading)
        if close is not None or (is_one_security and reading.several):
            field = names[0]
    reading.detected.value_column = field
    reading.limits.check_matrix(len(frame.rows), len(columns))
    numbers = read_numbers(frame.cells, frame.rows, np.array(columns), frame.names, reading)
    labels = _row_places(frame, reading) if dates is None else [dates.dates[c] for c in dates.codes]
    hint = hint_of(field, reading) if field else None
    return Table(
        names,
        numbers.values,
        labels,
        dated=dates is not None,
        hint=hint if close is None else hint or "prices",
        percent=percent_columns(numbers, names, labels),
        is_one_security=is_one_security,
        is_bars=is_bars,
    )


def _lacks_its_ticker(frame: Frame, names: list[str], reading: Reading) -> bool:
    """Whether a lone column is called Close or the like, or stands under a word such as Values."""
    if len(names) > 1 or reading.names_benchmark(names):
        return False
    if frame.fields is not None:
        return not words.is_like_a_ticker(names[0])
    return words.word(names[0]) in _ONE_SECURITY


def _row_places(frame: Frame, reading: Reading) -> list[str]:
    places = frame.cells.row_numbers(frame.rows)
    labels = row_labels(places, frame.cells.row_word)
    if 0 < (np.diff(places) > 1).sum() < len(places) - 1:
        reading.warn(
            f"Rows with no values were passed over, first after "
            f"{labels[(np.diff(places) > 1).argmax()]}. With no dates, they count as no period."
        )
    return labels


def _one_field(
    frame: Frame, fields: list[str], columns: list[int], reading: Reading
) -> tuple[str, list[int]]:
    """The field to read where each ticker has several, and its columns."""
    field = choose_field(list(dict.fromkeys(filter(None, (fields[c] for c in columns)))), reading)
    every = {frame.names[column] for column in columns if fields[column]}
    tickers = {name: {frame.names[c] for c in columns if fields[c] == name} for name in set(fields)}
    if lacking := sorted(every - tickers[field]):
        whole = sorted(quote(name) for name in tickers if name and tickers[name] == every)
        remedy = f" Every ticker has {listed(whole)}: name one as `value_column`." if whole else ""
        message = f"There is no {quote(field)} of {listed(lacking)}.{remedy}"
        raise InputError(message, field="value_column")
    return field, [column for column in columns if fields[column] == field]


def _check_value_column(names: list[str], reading: Reading) -> None:
    if reading.options.value_column is None or "value_column" in reading.found:
        return
    if not reading.several:
        raise InputError(
            "`value_column` needs a long table, but no column of tickers was found. Leave it out.",
            field="value_column",
        )
    reading.find("value_column", names if len(names) == 1 else [])


def _other_columns(
    frame: Frame, columns: list[int], dates: DateColumn | None, reading: Reading
) -> set[int]:
    """The columns that hold no asset: row numbers, the dates again, remarks, or nothing."""
    others = {c for c in columns[:2] if _numbers_the_rows(frame, c, dates is None, reading)}
    for column in set(frame.mostly(Kind.DATE)) & set(columns):
        if dates is None or frame.texts(column) != frame.texts(dates.column):
            raise InputError(
                f"Column {frame.title(column)} holds other dates than the first column of dates. "
                "Give all assets one column of dates, or each asset's dates just before its values."
            )
        others.add(column)
    for column in {*columns[:2], *columns[-1:]} - others:
        if dates is not None and _repeats_the_dates(frame, column, reading):
            reading.warn(f"Column {frame.title(column)} was taken for dates, and left out.")
            others.add(column)
    text = sorted(set(frame.mostly(Kind.TEXT)) & set(columns) - others)
    remarks = [column for column in text[:100] if _is_remark(frame, column)]
    if remarks:
        reading.warn(f"Columns of text were left out: {listed([frame.title(c) for c in remarks])}.")
    others.update(remarks)
    unnamed = [c for c in columns if not frame.names[c] and c not in others]
    check_empty(frame, unnamed)
    return others.union(unnamed)


def _repeats_the_dates(frame: Frame, column: int, reading: Reading) -> bool:
    """Beside a column of dates, a few rows of rising prices are too little to go by."""
    is_named_so = words.word(frame.names[column]) in words.DATE_WORDS
    is_sure = is_named_so or (
        len(frame.rows) >= 20 and len(frame.texts(column, frame.rows[:1])[0]) > 4
    )
    is_benchmark = reading.names_benchmark([frame.names[column]])
    return is_sure and not is_benchmark and runs_like_dates(frame, column)


def _numbers_the_rows(frame: Frame, column: int, orders: bool, reading: Reading) -> bool:
    name = frame.names[column]
    if reading.names_benchmark([name]):
        return False
    cells = frame.texts(column, frame.rows[:2000])
    if not all(cell.isascii() and cell.isdecimal() and len(cell) < 12 for cell in cells):
        return False
    numbers, key = np.array(cells, np.int64), words.word(name)
    steps = set(np.diff(numbers).tolist())
    pandas_index = column == 0 and (not name or key == "unnamed0")
    is_named_so = key in ("", *words.COUNTER_WORDS) or bool(re.search("date|time|month", key))
    signs = is_named_so + (len(cells) >= 10) + int(numbers.min() <= 1)
    if not pandas_index and (steps not in ({1}, {-1}) or signs < 2):
        return False
    if orders and steps == {-1}:
        raise InputError(
            f"Column {frame.title(column)} counts down, and no dates show which row is the oldest. "
            "Add dates, or put the oldest row first and remove that column."
        )
    if not pandas_index or min(steps, default=1) < 1:
        reading.warn(f"Column {frame.title(column)} was taken for row numbers, and left out.")
    return True


def _is_remark(frame: Frame, column: int) -> bool:
    """Text with no number in it. `12.5 USD` is a value that cannot be read, and is refused."""
    distinct, _ = frame.cells.coded(frame.rows, column)
    valued = matching(distinct, r"^\W*\d|\d[.,]\d|^[A-Za-z]{3} \d+$") & ~matching(
        distinct, r"^\d+:\d\d"
    )
    return not valued.any() and not (kinds_of(distinct) == Kind.NUMBER).any()
