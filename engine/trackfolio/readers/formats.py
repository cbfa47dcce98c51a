"""Tell a file's format from its bytes, and read the tables in it."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain

from trackfolio.data.errors import InputError
from trackfolio.readers import names as words
from trackfolio.readers import npy, parquet, xls, xlsx
from trackfolio.readers.delimited import read_delimited
from trackfolio.readers.files import ZIP_MAGIC, File
from trackfolio.readers.frame import Frame
from trackfolio.readers.json_tables import is_data_object, json_text, read_json_table
from trackfolio.readers.labelled import read_data_object
from trackfolio.readers.layouts import read_frame
from trackfolio.readers.names import quote
from trackfolio.readers.orlib import is_orlib, read_orlib
from trackfolio.readers.parts import read_grid
from trackfolio.readers.report import Reading
from trackfolio.readers.sheets import Workbook, read_workbook
from trackfolio.readers.table import Source, Table, numbered_assets, row_labels
from trackfolio.readers.text import detect_encoding, text_blocks

JSON = re.compile(r'\s*(?:\{\s*["}]|\[\s*[\[\]{"\d-])')
_UNREAD = {
    rb"\x80[\x02-\x05]": "a pickle, which is never opened",
    rb"(?s)\s*(?:```|//|/\*).*[\[{]\s*[{\"]": "JSON with a comment or a code fence before it",
    rb"%PDF": "a PDF",
    rb"ARROW1": "an Arrow or Feather file",
    rb"\x1f\x8b": "gzip inside gzip",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf": "compressed, but not with gzip or zip",
    rb"(?i)\s*<(?:!doctype|html|table|\?xml)": "HTML or XML",
}


def read_tables(files: Sequence[File], reading: Reading) -> list[Source]:
    """Every table of the files that belongs in the dataset."""
    several = len(files) > 1
    sources = []
    cells = 0
    for file in files:
        own = reading.branch(quote(file.name) if several else "", file.stem, several)
        with own.named_in_errors():
            found = _tables(file.data, own)
        sources += found
        cells += sum(source.table.values.size for source in found)
        if several:
            reading.limits.check_sheet(cells // 2, 1)
    for option in sorted(reading.sought - reading.found):
        wanted = quote(str(getattr(reading.options, option)))
        raise InputError(f"`{option}` {wanted} is in none of the tables.", field=option)
    return sources


def is_parquet(data: bytes) -> bool:
    return data.startswith(parquet.MAGIC) and (data.endswith(parquet.MAGIC) or b"\0" in data[:100])


def open_workbook(data: bytes, reading: Reading) -> Workbook | None:
    if data.startswith(ZIP_MAGIC):
        reading.detected.format = "xlsx"
        return xlsx.XlsxWorkbook(data, reading)
    if data.startswith(xls.MAGIC):
        reading.detected.format = "xls"
        return xls.XlsWorkbook(data, reading)
    return None


def open_text(data: bytes, reading: Reading) -> tuple[str, Iterator[str]]:
    """The first block of the text, and all of its blocks."""
    for opening, what in _UNREAD.items():
        if re.match(opening, data[:200]):
            raise InputError(f"The file is {what}. Send it as CSV, xlsx, Parquet, .npy or JSON.")
    reading.detected.encoding = detect_encoding(data, reading)
    rest = text_blocks(data, reading.detected.encoding)
    head = next(rest, "\n")
    return head, chain([head], rest)


def _tables(data: bytes, reading: Reading) -> list[Source]:
    if data.startswith(npy.MAGIC):
        reading.detected.format = "npy"
        matrix = npy.read_npy(data, reading)
        table = Table(numbered_assets(matrix.shape[1]), matrix, row_labels(range(len(matrix))))
        return [Source(table, reading)]
    if is_parquet(data):
        reading.detected.format = "parquet"
        return read_frame(parquet.read_parquet(data, reading), reading)
    if book := open_workbook(data, reading):
        return read_workbook(book, reading)
    head, blocks = open_text(data, reading)
    if reading.options.delimiter is None and JSON.match(head):
        reading.detected.format = "json"
        return _json_tables(json_text(blocks), reading)
    if reading.options.delimiter is None and is_orlib(head):
        reading.detected.format = "orlib"
        return [Source(read_orlib(blocks, reading), reading)]
    return read_grid(read_delimited(blocks, reading), reading)


def _json_tables(text: str, reading: Reading) -> list[Source]:
    if is_data_object(text):
        return [read_data_object(text, reading)]
    grid, named = read_json_table(text, reading)
    if named and grid.height > 1:
        names = [words.clean(name) for name in grid.row(0)]
        return read_frame(Frame(grid, grid.every_row()[1:], names), reading)
    return read_grid(grid, reading)
