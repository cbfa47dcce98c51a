"""Several tables in one grid: one under another, or side by side with dates of their own."""

import re
from itertools import pairwise

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.readers import names as words
from trackfolio.readers.cells import Grid, Kind
from trackfolio.readers.header import find_frame, table_starts
from trackfolio.readers.layouts import read_frame
from trackfolio.readers.names import listed, quote
from trackfolio.readers.report import Reading
from trackfolio.readers.table import Indices, Source


def read_grid(grid: Grid, reading: Reading) -> list[Source]:
    """The table asked for or else the first, and the benchmark if another table has it."""
    if not grid.height:
        raise InputError("The file is empty.")
    stacked = [np.arange(*ends) for ends in pairwise([*table_starts(grid), grid.height])]
    chosen = _choose(grid, stacked, reading)
    if len(stacked) == 1:
        return _read_blocks(grid, reading)
    reading.detected.table = chosen + 1
    sources = _read_blocks(grid.part(stacked[chosen]), reading)
    benchmark = reading.options.benchmark
    if benchmark is None or any(reading.names_benchmark(source.names) for source in sources):
        return sources
    for number, rows in enumerate(stacked, 1):
        if any(reading.names_benchmark(grid.row(row)) for row in rows[:10]):
            own = reading.branch(f"table {number}", reading.title, several=True)
            own.options = own.options.model_copy(update={"header_row": None})
            with own.named_in_errors():
                return sources + with_benchmark_alone(_read_blocks(grid.part(rows), own), benchmark)
    return sources


def with_benchmark_alone(sources: list[Source], benchmark: str) -> list[Source]:
    """Of tables that were not asked for, the benchmark's column."""
    kept = []
    for source in sources:
        if found := words.matches(benchmark, source.names):
            others = np.isin(np.arange(len(source.names)), found, invert=True)
            kept.append(Source(source.table.without(others), source.reading))
    return kept


def _choose(grid: Grid, stacked: list[Indices], reading: Reading) -> int:
    options = reading.options
    if len(stacked) == 1 and (reading.several or options.table in (None, 1)):
        return 0
    starts = grid.row_numbers(np.array([rows[0] for rows in stacked]))
    if options.table is None and options.header_row:
        return max(int(np.searchsorted(starts, options.header_row, "right")) - 1, 0)
    choices = listed(
        [
            f"{number} ({quote(next(filter(None, grid.row(rows[0]))))} at {grid.place(rows[0])})"
            for number, rows in enumerate(stacked[:20], 1)
        ]
    )
    if options.table is None:
        reading.warn(
            f"The first of {len(stacked)} tables was read. `table` chooses among {choices}."
        )
        return 0
    if options.table > len(stacked):
        raise InputError(f"`table` is {options.table}, but there is only {choices}.", field="table")
    return options.table - 1


def _read_blocks(grid: Grid, reading: Reading) -> list[Source]:
    starts = _date_columns(grid)
    if len(starts) < 2:
        return read_frame(find_frame(grid, reading), reading)
    sources = []
    for start, stop in pairwise([*starts, grid.width]):
        block = grid.part(grid.every_row(), np.arange(start, stop))
        own = reading.branch(f"columns {start + 1} to {stop}", _title(block), several=True)
        with own.named_in_errors():
            sources += read_frame(find_frame(block, own), own)
    return sources


def _date_columns(grid: Grid) -> list[int]:
    """The columns of dates, if the grid starts with one and has numbers after each."""
    kinds = grid.head_kinds
    numbers = (kinds == Kind.NUMBER).sum(0)
    dates = (kinds == Kind.DATE).sum(0)
    first = _first_data_row(kinds)
    is_date = dates > numbers
    is_headed = np.zeros(grid.width, bool)
    for row in range(max(first - 3, 0), first):
        # pandas calls a second column of dates `Date.1`.
        keys = [re.sub(r"\d+$", "", words.word(cell)) for cell in grid.row(row)]
        if row == first - 1 and set(keys) & set(words.TICKER_WORDS):
            return []
        is_headed |= np.isin(keys, words.SURE_DATE_WORDS)
    is_date |= is_headed & (numbers > 0)
    is_number = (numbers > 0) & ~is_date
    is_text = 2 * (kinds[first:] == Kind.TEXT).sum(0) > len(kinds) - first
    starts = np.flatnonzero(is_date)
    # A long table may have a second column of dates too, but heads it otherwise.
    may_be_long = is_text.any() and not is_headed[starts].all()
    if not first or not len(starts) or may_be_long or is_number[: starts[0]].any():
        return []
    return starts.tolist() if np.logical_or.reduceat(is_number, starts).all() else []


def _first_data_row(kinds: np.ndarray) -> int:
    """A row of tickers may hold a number too, but not beside a date."""
    has_number = (kinds == Kind.NUMBER).any(1)
    dated = has_number & (kinds == Kind.DATE).any(1)
    plain = ((kinds == Kind.NUMBER).sum(1) > 1) & ~(kinds == Kind.TEXT).any(1)
    return int((dated if dated.any() else plain).argmax())


def _title(block: Grid) -> str:
    """The last text above a block's numbers that is no word for a date or a field."""
    kinds = block.head_kinds
    above = kinds[: _first_data_row(kinds)]
    places = np.argwhere((above != Kind.EMPTY) & (above != Kind.DATE))
    texts = [block.row(row)[column] for row, column in places]
    known = words.DATE_WORDS + words.FIELD_WORDS
    return next((words.clean(text) for text in texts[::-1] if words.word(text) not in known), "")
