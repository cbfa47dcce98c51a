"""From a header and rows to a table of numbers, in the wide layout or the long one."""

import unicodedata

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.readers import names as words
from trackfolio.readers.cells import Kind, kinds_of, matching, row_blocks
from trackfolio.readers.frame import (
    DateColumn,
    Frame,
    choose_field,
    read_date_column,
    with_split_names,
)
from trackfolio.readers.numbers import Numbers, read_numbers
from trackfolio.readers.options import Values
from trackfolio.readers.report import Reading, listed, quote
from trackfolio.readers.table import Flags, Table, first_true, row_labels


def read_frame(frame: Frame, reading: Reading) -> Table:
    frame = with_split_names(frame)
    dates = read_date_column(frame, reading)
    tickers = _ticker_column(frame, dates, reading)
    if tickers is None:
        return _read_wide(frame, dates, reading)
    if dates is None:
        raise InputError("A long table needs dates. Set `date_column`.", field="date_column")
    return _read_long(frame, dates, tickers, reading)


def _ticker_column(frame: Frame, dates: DateColumn | None, reading: Reading) -> int | None:
    if reading.options.asset_column is not None:
        return words.find(reading.options.asset_column, frame.names, "asset_column")
    if frame.fields is not None:
        return None
    keys = [words.word(name) for name in frame.names]
    named = [keys.index(word) for word in words.TICKER_WORDS if word in keys]
    text = frame.mostly(Kind.TEXT)
    if dates is None:
        repeating = [c for c in named if c in text and _repeats(frame, c)]
        return next(iter(repeating), None)
    rows, distinct = len(frame.rows), len(dates.dates)
    if distinct == rows:
        return next((c for c in named if c in text), None)
    # A wide table may have a repeated date and an asset called ID, but its values do not recur.
    found = [c for c in named if c in text or _repeats(frame, c)]
    if 4 * distinct <= 3 * rows:
        found += [c for c in text if _repeats(frame, c)]
    if not found and rows >= 10 and 2 * distinct <= rows:
        raise InputError(
            f"There are {rows:,} rows for {distinct:,} dates. If this is a long table, set "
            "`asset_column` to the column of tickers.",
            field="asset_column",
        )
    return next(iter(found), None)


def _repeats(frame: Frame, column: int) -> bool:
    return 4 * len(frame.cells.coded(frame.rows, column)[0]) <= 3 * len(frame.rows)


def _read_wide(frame: Frame, dates: DateColumn | None, reading: Reading) -> Table:
    columns, hint = _value_columns(frame, dates, reading)
    reading.limits.check_matrix(len(frame.rows), len(columns))
    numbers = read_numbers(frame.cells, frame.rows, np.array(columns), frame.names, reading)
    names = [frame.names[column] for column in columns]
    if dates is None:
        places = frame.cells.row_numbers(frame.rows)
        labels = row_labels(places, frame.cells.row_word)
        if 0 < (np.diff(places) > 1).sum() < len(places) - 1:
            reading.warn(
                f"Rows with no values were passed over, first after "
                f"{labels[(np.diff(places) > 1).argmax()]}. With no dates, they count as no period."
            )
    else:
        labels = [dates.dates[code] for code in dates.codes]
    percent = _percent_columns(numbers, names, labels)
    return Table(names, numbers.values, labels, dates is not None, hint=hint, percent=percent)


def _value_columns(
    frame: Frame, dates: DateColumn | None, reading: Reading
) -> tuple[list[int], Values | None]:
    columns = [c for c in range(frame.cells.width) if dates is None or c != dates.column]
    hint = None
    if frame.fields is not None:
        field = choose_field(
            list(dict.fromkeys(filter(None, (frame.fields[c] for c in columns)))), reading
        )
        every = {frame.names[c]: None for c in columns if frame.fields[c]}
        columns = [c for c in columns if frame.fields[c] == field]
        if lacking := sorted(every.keys() - {frame.names[c] for c in columns}):
            raise InputError(
                f"There is no {quote(field)} of {listed(lacking)}. Set `value_column` to a field "
                "that every ticker has.",
                field="value_column",
            )
        reading.detected.value_column, hint = field, _hint(field, reading)
    elif reading.options.value_column is not None:
        raise InputError(
            "`value_column` needs a long table, but no column of tickers was found. Set "
            "`asset_column`, or leave `value_column` out.",
            field="value_column",
        )
    others = _other_columns(frame, columns, dates, reading)
    columns = [column for column in columns if column not in others]
    if not columns:
        raise InputError("The table has no column of numbers. Check `delimiter` and `header_row`.")
    keys = {words.word(frame.names[column]) for column in columns}
    strangers = len(keys - set(words.FIELD_WORDS))
    if ({"open", "high", "low"} <= keys and strangers <= 3) or ("volume" in keys and not strangers):
        raise InputError(
            "The columns are fields of one asset, such as its open, close and volume. Send a "
            "column for each asset, or add a column of tickers."
        )
    return columns, hint


def _other_columns(
    frame: Frame, columns: list[int], dates: DateColumn | None, reading: Reading
) -> set[int]:
    """The columns that hold no asset: row numbers, the dates again, remarks, or nothing."""
    others = {c for c in columns[:2] if _numbers_the_rows(frame, c, dates is None, reading)}
    for column in set(frame.mostly(Kind.DATE)) & set(columns):
        if dates is None or frame.texts(column) != frame.texts(dates.column):
            raise InputError(
                f"Column {frame.title(column)} holds other dates than the first column of dates. "
                "Give all assets one column of dates, or send a long table."
            )
        others.add(column)
    text = sorted(set(frame.mostly(Kind.TEXT)) & set(columns) - others)
    remarks = [column for column in text[:100] if _is_remark(frame, column)]
    if remarks:
        reading.warn(f"Columns of text were left out: {listed([frame.title(c) for c in remarks])}.")
    others.update(remarks)
    unnamed = [c for c in columns if not frame.names[c] and c not in others]
    _check_empty(frame, unnamed)
    return others.union(unnamed)


def _numbers_the_rows(frame: Frame, column: int, orders: bool, reading: Reading) -> bool:
    name = frame.names[column]
    if reading.options.benchmark and words.matches(reading.options.benchmark, [name]):
        return False
    cells = frame.texts(column, frame.rows[:2000])
    if not all(cell.isascii() and cell.isdecimal() and len(cell) < 12 for cell in cells):
        return False
    numbers, key = np.array(cells, np.int64), words.word(name)
    steps = set(np.diff(numbers).tolist())
    pandas_index = column == 0 and (not name or key == "unnamed0")
    signs = (key in ("", *words.COUNTER_WORDS)) + (len(cells) >= 10) + int(numbers.min() <= 1)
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


def _check_empty(frame: Frame, columns: list[int]) -> None:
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


def _read_long(frame: Frame, dates: DateColumn, ticker_column: int, reading: Reading) -> Table:
    column = _long_value_column(frame, {dates.column, ticker_column}, reading)
    detected = reading.detected
    detected.layout, detected.asset_column = "long", frame.names[ticker_column]
    detected.value_column = frame.names[column]
    distinct, codes = frame.cells.coded(frame.rows, ticker_column)
    reading.limits.check_matrix(len(dates.dates), len(distinct))
    spelled = [words.clean(ticker) for ticker in distinct.to_pylist()]
    if "" in spelled:
        place = frame.place(int((codes == spelled.index("")).argmax()))
        raise InputError(f"The ticker is missing at {place}.")
    tickers = {ticker: code for code, ticker in enumerate(dict.fromkeys(spelled))}
    names = list(tickers)
    places = dates.codes.astype(np.int64) * len(names)
    places += np.array([tickers[ticker] for ticker in spelled], np.int32)[codes]
    given = read_numbers(frame.cells, frame.rows, np.array([column]), frame.names, reading)
    shape = (len(dates.dates), len(names))
    numbers = Numbers(np.full(shape, np.nan), np.zeros(shape, bool))
    numbers.values.ravel()[places] = given.values[:, 0]
    numbers.percent.ravel()[places] = given.percent[:, 0]
    table = Table(
        names,
        numbers.values,
        dates.dates,
        dated=True,
        hint=_hint(frame.names[column], reading),
        percent=_percent_columns(numbers, names, dates.dates),
    )
    _check_spellings(table)
    _check_repeats(table, places, given.values[:, 0], frame, reading)
    return table


def _long_value_column(frame: Frame, taken: set[int], reading: Reading) -> int:
    _check_empty(frame, [c for c in range(1, frame.cells.width) if not frame.names[c]])
    passed = taken.union(frame.mostly(Kind.TEXT), frame.mostly(Kind.DATE))
    named = [c for c, name in enumerate(frame.names) if name and c not in taken]
    numeric = [column for column in named if column not in passed]
    columns = named if reading.options.value_column or not numeric else numeric
    if not columns:
        raise InputError("The table has dates and tickers but no column of values.")
    names = [frame.names[column] for column in columns]
    return columns[words.find(choose_field(names, reading), names, "value_column")]


def _check_spellings(table: Table) -> None:
    """aapl on some dates and AAPL on the others is one asset cut in two."""
    seen: dict[str, int] = {}
    for column, name in enumerate(table.names):
        twin = seen.setdefault(unicodedata.normalize("NFKC", name).casefold(), column)
        if twin != column and np.isnan(table.values[:, [twin, column]]).any(1).all():
            raise InputError(
                f"{quote(table.names[twin])} and {quote(name)} share no date, and seem to be one "
                "ticker. Spell it one way."
            )


def _check_repeats(
    table: Table, places: np.ndarray, values: np.ndarray, frame: Frame, reading: Reading
) -> None:
    """A ticker may have a date twice only with one value."""
    seen = np.zeros(table.values.size, bool)
    seen[places] = True
    if seen.sum() == len(places):
        return
    kept = table.values.ravel()[places]
    clash = (kept != values) & ~(np.isnan(kept) & np.isnan(values))
    if clash.any():
        place = places[clash.argmax()]
        rows = listed([frame.place(row) for row in np.flatnonzero(places == place)[:4]])
        raise InputError(
            f"{table.cell(*divmod(int(place), len(table.names)))} has different values at {rows}. "
            "Keep one."
        )
    first = divmod(int((np.bincount(places) > 1).argmax()), len(table.names))
    reading.warn(
        f"{len(places) - seen.sum():,} repeated rows were read once, such as {table.cell(*first)}."
    )


def _percent_columns(numbers: Numbers, names: list[str], labels: list[str]) -> Flags | None:
    percent = numbers.percent.any(0)
    if not percent.any():
        return None
    bare = percent & ~numbers.percent & (np.abs(numbers.values) > 0)
    if bare.any():
        row, column = first_true(bare)
        raise InputError(
            f"{quote(names[column])} has percent signs, but none at {labels[row]}. "
            "Write the whole column one way."
        )
    return np.asarray(percent)


def _hint(field: str, reading: Reading) -> Values | None:
    key = words.word(field)
    if "log" in key and "ret" in key and reading.options.return_type is None:
        raise InputError(
            f"{quote(field)} sounds like log returns. Set `return_type` to log or simple.",
            field="return_type",
        )
    return (
        "prices" if key in words.PRICE_WORDS else "returns" if key in words.RETURN_WORDS else None
    )
