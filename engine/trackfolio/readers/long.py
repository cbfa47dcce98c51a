"""The long layout: a row for each date and ticker."""

import unicodedata

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.readers import names as words
from trackfolio.readers.cells import Kind
from trackfolio.readers.frame import DateColumn, Frame, check_empty, choose_field, hint_of
from trackfolio.readers.names import listed, quote
from trackfolio.readers.numbers import Numbers, percent_columns, read_numbers
from trackfolio.readers.report import Reading
from trackfolio.readers.table import Indices, Table


def ticker_column(frame: Frame, dates: DateColumn | None, reading: Reading) -> int | None:
    """The column that says which asset a row is about; None if the table is wide."""
    if (asked := reading.find("asset_column", frame.names)) is not None:
        return asked
    column = _column_of_names(frame, dates)
    if column is None or dates is None:
        return column
    keys = [words.word(name) for name in frame.names]
    permanent = next((keys.index(word) for word in words.PERMANENT_WORDS if word in keys), column)
    if permanent == column or not _tickers_change(frame, column, permanent, dates):
        return column
    reading.warn(
        f"Tickers change or are used again, so the assets are named by {frame.title(permanent)}."
    )
    return permanent


def _column_of_names(frame: Frame, dates: DateColumn | None) -> int | None:
    if frame.fields is not None:
        return None
    keys = [words.word(name) for name in frame.names]
    named = [keys.index(word) for word in words.TICKER_WORDS if word in keys]
    text = frame.mostly(Kind.TEXT)
    if dates is None:
        repeating = [c for c in named if c in text and _repeats(frame, c)]
        return next(iter(repeating), None)
    rows = len(frame.rows)
    distinct = len(dates.dates)
    if distinct == rows:
        return next((c for c in named if c in text or keys[c] in words.PERMANENT_WORDS), None)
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


def _tickers_change(frame: Frame, ticker: int, permanent: int, dates: DateColumn) -> bool:
    """Whether the permanent identifiers tell the securities apart, and the tickers do not."""
    tickers, ticker_codes = frame.cells.coded(frame.rows, ticker)
    ids, id_codes = frame.cells.coded(frame.rows, permanent)
    pairs, pair_codes = np.unique(
        id_codes.astype(np.int64) * len(tickers) + ticker_codes, return_inverse=True
    )
    is_one_to_one = len(pairs) == len(ids) == len(tickers) and "" not in tickers.to_pylist()
    if is_one_to_one or "" in ids.to_pylist():
        return False
    # A company's identifier may cover two classes of shares, which then have a row each on a date.
    days = dates.codes.astype(np.int64)
    with_tickers = np.unique(days * len(pairs) + pair_codes)
    return len(np.unique(days * len(ids) + id_codes)) == len(with_tickers)


def read_long(frame: Frame, dates: DateColumn, tickers: int, reading: Reading) -> list[Table]:
    """The assets' table, and the benchmark's if it is a column beside them and not a ticker."""
    names, codes = _tickers(frame, tickers, dates, reading)
    index = _benchmark_column(frame, names, reading)
    column = _value_column(frame, {dates.column, tickers, *index}, reading)
    reading.detected.layout = "long"
    reading.detected.asset_column = frame.names[tickers]
    reading.detected.value_column = frame.names[column]
    table = _pivot(frame, column, dates, names, codes, reading)
    _check_spellings(table)
    if words.word(frame.names[column]) in words.RAW_PRICE_WORDS:
        # CRSP marks the middle of bid and ask with a minus, and no price at all with 0.
        np.abs(table.values, out=table.values)
        table.values[table.values == 0] = np.nan
        reading.warn(
            f"{frame.title(column)} is a price that is not adjusted for splits or dividends. "
            "Returns are safer."
        )
    return [table, *(_benchmark(frame, column, dates, reading) for column in index)]


def _tickers(
    frame: Frame, column: int, dates: DateColumn, reading: Reading
) -> tuple[list[str], np.ndarray]:
    """The distinct tickers, and the place among them of each row's."""
    distinct, codes = frame.cells.coded(frame.rows, column)
    reading.limits.check_matrix(len(dates.dates), len(distinct))
    spelled = [words.clean(ticker) for ticker in distinct.to_pylist()]
    if "" in spelled:
        place = frame.place(int((codes == spelled.index("")).argmax()))
        raise InputError(f"The ticker is missing at {place}.")
    tickers = {ticker: code for code, ticker in enumerate(dict.fromkeys(spelled))}
    return list(tickers), np.array([tickers[ticker] for ticker in spelled], np.int32)[codes]


def _benchmark_column(frame: Frame, tickers: list[str], reading: Reading) -> list[int]:
    benchmark = reading.options.benchmark
    if benchmark is None or words.matches(benchmark, tickers):
        return []
    return [c for c in words.matches(benchmark, frame.names) if c in frame.mostly(Kind.NUMBER)][:1]


def _value_column(frame: Frame, taken: set[int], reading: Reading) -> int:
    check_empty(frame, [c for c in range(1, frame.cells.width) if not frame.names[c]])
    passed = taken.union(frame.mostly(Kind.TEXT), frame.mostly(Kind.DATE))
    named = [c for c, name in enumerate(frame.names) if name and c not in taken]
    keys = [words.word(name) for name in frame.names]
    numeric = [c for c in named if c not in passed and keys[c] not in words.PERMANENT_WORDS]
    columns = named if reading.options.value_column or not numeric else numeric
    if not columns:
        raise InputError("The table has dates and tickers but no column of values.")
    names = [frame.names[column] for column in columns]
    return columns[words.find(choose_field(names, reading), names, "value_column")]


def _pivot(
    frame: Frame, column: int, dates: DateColumn, names: list[str], codes: Indices, reading: Reading
) -> Table:
    places = dates.codes.astype(np.int64) * len(names) + codes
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
        hint=hint_of(frame.names[column], reading),
        percent=percent_columns(numbers, names, dates.dates),
    )
    seen = np.zeros(table.values.size, bool)
    seen[places] = True
    if repeated := len(places) - seen.sum():
        _refuse_clashes(table, places, given.values[:, 0], np.arange(len(places)), frame)
        first = table.cell(*divmod(int((np.bincount(places) > 1).argmax()), len(names)))
        reading.tell(f"{repeated:,} repeated rows were read once, such as {first}.")
    return table


def _benchmark(frame: Frame, column: int, dates: DateColumn, reading: Reading) -> Table:
    """A column that repeats the index's value of each date, at least in one of its rows."""
    given = read_numbers(frame.cells, frame.rows, np.array([column]), frame.names, reading)
    rows = np.flatnonzero(~np.isnan(given.values[:, 0]))
    values = np.full((len(dates.dates), 1), np.nan)
    values[dates.codes[rows]] = given.values[rows]
    percent = np.array([True]) if given.percent.any() else None
    table = Table([frame.names[column]], values, dates.dates, dated=True, percent=percent)
    _refuse_clashes(table, dates.codes[rows], given.values[rows, 0], rows, frame)
    return table


def _refuse_clashes(
    table: Table, places: np.ndarray, values: np.ndarray, rows: Indices, frame: Frame
) -> None:
    """Several `rows` may give one place of the table only with one value."""
    kept = table.values.ravel()[places]
    clash = (kept != values) & ~(np.isnan(kept) & np.isnan(values))
    if clash.any():
        place = places[clash.argmax()]
        where = listed([frame.place(row) for row in rows[places == place][:4]])
        cell = table.cell(*divmod(int(place), len(table.names)))
        raise InputError(f"{cell} has different values at {where}. Keep one.")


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
