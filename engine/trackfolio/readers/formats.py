"""Tell a file's format from its bytes, and read it."""

import re
from collections.abc import Sequence
from itertools import chain

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.readers import names as words
from trackfolio.readers import npy, parquet, xlsx
from trackfolio.readers.assemble import assemble
from trackfolio.readers.dates import read_dates
from trackfolio.readers.delimited import read_delimited
from trackfolio.readers.frame import Frame
from trackfolio.readers.header import find_frame
from trackfolio.readers.json_tables import read_json_table
from trackfolio.readers.layouts import read_frame
from trackfolio.readers.limits import Limits
from trackfolio.readers.options import ReadOptions
from trackfolio.readers.orlib import is_orlib, read_orlib
from trackfolio.readers.report import Reading, Summary
from trackfolio.readers.table import Floats, Table, numbered_assets, row_labels
from trackfolio.readers.text import detect_encoding, text_blocks

_JSON = re.compile(r'\s*(?:\{\s*["}]|\[\s*[\[\]{"\d-])')
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    rb"\x80[\x02-\x05]": "a pickle, which is never opened",
    rb"(?s)\s*(?:```|//|/\*).*[\[{]\s*[{\"]": "JSON with a comment or a code fence before it",
    rb"%PDF": "a PDF",
    rb"ARROW1": "an Arrow or Feather file",
    rb"\x1f\x8b": "gzip inside gzip",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf": "compressed, but not with gzip",
    rb"(?i)\s*<(?:!doctype|html|table|\?xml)": "HTML or XML",
}


def read_file(data: bytes, options: ReadOptions, limits: Limits) -> tuple[Market, Summary]:
    """The market in a file. Raises InputError or TooLargeError, and nothing else."""
    reading = Reading(options, limits)
    return assemble(_table(data, reading), reading)


def read_matrix(
    matrix: Floats,
    reading: Reading,
    *,
    assets: Sequence[str] | None,
    dates: list[str] | None,
    benchmark: Sequence[float | None] | None,
) -> tuple[Market, Summary]:
    """The market of a matrix that a program has labelled. Its values are taken as they are."""
    rows, columns = matrix.shape
    if not matrix.size:
        raise InputError("The data needs at least one row, with a value for each asset.")
    for field, given, size, each in (
        ("assets", assets, columns, "column"),
        ("dates", dates, rows, "row"),
        ("benchmark", benchmark, rows, "row"),
    ):
        if given is not None and len(given) != size:
            raise InputError(
                f"`{field}` has {len(given):,} values, but the matrix has {size:,} {each}s.", field
            )
    names = numbered_assets(columns) if assets is None else list(assets)
    if dates is None:
        labels = row_labels(range(rows))
    else:
        labels = read_dates(dates, lambda row: f"dates[{row}]", reading)
    if benchmark is not None:
        matrix = np.column_stack([np.array(benchmark, float), matrix])
        names = ["benchmark", *names]
    column = None if benchmark is None else 0
    return assemble(Table(names, matrix, labels, dates is not None, column, declared=True), reading)


def _table(data: bytes, reading: Reading) -> Table:
    detected = reading.detected
    if data.startswith(npy.MAGIC):
        detected.format = "npy"
        matrix = npy.read_npy(data, reading)
        return Table(numbered_assets(matrix.shape[1]), matrix, row_labels(range(len(matrix))))
    if data.startswith(parquet.MAGIC) and (data.endswith(parquet.MAGIC) or b"\0" in data[:100]):
        detected.format = "parquet"
        return read_frame(parquet.read_parquet(data, reading), reading)
    if data.startswith(xlsx.MAGIC):
        detected.format = "xlsx"
        return read_frame(find_frame(xlsx.read_xlsx(data, reading), reading), reading)
    for opening, what in _UNREAD.items():
        if re.match(opening, data[:200]):
            raise InputError(f"The file is {what}. Send it as CSV, xlsx, Parquet, .npy or JSON.")
    return _text_table(data, reading)


def _text_table(data: bytes, reading: Reading) -> Table:
    detected = reading.detected
    detected.encoding = detect_encoding(data, reading)
    rest = text_blocks(data, detected.encoding)
    head = next(rest, "\n")
    blocks = chain([head], rest)
    if reading.options.delimiter is None and _JSON.match(head):
        detected.format = "json"
        grid, named = read_json_table(blocks, reading)
        if named and grid.height > 1:
            names = [words.clean(name) for name in grid.row(0)]
            return read_frame(Frame(grid, grid.every_row()[1:], names), reading)
    elif reading.options.delimiter is None and is_orlib(head):
        detected.format = "orlib"
        return read_orlib(blocks, reading)
    else:
        grid = read_delimited(blocks, reading)
    return read_frame(find_frame(grid, reading), reading)
