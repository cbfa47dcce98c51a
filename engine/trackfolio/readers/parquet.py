"""Parquet files, from pandas, Polars, DuckDB or Spark."""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import astuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trackfolio.data.errors import InputError
from trackfolio.readers import names as words
from trackfolio.readers import parquet_decoder
from trackfolio.readers.cells import Cells
from trackfolio.readers.frame import Frame
from trackfolio.readers.limits import Limits, TooLargeError
from trackfolio.readers.report import Reading
from trackfolio.readers.table import Floats, Indices

MAGIC = b"PAR1"

_DECODERS = threading.Semaphore(2)


def read_parquet(data: bytes, reading: Reading) -> Frame:
    table = _decode(data, reading.limits)
    names = [words.clean(name) for name in table.column_names]
    # pandas stores an index with no name last, under a name of its own.
    order = sorted(range(len(names)), key=lambda i: not names[i].startswith("__index_level_"))
    names = ["" if names[i] == "__index_level_0__" else names[i] for i in order]
    cells = _Columns([table.column(i).chunk(0) for i in order])
    return Frame(cells, cells.every_row(), names)


def _decode(data: bytes, limits: Limits) -> pa.Table:
    command = [sys.executable, "-P", "-m", parquet_decoder.__name__, *map(str, astuple(limits))]
    # The decoder needs no key or password. Arrow's own allocator reserves gigabytes of addresses.
    env = {name: value for name, value in os.environ.items() if not name.startswith("TRACKFOLIO_")}
    env |= {"ARROW_DEFAULT_MEMORY_POOL": "system", "OPENBLAS_NUM_THREADS": "1"}
    pipe = subprocess.PIPE
    with (
        _DECODERS,
        subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=env
        ) as child,
    ):
        assert child.stdin
        assert child.stdout
        # It takes all its input before it answers. `communicate` would copy the answer once more,
        # holding the GIL.
        with suppress(BrokenPipeError), child.stdin:
            child.stdin.write(data)
        output = child.stdout.read()
    code = child.returncode
    if code == 0:
        return pa.ipc.open_stream(output).read_all()
    reason = output[:200].decode(errors="replace").strip().rstrip(".")
    if code == parquet_decoder.TOO_LARGE:
        raise TooLargeError(f"{reason}.")
    if code != parquet_decoder.UNREADABLE:
        reason = f"it is damaged, or memory ran out (the decoder ended with status {code})"
    raise InputError(f"The Parquet file cannot be read: {reason}.")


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
