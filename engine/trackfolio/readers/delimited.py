"""CSV, TSV and their kin."""

import csv
import io
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trackfolio.data.errors import InputError
from trackfolio.readers.cells import Grid, Kind, kinds_of
from trackfolio.readers.options import Delimiter
from trackfolio.readers.report import Reading

# In the order that settles a tie: a comma may be a decimal mark, and a space a group separator.
_CHARACTERS: dict[Delimiter, str] = {
    "tab": "\t",
    "semicolon": ";",
    "pipe": "|",
    "comma": ",",
    "space": " ",
}
# Decimal commas and spaces inside cells also cut numbers into numbers.
_DOUBT = {"comma": 0.6, "space": 0.3}


def read_delimited(blocks: Iterator[str], reading: Reading, mostly_text: bool = False) -> Grid:
    head = next(blocks)
    delimiter = reading.options.delimiter or _sniff(head, _evenness if mostly_text else _score)
    reading.detected.delimiter = delimiter
    grid = Grid(reading.limits, "line")
    line = 1
    for block in chain([head], blocks):
        if '"' in block:
            line += _add_quoted(grid, _Lines(block, blocks), line, delimiter)
            continue
        lines = pc.split_pattern(pa.array([block[:-1]]), "\n").values
        if delimiter == "space":
            rows = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
        else:
            rows = pc.split_pattern(lines, _CHARACTERS[delimiter])
        grid.add(rows, np.arange(line, line + len(lines)))
        line += len(lines)
    return grid


class _Lines:
    """The lines of a block, running on into the next one only while a quoted cell is open."""

    def __init__(self, block: str, more: Iterator[str]) -> None:
        self._more = more
        self._start(block)

    def _start(self, block: str) -> None:
        self._stream, self._size = io.StringIO(block), len(block)

    @property
    def at_block_end(self) -> bool:
        return self._stream.tell() == self._size

    def __iter__(self) -> "_Lines":
        return self

    def __next__(self) -> str:
        if self.at_block_end:
            self._start(next(self._more))
        return self._stream.readline()


def _add_quoted(grid: Grid, lines: _Lines, first_line: int, delimiter: Delimiter) -> int:
    """Add a block that has quotes, and count its lines."""
    reader = csv.reader(lines, delimiter=_CHARACTERS[delimiter], skipinitialspace=True)

    def rows() -> Iterator[tuple[int, list[str]]]:
        while not lines.at_block_end:
            line = first_line + reader.line_num
            try:
                row = next(reader)
            except csv.Error:
                raise InputError(f"A cell at line {line} is too long; check its quotes.") from None
            # A quote left open takes the following rows into one cell, where they would be lost.
            if first_line + reader.line_num - line > 2 and _swallows_rows(row, delimiter):
                raise InputError(f"A quote that opens at line {line} is not closed on that row.")
            yield line, row

    grid.extend(rows())
    return reader.line_num


def _swallows_rows(row: list[str], delimiter: Delimiter) -> bool:
    later_lines = (line for cell in row for line in cell.split("\n")[1:])
    return any(line[:1].isdigit() and _CHARACTERS[delimiter] in line for line in later_lines)


def _sniff(head: str, score: Callable[[list[str], Delimiter], float]) -> Delimiter:
    """The delimiter that the file declares, or else the one with the best score."""
    lines = [line[:2000] for line in head.split("\n", 60)[:60] if line.strip()]
    for name, character in _CHARACTERS.items():
        if lines and lines[0].strip('"').lower() == f"sep={character}":
            return name
    scores = {name: score(lines[len(lines) // 4 :], name) for name in _CHARACTERS}
    best = max(scores, key=lambda name: scores[name])
    return best if scores[best] > 0 else "comma"


def _evenness(lines: list[str], delimiter: Delimiter) -> float:
    """The share of lines that it cuts into the usual number of cells."""
    character = _CHARACTERS[delimiter]
    rows = [next(csv.reader([line], delimiter=character, skipinitialspace=True)) for line in lines]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.values(), default=0) / max(len(rows), 1) * _DOUBT.get(delimiter, 1.0)


def _score(lines: list[str], delimiter: Delimiter) -> float:
    """The share of numbers and dates among the cells that it cuts."""
    character = _CHARACTERS[delimiter]
    rows = [next(csv.reader([line], delimiter=character, skipinitialspace=True)) for line in lines]
    rows = [[cell.strip() for cell in row if cell.strip()] for row in rows]
    cut = [row for row in rows if len(row) > 1]
    if 3 * len(cut) < len(rows) or not cut:
        return 0.0
    kinds = kinds_of(pa.array([cell for row in cut for cell in row], pa.string()))
    share = float(np.mean(kinds != Kind.TEXT))
    return share * _DOUBT.get(delimiter, 1.0)
