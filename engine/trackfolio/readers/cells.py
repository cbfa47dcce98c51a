"""Cells as text, held in Arrow arrays so that no step makes a Python object of each."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from trackfolio.readers.dates import is_date
from trackfolio.readers.limits import Limits
from trackfolio.readers.table import Flags, Floats, Indices

BLOCK_CELLS = 250_000

# The last branch is the error values of spreadsheets in any language, and Bloomberg's.
GAP_PATTERN = (
    r"^(?i:|n/?a|n\.a\.?|<na>|-?nan|nat|null|none|nil|missing|\\n|\.|[-\x{2013}\x{2014}]+"
    r"|#n/a.*|#n/?[avdb]|#\S+[!?]|##+)$"
)
_NUMBER_LIKE = (
    r"^[-+(\x{2212}\x{2013}\p{Sc}\pZ]*(?:\d[\d.,'\x{2019}\pZ]*|[.,]\d+)(?:[eE][-+]?\d+)?"
    r"[-%)\p{Sc}\pZ]*$"
)


class Kind(IntEnum):
    EMPTY = 0
    GAP = 1
    NUMBER = 2
    DATE = 3
    TEXT = 4


def matching(cells: pa.Array, pattern: str) -> Flags:
    found = pc.match_substring_regex(cells, pattern)
    return np.asarray(pc.fill_null(found, False).to_numpy(zero_copy_only=False))


def kinds_of(cells: pa.Array) -> NDArray[np.int8]:
    """The `Kind` of each cell, by its look alone."""
    kinds = np.full(len(cells), Kind.TEXT, np.int8)
    kinds[matching(cells, _NUMBER_LIKE)] = Kind.NUMBER
    dotted = matching(cells, r"^\d+\. ?\d+\. ?\d+")
    unsure = np.flatnonzero(dotted | ((kinds == Kind.TEXT) & matching(cells, r"\d\d")))
    coded = cells.take(unsure).dictionary_encode()
    dates = np.array([is_date(cell) for cell in coded.dictionary.to_pylist()], bool)
    kinds[unsure[dates[coded.indices.to_numpy()]]] = Kind.DATE
    kinds[matching(cells, GAP_PATTERN)] = Kind.GAP
    kinds[pc.binary_length(cells).to_numpy() == 0] = Kind.EMPTY
    return kinds


def row_blocks(rows: int, columns: int) -> Iterator[slice]:
    """Spans of rows small enough that work on one takes little memory."""
    step = max(BLOCK_CELLS // max(columns, 1), 1)
    return (slice(start, start + step) for start in range(0, rows, step))


class Cells(ABC):
    """A rectangle of cells."""

    height: int
    width: int
    row_word = "row"

    @abstractmethod
    def take(self, rows: Indices, columns: Indices) -> pa.Array:
        """The trimmed text of the cells, row after row. `rows` must ascend."""

    def stored_numbers(self, column: int) -> Floats | None:
        """The column, if the format stores it as numbers."""
        return None

    def row_numbers(self, rows: Indices) -> Indices:
        """Where the rows stand in the file, from 1."""
        return rows + 1

    def every_row(self) -> Indices:
        return np.arange(self.height)

    def place(self, row: int) -> str:
        return f"{self.row_word} {self.row_numbers(np.array([row]))[0]}"

    def row(self, row: int) -> list[str]:
        return list(self.take(np.array([row]), np.arange(self.width)).to_pylist())

    def kinds(self, rows: Indices) -> NDArray[np.int8]:
        return kinds_of(self.take(rows, np.arange(self.width))).reshape(len(rows), self.width)

    def coded(self, rows: Indices, column: int) -> tuple[pa.Array, NDArray[np.int32]]:
        """A column as its distinct cells in order of appearance, and each row's code for one."""
        blocks = [
            self.take(rows[block], np.array([column])).dictionary_encode()
            for block in row_blocks(len(rows), 1)
        ]
        whole = pa.chunked_array(blocks).unify_dictionaries().combine_chunks()
        return whole.dictionary, whole.indices.to_numpy()


@dataclass(frozen=True)
class _Block:
    cells: pa.Array
    starts: NDArray[np.int32]
    lengths: NDArray[np.int32]


class Grid(Cells):
    """The rows of a text file or a sheet, less the empty ones. Rows may differ in length."""

    def __init__(self, limits: Limits, row_word: str = "row") -> None:
        self.height = self.width = 0
        self.row_word = row_word
        self._limits = limits
        self._blocks: list[_Block] = []
        self._first_rows = [0]
        self._numbers: list[NDArray[np.int32]] = []

    def add(self, rows: pa.ListArray, numbers: Sequence[int] | Indices) -> None:
        """Append rows of text, given with their numbers in the file."""
        offsets = rows.offsets.to_numpy()
        cells = pc.utf8_trim_whitespace(rows.values)
        sizes = np.concatenate([[0], np.cumsum(pc.binary_length(cells).to_numpy())])
        filled = sizes[offsets[1:]] > sizes[offsets[:-1]]
        if not filled.any():
            return
        lengths = np.diff(offsets)
        if not filled.all():
            cells = cells.filter(np.repeat(filled, lengths))
            lengths = lengths[filled]
        self.height += len(lengths)
        self.width = max(self.width, int(lengths.max()))
        self._limits.check_sheet(self.height, self.width)
        starts = (np.cumsum(lengths) - lengths).astype(np.int32)
        self._blocks.append(_Block(cells, starts, lengths))
        self._first_rows.append(self.height)
        self._numbers.append(np.asarray(numbers, np.int32)[filled])

    def extend(self, rows: Iterable[tuple[int, list[str]]]) -> None:
        """Append numbered rows from a reader that works a row at a time."""
        batch: list[list[str]] = []
        numbers: list[int] = []
        cells = characters = 0
        for number, row in rows:
            batch.append(row)
            numbers.append(number)
            size = sum(map(len, row))
            cells, characters = cells + len(row) + 1, characters + size
            if cells > 50_000 or characters > 1 << 22:
                self.add(pa.array(batch, pa.list_(pa.string())), numbers)
                batch, numbers, cells, characters = [], [], 0, 0
        if batch:
            self.add(pa.array(batch, pa.list_(pa.string())), numbers)

    def take(self, rows: Indices, columns: Indices) -> pa.Array:
        parts = [pa.array([], pa.string())]
        for block, local in self._split(rows):
            absent = columns >= block.lengths[local, None]
            places = pa.array((block.starts[local, None] + columns).ravel(), mask=absent.ravel())
            parts.append(pc.fill_null(block.cells.take(places), ""))
        return pa.concat_arrays(parts)

    @cached_property
    def head_kinds(self) -> NDArray[np.int8]:
        """The kinds of the cells in the first rows. Ask only once all rows have been added."""
        return self.kinds(np.arange(min(self.height, 200, max(100_000 // self.width, 16))))

    def lengths(self, rows: Indices) -> NDArray[np.int32]:
        return np.concatenate([block.lengths[local] for block, local in self._split(rows)])

    def row_numbers(self, rows: Indices) -> Indices:
        if len(self._numbers) > 1:
            self._numbers = [np.concatenate(self._numbers)]
        return self._numbers[0][rows].astype(np.int64)

    def part(self, rows: Indices, columns: Indices | None = None) -> "Grid":
        """Some rows and columns, less those left empty. The rows keep their numbers in the file."""
        grid = Grid(self._limits, self.row_word)
        first, stop = (0, self.width) if columns is None else (columns[0], columns[-1] + 1)
        columns = np.arange(first, stop)
        for block in row_blocks(len(rows), len(columns)):
            lengths = np.clip(self.lengths(rows[block]) - first, 0, len(columns))
            within = np.arange(len(columns)) < lengths[:, None]
            cells = self.take(rows[block], columns).filter(within.ravel())
            offsets = np.append(0, np.cumsum(lengths)).astype(np.int32)
            grid.add(pa.ListArray.from_arrays(offsets, cells), self.row_numbers(rows[block]))
        return grid

    def transposed(self, rows: Indices) -> "Grid":
        """The given rows turned on their side."""
        grid = Grid(self._limits, "column")
        for block in row_blocks(self.width, len(rows)):
            columns = np.arange(self.width)[block]
            order = np.arange(len(rows) * len(columns)).reshape(len(rows), -1).T.ravel()
            offsets = np.arange(len(columns) + 1, dtype=np.int32) * len(rows)
            cells = self.take(rows, columns).take(order)
            grid.add(pa.ListArray.from_arrays(offsets, cells), columns + 1)
        return grid

    def _split(self, rows: Indices) -> Iterator[tuple[_Block, Indices]]:
        cuts = rows.searchsorted(self._first_rows)
        for i in np.flatnonzero(np.diff(cuts)):
            yield self._blocks[i], rows[cuts[i] : cuts[i + 1]] - self._first_rows[i]


def plain_number(number: float, shift: int = 0) -> str:
    """Text for a stored number that reads the same under either decimal mark: 1.5 is 15e-1.

    `shift` multiplies it by that power of ten, exactly.
    """
    if not math.isfinite(number):
        return repr(number)
    if number.is_integer() and abs(number) < 1e19 and not shift:
        return f"{number:.0f}"
    mantissa, _, exponent = repr(number).partition("e")
    whole, _, fraction = mantissa.partition(".")
    return f"{whole}{fraction}e{int(exponent or 0) - len(fraction) + shift}"
