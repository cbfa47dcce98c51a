"""Parquet files, from pandas, Polars, DuckDB or Spark."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from app.readers import names as words
from app.readers.cells import Cells
from app.readers.frame import Frame
from app.readers.options import Limits
from app.readers.parquet_pages import page_sizes
from app.readers.report import Reading, quote
from app.readers.table import Floats, Indices
from engine.errors import InputError

MAGIC = b"PAR1"

_MAX_FOOTER_BYTES = 128 << 20
_LONGEST_TEXT = 1000
_BATCH_BYTES = 64 << 20
_NUMERIC = (pa.types.is_floating, pa.types.is_integer)
_TEXTUAL = (
    pa.types.is_string,
    pa.types.is_large_string,
    pa.types.is_date,
    pa.types.is_timestamp,
    pa.types.is_time,
    pa.types.is_decimal,
    pa.types.is_boolean,
    pa.types.is_null,
)


def read_parquet(data: bytes, reading: Reading) -> Frame:
    try:
        table = _load(data, reading.limits)
        columns = [_plain(column) for column in table.columns]
        names = [words.clean(name) for name in table.column_names]
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError) as error:
        raise InputError(f"The Parquet file cannot be read: {str(error)[:200]}") from None
    # pandas stores an index with no name last, under a name of its own.
    order = sorted(range(len(names)), key=lambda i: not names[i].startswith("__index_level_"))
    names = ["" if names[i] == "__index_level_0__" else names[i] for i in order]
    cells = _Columns([columns[i] for i in order])
    return Frame(cells, cells.every_row(), names)


def _load(data: bytes, limits: Limits) -> pa.Table:
    if (
        data.endswith(MAGIC)
        and len(data) > int.from_bytes(data[-8:-4], "little") > _MAX_FOOTER_BYTES
    ):
        raise InputError("The Parquet footer is too large. Write it with fewer row groups.")
    # Extension types are switched off: the file's own metadata would choose the code that runs.
    file = pq.ParquetFile(pa.BufferReader(data), arrow_extensions_enabled=False, pre_buffer=False)
    metadata, schema = file.metadata, file.schema
    groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
    rows = sum(max(group.num_rows, 0) for group in groups)
    if not rows or not metadata.num_columns:
        raise InputError("The Parquet file has no rows.")
    limits.check_sheet(rows, metadata.num_columns)
    for field in file.schema_arrow:
        if pa.types.is_nested(getattr(field.type, "storage_type", field.type)):
            raise InputError(f"Parquet column {quote(field.name)} holds lists or records.")
    kinds = [schema.column(i) for i in range(metadata.num_columns)]
    text = [i for i, kind in enumerate(kinds) if kind.physical_type == "BYTE_ARRAY"]
    limits.check_unpacked(rows * sum(max(kind.length, 0) for kind in kinds), "The Parquet file")
    longest = _check_pages(data, groups, set(text), limits)
    if not text:
        return file.read(use_threads=False)
    return _read_with_text(file, max(_BATCH_BYTES // max(longest, 1), 1), limits)


def _check_pages(
    data: bytes, groups: list[pq.RowGroupMetaData], text: set[int], limits: Limits
) -> int:
    """Refuse pages that unpack to too much. Returns a bound on the text of one row."""
    total = longest = 0
    for group in groups:
        row = 0
        for column in range(group.num_columns):
            chunk = group.column(column)
            if chunk.num_values != group.num_rows:
                raise ValueError("a column and its row group differ in length")
            start = chunk.data_page_offset
            if chunk.has_dictionary_page and 0 < chunk.dictionary_page_offset < start:
                start = chunk.dictionary_page_offset
            largest = 0
            for size in page_sizes(data, start, chunk.total_compressed_size):
                total, largest = total + size + 1000, max(largest, size)
                limits.check_unpacked(total, "The Parquet file")
            row += largest if column in text else 0
        longest = max(longest, row)
    return longest


def _read_with_text(file: pq.ParquetFile, rows: int, limits: Limits) -> pa.Table:
    """Read in batches, since a page may repeat one long text in any number of rows."""
    tables, batches, size = [], [], 0
    for batch in file.iter_batches(min(rows, 1 << 20), use_threads=False):
        size += batch.get_total_buffer_size()
        limits.check_unpacked(size, "The Parquet file")
        batches.append(batch)
        if len(batches) == 256:
            tables.append(pa.Table.from_batches(batches).combine_chunks())
            batches = []
    return pa.concat_tables([*tables, pa.Table.from_batches(batches, file.schema_arrow)])


def _plain(chunks: pa.ChunkedArray) -> pa.Array:
    """A column as numbers, as moments, or as text."""
    column = chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks()
    column.validate(full=True)
    if isinstance(column, pa.ExtensionArray):
        raise ValueError(f"a column has the type {column.type.extension_name}; store plain dates")
    coded = pa.types.is_dictionary(column.type)
    values = column.dictionary if coded else column
    if any(test(values.type) for test in _NUMERIC):
        return column.dictionary_decode() if coded else column
    if pa.types.is_binary(values.type) or pa.types.is_string_view(values.type):
        values = values.cast(pa.string())
    if not any(test(values.type) for test in _TEXTUAL):
        raise ValueError(f"a column has the type {values.type}, and not numbers, dates or text")
    if pa.types.is_decimal(values.type):
        values = values.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        if (pc.max(pc.binary_length(values)).as_py() or 0) > _LONGEST_TEXT:
            raise ValueError(f"a cell is longer than {_LONGEST_TEXT:,} characters")
    else:
        # Writing a moment as text is slow and may fail, so do it once for each, and now.
        moments = values.dictionary_encode()
        if len(moments.dictionary) > 2_000_000:
            raise ValueError("a column has more different dates than a dataset may have periods")
        text = moments.dictionary.cast(pa.string())
        return pa.DictionaryArray.from_arrays(
            moments.indices.take(column.indices) if coded else moments.indices, text
        )
    return pa.DictionaryArray.from_arrays(column.indices, values) if coded else values


class _Columns(Cells):
    def __init__(self, columns: list[pa.Array]) -> None:
        self._columns = columns
        self.height, self.width = len(columns[0]), len(columns)

    def take(self, rows: Indices, columns: Indices) -> pa.Array:
        chosen = pa.array(rows)
        parts = [self._columns[column].take(chosen).cast(pa.string()) for column in columns]
        order = np.arange(len(rows) * len(columns)).reshape(len(columns), -1).T.ravel()
        return pc.utf8_trim_whitespace(pc.fill_null(pa.concat_arrays(parts), "")).take(order)

    def stored_numbers(self, column: int) -> Floats | None:
        values = self._columns[column]
        if any(test(values.type) for test in _NUMERIC):
            return np.asarray(values.to_numpy(zero_copy_only=False))
        return None
