"""A program that turns Parquet on its input into a plain Arrow table on its output.

One wrong byte in a footer can make Arrow abort, so this runs in a process of its own. It imports
as little as it can, to start quickly.
"""

import sys

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from trackfolio.readers.decoders import TOO_LARGE, UNREADABLE, confined_input
from trackfolio.readers.limits import Limits, TooLargeError
from trackfolio.readers.parquet_pages import page_sizes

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


def main() -> int:
    # Arrow would import pandas if it is installed, which takes longer than all the rest.
    sys.modules["pandas"] = None  # type: ignore[assignment]
    data, limits = confined_input()
    output = sys.stdout.buffer
    try:
        table = _load(data, limits)
        table = pa.table([_plain(column) for column in table.columns], table.column_names)
    except (TooLargeError, MemoryError) as error:
        known = isinstance(error, TooLargeError)
        output.write(str(error).encode() if known else b"The Parquet file takes too much memory.")
        return TOO_LARGE
    except (pa.ArrowException, OSError, ValueError, LookupError) as error:
        output.write(str(error).encode(errors="replace"))
        return UNREADABLE
    with pa.ipc.new_stream(output, table.schema) as stream:
        stream.write_table(table)
    return 0


def _load(data: bytes, limits: Limits) -> pa.Table:
    if (
        data.endswith(b"PAR1")
        and len(data) > int.from_bytes(data[-8:-4], "little") > _MAX_FOOTER_BYTES
    ):
        raise ValueError("its footer is too large; write it with fewer row groups")
    # Extension types are switched off: the file's own metadata would choose the code that runs.
    file = pq.ParquetFile(
        pa.BufferReader(data),
        arrow_extensions_enabled=False,
        pre_buffer=False,
        page_checksum_verification=True,
    )
    metadata, schema = file.metadata, file.schema
    groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
    rows = sum(max(group.num_rows, 0) for group in groups)
    if not rows or not metadata.num_columns:
        raise ValueError("it has no rows")
    limits.check_sheet(rows, metadata.num_columns)
    for field in file.schema_arrow:
        _check_type(field)
    kinds = [schema.column(i) for i in range(metadata.num_columns)]
    text = [i for i, kind in enumerate(kinds) if kind.physical_type == "BYTE_ARRAY"]
    limits.check_unpacked(rows * sum(max(kind.length, 0) for kind in kinds), "The Parquet file")
    longest = _check_pages(data, groups, set(text), limits)
    if not text:
        return file.read(use_threads=False)
    return _read_with_text(file, max(_BATCH_BYTES // max(longest, 1), 1), limits)


def _check_type(field: pa.Field) -> None:
    column = f"column {field.name[:60]!r}"
    # A type that Arrow does not know arrives as bare storage, such as a count of periods.
    unknown = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode(errors="replace")
    extension = getattr(field.type, "extension_name", unknown)
    if extension == "pandas.period":
        raise ValueError(f"{column} holds pandas periods; make them dates with to_timestamp()")
    if extension:
        raise ValueError(f"{column} has the type {extension[:60]}, not numbers, dates or text")
    if pa.types.is_nested(field.type):
        raise ValueError(f"{column} holds lists or records")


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
            if not chunk.num_values:
                continue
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


if __name__ == "__main__":
    sys.exit(main())
