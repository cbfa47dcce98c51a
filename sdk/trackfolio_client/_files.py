# Written by sdk/generate.py from engine/trackfolio/notebook/files.py. Do not edit.
"""The files that a caller names: paths, folders, bytes or open files, alone or several."""

import csv
import io
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from trackfolio_client._by_name import weights_by_date
from trackfolio_client._errors import DataError

# A table's name in a folder: not hidden, not a spreadsheet's lock file, and not a README.
_TABLE = re.compile(
    r"(?!\.|~\$|(readme|licen[cs]e)\b).*\.(csv|tsv|txt|dat|xls[xm]?|parquet|pq|npy|jsonl?|zip)"
    r"(\.gz)?",
    re.IGNORECASE,
)

NamedFile = tuple[str, bytes]


def named_files(source: Any, benchmark: Any, assets: Any, dates: Any) -> list[NamedFile]:
    """Empty if the source is no file. Several files keep their names, which may be tickers."""
    files = [("", source)] if _is_file(source) and not _is_folder(source) else _several(source)
    if files and not (isinstance(benchmark, str | None) and assets is None and dates is None):
        raise DataError("A file brings its own names and dates; its benchmark is a column name.")
    return [(name, _content(file)) for name, file in files]


def weights_file(weights: Any) -> NamedFile:
    """The index's weights through time: a file as it is, or a frame of dates by assets as CSV."""
    if _is_file(weights):
        return _file_name(weights, "weights"), _content(weights)
    by_date = weights_by_date(weights)
    if by_date is None:
        raise DataError("Give benchmark_weights as a file, or as a frame of dates by assets.")
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["date", "asset", "weight"])
    writer.writerows([day, *weight] for day in by_date for weight in by_date[day].items())
    return "weights.csv", text.getvalue().encode()


def _is_file(source: Any) -> bool:
    return isinstance(source, str | bytes | os.PathLike) or hasattr(type(source), "read")


def _is_folder(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).is_dir()


def _several(source: Any) -> list[tuple[str, Any]]:
    if _is_folder(source):
        paths = [path for path in sorted(Path(source).iterdir()) if _TABLE.fullmatch(path.name)]
        if not paths:
            raise DataError(f"The folder {source} holds no file named like a table, as a.csv is.")
        return [(path.name, path) for path in paths]
    if isinstance(source, Mapping) and all(map(_is_file, source.values())):
        return [(str(name), file) for name, file in source.items()]
    if not isinstance(source, list | tuple) or not all(map(_is_file, source)):
        return []
    files = []
    for number, file in enumerate(source, 1):
        files += _several(file) or [(_file_name(file, f"file {number}"), file)]
    return files


def _file_name(file: Any, otherwise: str) -> str:
    path = file if isinstance(file, str | os.PathLike) else getattr(file, "name", None)
    return Path(path).name if isinstance(path, str | os.PathLike) else otherwise


def _content(file: Any) -> bytes:
    if isinstance(file, str | os.PathLike):
        return Path(file).read_bytes()
    content = file if isinstance(file, bytes) else file.read()
    return content.encode() if isinstance(content, str) else content
