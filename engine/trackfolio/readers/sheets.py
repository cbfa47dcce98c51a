"""Which sheets of a workbook hold the dataset."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple, Protocol

from trackfolio.data.errors import InputError
from trackfolio.readers import names as words
from trackfolio.readers.cells import Grid, Kind
from trackfolio.readers.names import listed, quote
from trackfolio.readers.parts import read_grid, with_benchmark_alone
from trackfolio.readers.report import Reading
from trackfolio.readers.table import Source


class Workbook(Protocol):
    sheets: list[str]
    visible: list[str]
    unsaved: dict[str, int]
    """For each sheet that has been read, how many of its formulas have no saved value."""

    def rows(self, sheet: str) -> Iterator[tuple[int, list[str]]]:
        """The text of each row, with its number from 1."""


class _Rank(NamedTuple):
    rows_of_numbers: int
    """Up to three, which make a table."""
    names_benchmark: bool
    named_after_benchmark: bool


def read_workbook(book: Workbook, reading: Reading) -> list[Source]:
    """The sheet asked for, or the one that names the benchmark, or else every sheet with a table.

    The benchmark may stand on a sheet of its own.
    """
    asked = reading.find("sheet", [words.clean(name) for name in book.sheets])
    if asked is None and len(book.visible) == 1:
        return _read_sheet(book, book.visible[0], reading, several=False)
    benchmark = reading.options.benchmark
    ranks = {name: _rank(book, name, reading) for name in book.visible}
    best = [name for name in ranks if ranks[name] == max(ranks.values())]
    if asked is not None:
        best = [book.sheets[asked]]
    if len(best) != 1:
        return _read_together(book, best, reading)
    sources = _read_sheet(book, best[0], reading, several=False)
    others = [name for name in ranks if name != best[0] and ranks[name].rows_of_numbers > 1]
    if benchmark is None or not others:
        return sources
    names = [name for source in sources for name in source.names]
    if not reading.names_benchmark(names):
        for name in others:
            if ranks[name].names_benchmark or ranks[name].named_after_benchmark:
                found = _read_sheet(book, name, reading, several=True)
                return sources + with_benchmark_alone(found, benchmark)
    elif len(names) == 1:
        return sources + _read_together(book, others, reading)
    return sources


def grid_of(book: Workbook, sheet: str, reading: Reading) -> Grid:
    grid = Grid(reading.limits)
    grid.extend(book.rows(sheet))
    return grid


def _read_sheet(book: Workbook, sheet: str, reading: Reading, several: bool) -> list[Source]:
    if len(book.visible) > 1:
        reading = reading.branch(f"sheet {quote(sheet)}", sheet, several)
    reading.detected.sheet = sheet
    grid = grid_of(book, sheet, reading)
    unsaved = (
        f"{book.unsaved.get(sheet, 0):,} formulas have no saved values. Open the workbook in a "
        "spreadsheet and save it again."
    )
    if book.unsaved.get(sheet):
        reading.warn(unsaved)
    with reading.named_in_errors():
        try:
            return read_grid(grid, reading)
        except InputError:
            if book.unsaved.get(sheet):
                raise InputError(unsaved) from None
            raise


def _read_together(book: Workbook, sheets: list[str], reading: Reading) -> list[Source]:
    """The sheets that have dates. Where two hold the same assets, only the sender can choose."""
    sources: list[Source] = []
    refusals = {}
    for sheet in sheets:
        try:
            sources += _read_sheet(book, sheet, reading, several=True)
        except InputError as error:
            refusals[sheet] = error
    dated = [source for source in sources if source.table.dated]
    if refusals and (not sources or any(error.field for error in refusals.values())):
        raise max(refusals.values(), key=lambda error: bool(error.field))
    if refusals or not dated or _overlap(dated):
        usable = dict.fromkeys(str(source.reading.detected.sheet) for source in sources)
        choices = listed([quote(name) for name in usable or book.sheets])
        why = "".join(f" {error}" for error in list(refusals.values())[:1])
        raise InputError(f"Set `sheet` to the one to read of {choices}.{why}", field="sheet")
    if undated := [source.reading.source for source in sources if not source.table.dated]:
        reading.warn(f"Sheets with no dates were left out: {listed(undated)}.")
    if len(joined := dict.fromkeys(quote(str(s.reading.detected.sheet)) for s in dated)) > 1:
        reading.tell(f"The sheets {listed(list(joined))} were joined. `sheet` would choose one.")
    return dated


def _overlap(sources: list[Source]) -> bool:
    """Whether two tables give one name for mostly the same dates, as prices and volumes do."""
    seen: dict[str, set[str]] = {}
    for source in sources:
        dates = set(source.table.labels)
        for name in source.names:
            if 2 * len(dates & seen.get(name, set())) > len(dates):
                return True
            seen[name] = dates
    return False


def _rank(book: Workbook, sheet: str, reading: Reading) -> _Rank:
    head = Grid(reading.limits)
    head.extend((number, row[:2000]) for number, row in islice(book.rows(sheet), 40))
    if not head.height:
        return _Rank(0, False, False)
    numeric = int((head.kinds(head.every_row()) == Kind.NUMBER).any(1).sum())
    texts = [cell for row in range(head.height) for cell in head.row(row)]
    return _Rank(min(numeric, 3), reading.names_benchmark(texts), reading.names_benchmark([sheet]))
