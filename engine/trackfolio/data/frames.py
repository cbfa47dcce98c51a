"""pandas and polars objects as plain labels and values. Neither library is imported.

`make generate` copies this module into the SDK, so it uses the standard library alone.
"""

import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from trackfolio.data.errors import InputError


class DataWarning(UserWarning):
    """The data was used, but deserves a look."""


def is_pandas(value: Any, kind: str) -> bool:
    """If the caller has not imported pandas, the value is none of its types."""
    return isinstance(value, getattr(sys.modules.get("pandas"), kind, ()))


def is_polars(value: Any, kind: str) -> bool:
    return isinstance(value, getattr(sys.modules.get("polars"), kind, ()))


def is_frame(value: Any) -> bool:
    return is_pandas(value, "DataFrame") or is_polars(value, "DataFrame")


def is_missing(cell: Any) -> bool:
    if cell is None or cell is getattr(sys.modules.get("pandas"), "NA", None):
        return True
    return isinstance(cell, float) and cell != cell


@dataclass
class Table:
    """A frame: a label for each row unless it has none, a name for each column, and the cells."""

    labels: list[Any] | None
    columns: list[str]
    rows: list[list[Any]]

    def names(self, what: str) -> list[str]:
        """The rows' labels as text, each once."""
        if self.labels is None:
            raise InputError(f"{what} has no names for its rows. Put them in its first column.")
        if any(map(is_missing, self.labels)):
            raise InputError(f"{what} has a row with no name.")
        return unique(self.labels, what)


def table_of(frame: Any) -> Table:
    """Rows are labelled by a pandas index, or by a first column that holds no measurements."""
    if is_pandas(frame, "Series"):
        return Table(list(frame.index), [str(frame.name)], [[cell] for cell in frame.tolist()])
    columns = list(map(str, frame.columns))
    labels = None
    if is_polars(frame, "DataFrame"):
        rows = list(map(list, frame.rows()))
        labelled = len(columns) > 1 and not frame.dtypes[0].is_float()
    else:
        labels = list(frame.index)
        rows = frame.to_numpy(dtype=object).tolist()
        numbered = frame.index.dtype.kind in "iu"
        labelled = len(columns) > 1 and numbered and frame.dtypes.iloc[0].kind in "OM"
    if labelled:
        return Table([row[0] for row in rows], columns[1:], [row[1:] for row in rows])
    return Table(labels, columns, rows)


def has_names(value: Any) -> bool:
    """Whether `by_name` takes it."""
    return isinstance(value, Mapping) or is_pandas(value, "Series") or is_frame(value)


def by_name(values: Any, what: str) -> dict[str, Any]:
    """A mapping, a pandas Series, or a frame of names and one value. A missing value is NaN."""
    if isinstance(values, Mapping):
        names = unique(values, what)
        cells = list(values.values())
    elif has_names(values):
        table = table_of(values)
        if len(table.columns) != 1:
            raise InputError(
                f"{what} has the columns {listing(table.columns)}. Select the names and one value."
            )
        names = table.names(what)
        cells = [row[0] for row in table.rows]
    else:
        raise InputError(f"{what} must be a dict, a pandas Series, or a frame of names and values.")
    cells = [float("nan") if is_missing(cell) else cell for cell in cells]
    return dict(zip(names, cells, strict=True))


def unique(labels: Iterable[Any], what: str) -> list[str]:
    names = list(map(str, labels))
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(f"{what} names {name!r} twice.")
    return names


def positions(wanted: Sequence[str], given: Iterable[Any], what: str) -> list[int]:
    """Where each wanted name stands among those given."""
    place = {name: position for position, name in enumerate(unique(given, what))}
    if absent := [name for name in wanted if name not in place]:
        raise InputError(f"{what} lacks {listing(absent)}.")
    return [place[name] for name in wanted]


def listing(names: Sequence[str], most: int = 5) -> str:
    shown = ", ".join(map(repr, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
