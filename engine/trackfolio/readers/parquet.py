"""Parquet files, from pandas, Polars, DuckDB or Spark."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trackfolio.readers import names as words
from trackfolio.readers.cells import Cells
from trackfolio.readers.decoders import decode
from trackfolio.readers.frame import Frame
from trackfolio.readers.report import Reading
from trackfolio.readers.table import Floats, Indices

MAGIC = b"PAR1"


def read_parquet(data: bytes, reading: Reading) -> Frame:
    decoded = decode(f"{__name__}_decoder", data, reading.limits, "Parquet")
    table = pa.ipc.open_stream(decoded).read_all()
    names = [words.clean(name) for name in table.column_names]
    # pandas stores an index with no name last, under a name of its own.
    order = sorted(range(len(names)), key=lambda i: not names[i].startswith("__index_level_"))
    names = ["" if names[i] == "__index_level_0__" else names[i] for i in order]
    cells = _Columns([table.column(i).chunk(0) for i in order])
    return Frame(cells, cells.every_row(), names)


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
        if pa.types.is_floating(values.type) or pa.types.is_integer(values.type):
            return np.asarray(values.to_numpy(zero_copy_only=False))
        return None
