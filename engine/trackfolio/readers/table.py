"""The form that every format is read into."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trackfolio.readers.options import Values
from trackfolio.readers.report import Reading

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int64]


@dataclass(frozen=True)
class Table:
    """Named columns of numbers, the benchmark among them. NaN marks a gap."""

    names: list[str]
    values: Floats
    labels: list[str]
    """What a message calls each row: its ISO date if `dated`, else its place in the file."""
    dated: bool = False
    benchmark: int | None = None
    hint: Values | None = None
    """What the file itself says the numbers are."""
    percent: Flags | None = None
    """The columns written with percent signs, which are fractions by now."""
    declared: bool = False
    """A program said what the numbers are, so their size is not questioned."""
    is_one_security: bool = False
    """Its one column is named for a field, such as Close, and not for the security."""
    is_bars: bool = False
    """That column was taken from among the security's open, high, low and volume."""
    filled: Flags | None = None
    """The values that were missing, and have been filled."""

    def rows(self, chosen: Indices) -> "Table":
        return replace(
            self,
            values=self.values[chosen],
            labels=[self.labels[i] for i in chosen],
            filled=None if self.filled is None else self.filled[chosen],
        )

    def without(self, dropped: Flags) -> "Table":
        """The table less some columns."""
        if not dropped.any():
            return self
        kept = np.flatnonzero(~dropped)
        stays = self.benchmark is not None and not dropped[self.benchmark]
        return replace(
            self,
            names=[self.names[i] for i in kept],
            values=self.values.take(kept, axis=1),
            benchmark=int((~dropped[: self.benchmark]).sum()) if stays else None,
            percent=None if self.percent is None else self.percent[kept],
            filled=None if self.filled is None else self.filled.take(kept, axis=1),
        )

    def cell(self, row: int, column: int) -> str:
        return f"{self.names[column]!r} at {self.labels[row]}"


class Source(NamedTuple):
    """A table, and the reading of the file, sheet or columns that it came from."""

    table: Table
    reading: Reading

    @property
    def names(self) -> list[str]:
        """What its columns are called among those of other tables."""
        if self.table.is_one_security and self.reading.title:
            return [self.reading.title]
        return self.table.names


def first_true(flags: Flags) -> tuple[int, int]:
    """The row and column of the first flag that is set."""
    return divmod(int(flags.argmax()), flags.shape[1])


def numbered_assets(count: int) -> list[str]:
    return [f"S{number}" for number in range(1, count + 1)]


def row_labels(rows: Sequence[int] | Indices, word: str = "row") -> list[str]:
    return [f"{word} {row}" for row in rows]
