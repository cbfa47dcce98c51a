"""Find the table in a grid: its names under any titles, and its rows among any notes."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from trackfolio.data.errors import InputError
from trackfolio.readers import names as words
from trackfolio.readers.cells import Grid, Kind, kinds_of
from trackfolio.readers.frame import Frame
from trackfolio.readers.limits import MAX_PERIODS
from trackfolio.readers.report import MAX_LISTED, Reading
from trackfolio.readers.table import Indices, numbered_assets

_MAX_NOTES = 1000
_FRACTION = re.compile(r"[-+(]?\d*[.,]\d+[%)]?|-?\d+e-\d+")


@dataclass(frozen=True)
class _Head:
    """The first rows of a grid, and where the data begins in them."""

    kinds: NDArray[np.int8]
    first: int
    date_column: int | None
    columns: Indices
    """The columns of the data, less the dates."""


def find_frame(grid: Grid, reading: Reading) -> Frame:
    kinds = grid.head_kinds
    if (across := _dates_across(kinds)) is not None:
        if reading.options.header_row not in (None, grid.row_numbers(np.array([across]))[0]):
            raise InputError("`header_row` must be the row of dates here.", field="header_row")
        grid = _turned(grid, across, reading)
        kinds = grid.head_kinds
    head = _read_head(kinds)
    given = reading.options.header_row if across is None else None
    header = _choose_header(grid, head, reading) if given is None else _given_header(grid, given)
    names = _names(grid, head, header, reading)
    rows = _body(grid, head, header, reading)
    if across is None:
        number = 0 if header is None else int(grid.row_numbers(np.array([header]))[0])
        reading.detected.header_row = number
    fields = None if header is None else _field_row(grid, head, header)
    if fields is not None:
        names, fields = _spread(names, head), _spread(fields, head)
    return Frame(grid, rows, names, fields)


def table_starts(grid: Grid) -> list[int]:
    """The first row of each table that stands under another, with its titles; 0 for the first.

    A header begins a table, unless it is the one before and its rows go on to other dates.
    """
    kinds = grid.head_kinds
    if _dates_across(kinds) is not None:
        return [0]
    head = _read_head(kinds)
    key = _key_column(head)
    rows = np.arange(head.first, grid.height)
    distinct, codes = grid.coded(rows, key)
    if len(distinct) > MAX_PERIODS + _MAX_NOTES:
        return [0]
    is_data = np.isin(kinds_of(distinct), (Kind.DATE, Kind.NUMBER))[codes]
    starts = [0]
    names = grid.row(head.first - 1) if head.first else []
    for end in (np.flatnonzero(~is_data[:-1] & is_data[1:]) + 1)[: _MAX_NOTES // 10]:
        earlier = np.flatnonzero(is_data[:end])
        header = grid.row(rows[end - 1])
        if not len(earlier) or not _is_header(grid, rows[end - 1], head):
            continue
        has_title = end - earlier[-1] > 2
        first_key, key_before = (distinct[codes[row]].as_py() for row in (end, earlier[-1]))
        goes_on = codes[end] not in codes[earlier] and len(first_key) >= len(key_before) - 1
        if header != names or (has_title and not goes_on) or len(first_key) == 4 < len(key_before):
            starts.append(int(rows[earlier[-1]]) + 1)
            names = header
    return starts


def _is_header(grid: Grid, row: int, head: _Head) -> bool:
    """Whether a row has text above most of the values in the next."""
    kinds, below = grid.kinds(np.array([row, row + 1]))
    values = below == Kind.NUMBER
    values[_key_column(head)] = False
    names_most = 2 * (kinds[values] == Kind.TEXT).sum() > values.sum()
    return bool(names_most) and not grid.row(row)[0].startswith("#")


def _key_column(head: _Head) -> int:
    """The column that has something in every row of data: the dates, or else the first numbers."""
    if head.date_column is None:
        return int((head.kinds[head.first] == Kind.NUMBER).argmax())
    return head.date_column


def _dates_across(kinds: NDArray[np.int8]) -> int | None:
    """The row of dates of a table that has its assets down the side."""
    dates = kinds == Kind.DATE
    row = int(dates.sum(1).argmax())
    numbers_below = (kinds[row + 1 :] == Kind.NUMBER).any(0)
    above_numbers = (dates[row] & numbers_below).sum()
    if above_numbers >= 2 and above_numbers > dates.sum(0).max():
        return row if 2 * above_numbers > numbers_below.sum() else None
    return None


def _turned(grid: Grid, across: int, reading: Reading) -> Grid:
    reading.detected.layout = "transposed"
    reading.detected.header_row = int(grid.row_numbers(np.array([across]))[0])
    reading.limits.check_matrix(grid.width - 8, grid.height - across - 8)
    return grid.transposed(np.arange(across, grid.height))


def _read_head(kinds: NDArray[np.int8]) -> _Head:
    numbers, dates = kinds == Kind.NUMBER, kinds == Kind.DATE
    numeric_rows = numbers.any(1)
    date_column: int | None = int(dates.sum(0).argmax())
    dated = dates[:, date_column]
    starts = dated & (numeric_rows | np.append(dated[1:], False))
    if not starts.any() or 2 * dated.sum() < numeric_rows.sum():
        date_column = None
        late = np.flatnonzero(numeric_rows)[numeric_rows.sum() // 2 :]
        numeric_columns = numbers[late].sum(0) > (kinds[late] == Kind.TEXT).sum(0)
        starts = numeric_rows & ~(kinds[:, numeric_columns] == Kind.TEXT).any(1)
    if not starts.any() and numeric_rows.any() and len(kinds) > 1:
        starts = numeric_rows & (np.arange(len(kinds)) > 0)
    if not starts.any():
        raise InputError(
            "No rows of numbers were found. The file needs a row of names and then a row for each "
            "period."
        )
    first = int(starts.argmax())
    filled = (kinds[starts] != Kind.EMPTY).any(0)
    if date_column is not None:
        filled[date_column] = False
    return _Head(kinds, first, date_column, np.flatnonzero(filled))


def _given_header(grid: Grid, number: int) -> int | None:
    if number == 0:
        return None
    found = np.flatnonzero(grid.row_numbers(np.arange(grid.height)) == number)
    if not len(found):
        raise InputError(f"`header_row` {number} is empty or past the end.", field="header_row")
    return int(found[0])


def _choose_header(grid: Grid, head: _Head, reading: Reading) -> int | None:
    """The row above the data that most looks like names; None if the data comes first."""
    ranks = {row: _rank(grid, head, row, reading) for row in range(head.first)}
    candidates = {row: rank for row, rank in ranks.items() if rank}
    if candidates:
        return max(candidates, key=lambda row: candidates[row])
    cells = grid.row(head.first)
    first = [cell for cell in cells if cell]
    if words.word(cells[0]) in words.SURE_DATE_WORDS or (
        head.date_column is None and reading.names_benchmark(first)
    ):
        return head.first
    if head.date_column is not None or len(set(first)) < len(first):
        return None
    if not all(cell.isdecimal() for cell in first):
        return None
    counts_up = first == [str(number) for number in range(len(first))]
    padded = any(len(cell) > 1 and cell[0] == "0" for cell in first)
    if counts_up or padded or not cells[0]:
        return head.first
    number = grid.row_numbers(np.array([head.first]))[0]
    raise InputError(
        f"The whole numbers at {grid.place(head.first)} may be tickers or values. Set `header_row` "
        f"to {number} if they are tickers, or to 0 if the file has no names.",
        field="header_row",
    )


def _rank(grid: Grid, head: _Head, row: int, reading: Reading) -> tuple[int, ...]:
    """How well a row serves as the names; empty if it cannot."""
    cells = grid.row(row)
    names = [words.clean(cells[column]) for column in head.columns if cells[column]]
    if not names or (len(names) == 1 and len(head.columns) > 2 and not _beside_fields(grid, row)):
        return ()
    label = words.word(cells[head.date_column or 0])
    labelled = label in words.DATE_WORDS + words.TICKER_WORDS
    if not labelled and any(_FRACTION.fullmatch(name) for name in names):
        return ()
    return (
        not all(words.word(name) in words.FIELD_WORDS for name in names)
        or not (_beside_names(grid, head, row)),
        reading.names_benchmark(names),
        not (head.kinds[row, head.columns] <= Kind.GAP).all(),
        -int((head.kinds[row] == Kind.NUMBER).any() and not labelled),
        len(set(names)),
        label in words.TICKER_WORDS and label != "name",
        labelled,
        not cells[0].startswith("#"),
        row,
    )


def _is_field_row(cells: list[str]) -> bool:
    filled = [words.word(cell) for cell in cells[1:] if cell]
    return bool(filled) and all(cell in words.FIELD_WORDS for cell in filled)


def _beside_fields(grid: Grid, row: int) -> bool:
    return any(_is_field_row(grid.row(r)) for r in (row - 1, row + 1) if 0 <= r < grid.height)


def _beside_names(grid: Grid, head: _Head, row: int) -> bool:
    """Whether a neighbouring row names the columns, so that this one gives their fields."""
    # Bloomberg gives each field twice: in words, and under them as a code.
    above = row - 2 if row and _is_field_row(grid.row(row - 1)) else row - 1
    return any(
        (head.kinds[near, head.columns] != Kind.EMPTY).any() and not _is_field_row(grid.row(near))
        for near in (above, row + 1)
        if 0 <= near < head.first
    )


def _field_row(grid: Grid, head: _Head, header: int) -> list[str] | None:
    """The second row of a header such as yfinance's, which says Close or Volume of each column."""
    for row in (header - 1, header + 1, header + 2):
        if 0 <= row < head.first and _is_field_row(cells := grid.row(row)):
            return [words.clean(cell) for cell in cells]
    return None


def _spread(cells: list[str], head: _Head) -> list[str]:
    """A merged header cell has its text in the first of its columns only."""
    spread = list(cells)
    for column in range((head.date_column or 0) + 2, len(spread)):
        spread[column] = spread[column] or spread[column - 1]
    return spread


def _names(grid: Grid, head: _Head, header: int | None, reading: Reading) -> list[str]:
    if header is None:
        names = [""] * grid.width
        for column, name in zip(head.columns, numbered_assets(len(head.columns)), strict=True):
            names[column] = name
        if reading.options.header_row is None:
            reading.warn(
                "The file has no row of names, so its columns are called S1, S2 and so on."
            )
        return names
    names = [words.clean(cell) for cell in grid.row(header)]
    names[0] = names[0].removeprefix("# ")
    # R leaves out the header's cell above the row names.
    short = grid.lengths(np.array([header]))[0] == grid.width - 1 and grid.width - 1 in head.columns
    if short and head.date_column == 0 and words.word(names[0]) not in ("", *words.DATE_WORDS):
        reading.warn(f"The header is one name short, so {names[0]!r} names the second column.")
        return ["", *names[:-1]]
    return names


def _body(grid: Grid, head: _Head, header: int | None, reading: Reading) -> Indices:
    """The rows of data. A row with numbers is dropped only if it is a total or the header again."""
    rows = np.arange(0 if header is None else header + 1, grid.height)
    if not len(rows):
        raise InputError("The file has no rows under its header.")
    distinct, codes = grid.coded(rows, _key_column(head))
    reading.limits.check_matrix(len(distinct) - _MAX_NOTES, 1)
    kinds = kinds_of(distinct)
    odd = (kinds == Kind.TEXT if head.date_column is None else kinds != Kind.DATE)[codes]
    # With no dates, a total's label may stand in another column.
    odd[-5:] |= head.date_column is None
    odd[: max(head.first - rows[0], 0)] = True
    names = None if header is None else grid.row(header)
    suspects = rows[odd][: min(_MAX_NOTES, 2_000_000 // grid.width)]
    notes = [row for row in suspects if _is_note(grid.row(row), row, head, names)]
    titles = list(range(header or 0))
    if header is None and reading.options.header_row is None:
        titles = [r for r in range(head.first) if not (head.kinds[r] == Kind.NUMBER).any()]
    skipped = np.array(sorted({*titles, *notes}), np.int64)
    reading.detected.skipped_rows = grid.row_numbers(skipped[:MAX_LISTED]).tolist()
    rows = rows[np.isin(rows, skipped, invert=True)]
    if not len(rows):
        raise InputError("The file has no rows under its header.")
    _refuse_second_table(grid, [r for r in notes if rows[0] < r < rows[-1]], head, names)
    _warn_of_shape(grid, rows, head, reading)
    return rows


def _is_note(cells: list[str], row: int, head: _Head, names: list[str] | None) -> bool:
    kinds = kinds_of(pa.array(cells, pa.string()))
    first = next(column for column, cell in enumerate(cells) if cell)
    if cells == names or (cells[first].startswith("#") and kinds[first] == Kind.TEXT):
        return True
    if head.date_column is not None and kinds[head.date_column] == Kind.DATE:
        return False
    if words.word(cells[first]) in words.TOTAL_WORDS:
        return True
    if (kinds == Kind.NUMBER).any():
        return False
    if head.date_column is not None:
        return True
    # With no dates, only text that cannot be a period's values is a note.
    texts = int((kinds == Kind.TEXT).sum())
    lone = texts == 1 and not (kinds == Kind.GAP).any() and len(head.columns) > 1
    return texts > 0 and (lone or row < head.first)


def _refuse_second_table(
    grid: Grid, notes: list[int], head: _Head, names: list[str] | None
) -> None:
    for row in notes:
        cells, kinds = grid.row(row), grid.kinds(np.array([row]))[0, head.columns]
        if (
            cells != names
            and not cells[0].startswith("#")
            and 2 * (kinds == Kind.TEXT).sum() > len(kinds)
        ):
            raise InputError(
                f"Another header stands at {grid.place(row)}. Send one table at a time."
            )


def _warn_of_shape(grid: Grid, rows: Indices, head: _Head, reading: Reading) -> None:
    short = grid.lengths(rows) <= head.columns.max(initial=0)
    if grid.row_word == "line" and short.any():
        place = grid.place(rows[short.argmax()])
        if reading.detected.delimiter == "space":
            raise InputError(f"There are too few cells at {place}. Mark a gap with NA.")
        reading.warn(
            f"{short.sum():,} rows have too few cells, first at {place}. Their last columns were "
            "taken as gaps."
        )
