"""Find the table in a file that has a row for each asset, among its titles, totals and notes."""

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.readers import names as words
from trackfolio.readers.cells import Grid, Kind, row_blocks
from trackfolio.readers.delimited import read_delimited
from trackfolio.readers.formats import JSON, is_parquet, open_text, open_workbook
from trackfolio.readers.frame import Frame
from trackfolio.readers.json_tables import json_text, read_json_table
from trackfolio.readers.parquet import read_parquet
from trackfolio.readers.report import Reading
from trackfolio.readers.sheets import grid_of

_HEADINGS = frozenset(
    (
        *words.TICKER_WORDS,
        *words.WEIGHT_WORDS,
        *words.QUANTITY_WORDS,
        *words.GROUP_WORDS,
        *words.ISSUER_WORDS,
        *words.PRICE_WORDS,
    )
)


def read_asset_rows(data: bytes, reading: Reading) -> Frame:
    if is_parquet(data):
        return read_parquet(data, reading)
    if book := open_workbook(data, reading):
        asked = reading.find("sheet", [words.clean(name) for name in book.sheets])
        sheets = book.visible if asked is None else [book.sheets[asked]]
        grids = {sheet: grid_of(book, sheet, reading) for sheet in sheets}
        tables = [sheet for sheet in sheets if grids[sheet].width > 1 and grids[sheet].height > 1]
        if not tables:
            raise InputError("No sheet holds a table.")
        sheet = max(tables, key=lambda sheet: _headings(grids[sheet]))
        if len(tables) > 1:
            reading.tell(f"Of {len(tables)} sheets, {words.quote(sheet)} was read.")
        return _frame(grids[sheet], reading)
    head, blocks = open_text(data, reading)
    if JSON.match(head):
        return _frame(read_json_table(json_text(blocks), reading)[0], reading)
    return _frame(read_delimited(blocks, reading, mostly_text=True), reading)


def _headings(grid: Grid) -> int:
    """The most words of a header that any of the first rows has."""
    return max(_headings_in(grid.row(row)) for row in range(min(grid.height, 60)))


def _headings_in(cells: list[str]) -> int:
    return sum(words.heading(cell) in _HEADINGS for cell in cells)


def _frame(grid: Grid, reading: Reading) -> Frame:
    if grid.width < 2:
        raise InputError("The table needs a column of names and a column of values.")
    header = _header(grid)
    rows = np.arange(0 if header is None else header + 1, grid.height)
    names = [f"column {column + 1}" for column in range(grid.width)]
    if header is not None:
        names = [words.clean(cell) for cell in grid.row(header)]
    kinds = np.vstack(
        [np.zeros((0, grid.width), np.int8)]
        + [grid.kinds(rows[block]) for block in row_blocks(len(rows), grid.width)]
    )
    # A lone cell is a note, or a name with nothing said of it.
    is_data = (kinds != Kind.EMPTY).sum(1) > 1
    has_numbers = (kinds == Kind.NUMBER).any(1)
    if len(rows) > 1 and has_numbers[1] and not has_numbers[0] and kinds[0, 0] <= Kind.GAP:
        # A row of units.
        is_data[0] = False
    rows = rows[is_data]
    if header is not None and len(rows):
        key = next(column for column, name in enumerate(names) if name)
        alike = rows[np.array(Frame(grid, rows, names).texts(key)) == grid.row(header)[key]]
        if again := [row for row in alike if grid.row(row) == grid.row(header)]:
            reading.tell(f"Another table begins at {grid.place(again[0])}, and was left out.")
            rows = rows[rows < again[0]]
    if not len(rows):
        raise InputError("The table has no rows under its header.")
    return Frame(grid, rows, names)


def _header(grid: Grid) -> int | None:
    """The row of text that is as wide as the table and has most words of a header; or None."""
    kinds = grid.head_kinds
    widths = (kinds != Kind.EMPTY).sum(1)
    if not (widths > 1).any():
        return None
    has_numbers = (kinds == Kind.NUMBER).any(1)
    usual = np.sort(widths[widths > 1])[(widths > 1).sum() // 2]
    is_wide = (widths >= max(usual - 1, 2)) | ((widths == usual - 1) & (kinds[:, 0] == Kind.EMPTY))
    rows = np.flatnonzero(is_wide[:-1] & ~has_numbers[:-1])[:60].tolist()
    if not rows:
        return None
    known = {row: _headings_in(grid.row(row)) for row in rows}
    if max(known.values()):
        return int(max(rows, key=lambda row: (known[row], widths[row])))
    over_numbers = [row for row in rows if has_numbers[row + 1] and kinds[row].max() == Kind.TEXT]
    is_first = over_numbers and not (has_numbers & (widths >= usual))[: over_numbers[0]].any()
    return int(over_numbers[0]) if is_first else None
