"""From lists, arrays and frames to a labelled matrix.

`make generate` copies this module into the SDK, so it uses the standard library alone.
"""

import re
import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from importlib.util import find_spec
from typing import Any

from trackfolio.data.errors import InputError
from trackfolio.data.frames import DataWarning, is_frame, is_pandas, is_polars

_DATE_LIKE = re.compile(r"\s*\w{1,9}[-/. ]\w{1,9}(?:[-/.]|,? )\d{1,4}")


@dataclass
class Matrix:
    """Rows are periods, oldest first: a list of lists, or a 2-D float64 numpy array."""

    rows: Any
    assets: list[str] | None
    dates: list[str] | None
    benchmark: list[Any] | None

    @property
    def cells(self) -> int:
        return len(self.rows) * len(self.rows[0])

    def labels(self) -> dict[str, Any]:
        labels = {"assets": self.assets, "dates": self.dates, "benchmark": self.benchmark}
        return {name: value for name, value in labels.items() if value is not None}

    def labels_with_gaps(self) -> dict[str, Any]:
        """For a reader, which can repair a gap in the benchmark too. None marks one."""
        if self.benchmark is None:
            return self.labels()
        benchmark = [value if value == value else None for value in self.benchmark]
        return self.labels() | {"benchmark": benchmark}


def build_matrix(
    table: Any, benchmark: Any, assets: Iterable[Any] | None, dates: Any, prices: bool
) -> Matrix:
    """`benchmark` is a column's name, a Series to align, a value for each row, or None."""
    index = dates
    if is_frame(table):
        if assets is not None or dates is not None:
            raise InputError("A frame brings its own names and dates: leave out assets and dates.")
        table, assets, index = frame_parts(table)
    matrix = Matrix(_rows(table), None if assets is None else list(map(str, assets)), None, None)
    _check_count("assets", matrix.assets, len(matrix.rows[0]), "columns")
    if index is not None:
        matrix.dates = stamps(index)
        _check_count("dates", index, len(matrix.rows), "rows")
        if dates is not None and matrix.dates is None:
            raise InputError("Give dates as date objects or as text such as 2024-01-31.")
    if is_pandas(benchmark, "DataFrame") and benchmark.shape[1] == 1:
        benchmark = benchmark.iloc[:, 0]
    if isinstance(benchmark, str):
        _take_benchmark(matrix, benchmark)
    elif is_pandas(benchmark, "Series") and index is not None:
        wanted = matrix.dates or list(index)
        matrix.benchmark = _aligned(benchmark.index, _in_order(benchmark), wanted, prices)
    elif is_polars(benchmark, "DataFrame"):
        matrix.benchmark = _from_polars_benchmark(benchmark, matrix, prices)
    elif benchmark is not None:
        matrix.benchmark = _in_order(benchmark)
        _check_count("benchmark", matrix.benchmark, len(matrix.rows), "rows")
    return _oldest_first(matrix)


def frame_parts(frame: Any) -> tuple[Any, Any, Any]:
    """The values, the columns' names and the rows' labels, in the frame's own order."""
    return _polars_parts(frame) if is_polars(frame, "DataFrame") else _pandas_parts(frame)


def _pandas_parts(frame: Any) -> tuple[Any, Any, Any]:
    if frame.columns.nlevels > 1 or frame.index.nlevels > 1:
        raise InputError("The frame has a MultiIndex. Take one field, as in frame['Close'].")
    for name, dtype in frame.dtypes.items():
        if dtype.kind not in "fiuO":
            raise InputError(f"Column {name!r} holds {dtype}. Make dates the index; drop the rest.")
        if dtype.kind == "O" and any(isinstance(cell, str | date | bool) for cell in frame[name]):
            raise InputError(f"Column {name!r} holds text or dates, where numbers belong.")
    return frame.to_numpy(dtype=float, na_value=float("nan")), frame.columns, frame.index


def _polars_parts(frame: Any) -> tuple[Any, Any, Any]:
    """The dates, if there are any, are the one column that holds no numbers."""
    others = [name for name, dtype in frame.schema.items() if not dtype.is_numeric()]
    for name, dtype in frame.schema.items():
        if dtype.is_integer() and name.casefold() == "date":
            raise InputError(f"Column {name!r} holds {dtype}. Convert it to dates, or drop it.")
    dates = frame[others[0]].to_list() if others else None
    if dates and None in dates:
        raise InputError(f"Column {others[0]!r} has nulls, where dates or numbers belong.")
    if others[1:] or (dates and stamps(dates) is None):
        name = others[-1]
        raise InputError(f"Column {name!r} holds {frame.schema[name]}, where numbers belong.")
    numbers = frame.drop(others).cast(sys.modules["polars"].Float64)
    values = numbers.to_numpy() if find_spec("numpy") else numbers.rows()
    return values, numbers.columns, dates


def _from_polars_benchmark(frame: Any, matrix: Matrix, prices: bool) -> list[Any]:
    _, names, dates = _polars_parts(frame)
    if len(names) != 1 or dates is None or matrix.dates is None:
        raise InputError(
            "A benchmark frame holds dates and one column of numbers, and the matrix needs dates "
            "too. Pass a Series to match by position."
        )
    return _aligned(dates, frame[names[0]].cast(float).to_list(), matrix.dates, prices)


def _rows(table: Any) -> Any:
    numpy = sys.modules.get("numpy")
    if numpy and isinstance(table, numpy.ndarray):
        if table.ndim != 2 or not table.size or table.dtype.kind not in "fiu":
            found = f"shape {table.shape} and type {table.dtype}"
            raise InputError(f"The matrix must be periods x assets of numbers, not of {found}.")
        return numpy.asarray(numpy.ma.filled(table.astype(float, copy=False), float("nan")))
    if not isinstance(table, list | tuple) or not table:
        raise InputError(
            "Give the data as rows of numbers, a numpy array, a DataFrame or a dataset. "
            "A file goes through the client's `upload`, or the library's `load_market`, first."
        )
    rows = [_in_order(row, f"Row {number}") for number, row in enumerate(table)]
    for number, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(f"Row {number} has {len(row)} values, but row 0 has {len(rows[0])}.")
    return rows


def _in_order(values: Any, what: str = "The benchmark") -> list[Any]:
    if is_pandas(values, "Series"):
        return list(values.to_numpy(dtype=float, na_value=float("nan")).tolist())
    if is_polars(values, "Series"):
        return list(values.to_list())
    if getattr(values, "ndim", None) == 1:
        return list(values.tolist())
    if isinstance(values, Sequence) and not isinstance(values, str | bytes):
        return list(values)
    raise InputError(f"{what} must be a list, a 1-D array or a Series of numbers.")


def _check_count(name: str, values: Any, count: int, unit: str) -> None:
    if values is not None and len(values) != count:
        raise InputError(f"{name} has {len(values)} values, but the matrix has {count} {unit}.")


def _moment(label: Any) -> datetime | None:
    if label != label:
        raise InputError("A date is missing (NaT or NaN).")
    if is_pandas(label, "Period"):
        label = label.end_time.floor("s")
    elif getattr(getattr(label, "dtype", None), "kind", None) == "M":
        label = label.astype("datetime64[us]").item()
    if isinstance(label, date):
        return label if isinstance(label, datetime) else datetime(*label.timetuple()[:3])
    if isinstance(label, str):
        with suppress(ValueError):
            return datetime.fromisoformat(f"{label}-01" if len(label) == 7 else label)
        if _DATE_LIKE.match(label):
            raise InputError(f"Cannot order the date {label!r}. Convert with pandas.to_datetime.")
    return None


def stamps(labels: Iterable[Any]) -> list[str] | None:
    """Text that sorts and matches, or None if these are not dates.

    A day is the local one, so that closes in Tokyo and New York meet. Times, in UTC, are kept
    only where a day has several.
    """
    moments = []
    for label in labels:
        if (moment := _moment(label)) is None:
            return None
        moments.append(moment)
    days = [moment.date() for moment in moments]
    times = [m.astimezone(UTC).replace(tzinfo=None) if m.tzinfo else m for m in moments]
    return [stamp.isoformat() for stamp in (times if len(set(times)) > len(set(days)) else days)]


def _take_benchmark(matrix: Matrix, name: str) -> None:
    assets = matrix.assets or []
    found = [i for i, asset in enumerate(assets) if asset == name] or [
        i for i, asset in enumerate(assets) if asset.casefold() == name.casefold()
    ]
    if len(found) != 1:
        raise InputError(f"The benchmark {name!r} names {len(found)} columns; it must name one.")
    column = found[0]
    matrix.assets = assets[:column] + assets[column + 1 :]
    if isinstance(matrix.rows, list):
        matrix.benchmark = [row.pop(column) for row in matrix.rows]
    else:
        matrix.benchmark = matrix.rows[:, column].tolist()
        matrix.rows = sys.modules["numpy"].delete(matrix.rows, column, axis=1)


def _aligned(index: Any, values: list[Any], wanted: list[Any], prices: bool) -> list[Any]:
    days = stamps(index)
    given = days or list(index)
    if given == wanted:
        return values
    for whose, labels in (("benchmark", given), ("matrix", wanted)):
        for label, count in Counter(labels).most_common(1):
            if count > 1:
                raise InputError(
                    f"The {whose} has {count} rows for {label}, so it cannot be aligned."
                )
    by_label = dict(zip(given, values, strict=True))
    if absent := [label for label in wanted if label not in by_label]:
        raise InputError(
            f"The benchmark has no value for {absent[0]} ({len(absent)} of {len(wanted)} rows). "
            "Drop those rows, or pass its values as an array to match by position."
        )
    if days and not prices:
        first, last = min(wanted), max(wanted)
        if skipped := sorted(day for day in set(days) - set(wanted) if first < day < last):
            warnings.warn(
                f"The benchmark has returns on {len(skipped)} dates that the matrix lacks, first "
                f"{skipped[0]}. They were left out. If the calendars differ, send prices instead.",
                DataWarning,
                stacklevel=2,
            )
    return [by_label[label] for label in wanted]


def _oldest_first(matrix: Matrix) -> Matrix:
    dates, rows, benchmark = matrix.dates, matrix.rows, matrix.benchmark
    if dates is None or dates == sorted(dates):
        return matrix
    order = sorted(range(len(dates)), key=dates.__getitem__)
    rows = [rows[row] for row in order] if isinstance(rows, list) else rows[order]
    return Matrix(rows, matrix.assets, sorted(dates), benchmark and [benchmark[r] for r in order])
