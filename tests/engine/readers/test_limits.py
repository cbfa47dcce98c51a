"""Small files that stand for huge tables are refused before the memory is taken."""

import gzip
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support.files import LONG, PRICES, npy, read, saved, with_part
from tests.support.service import ROOT
from trackfolio.readers.limits import Limits, TooLargeError

MIB = 1 << 20
SHEET = "xl/worksheets/sheet1.xml"
WORKBOOK = saved(PRICES.to_excel)

# The cap is on the address space, 512 MiB above what the process holds once it has read a file.
CAPPED = """
import pathlib, resource, sys
import psutil
from trackfolio_app.api.errors import ApiError
from trackfolio_app.api.routes.datasets import _read_upload
from trackfolio.readers.limits import TooLargeError
from trackfolio.readers.options import ReadOptions
from trackfolio.data.errors import InputError
from trackfolio_worker.settings import Settings

settings = Settings(max_unpacked_bytes=32 << 20, max_cells=1_000_000)
folder = pathlib.Path(sys.argv[1])
_read_upload((folder / "sound").read_bytes(), "", ReadOptions(), settings)
cap = psutil.Process().memory_info().vms + (512 << 20)
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sorted(folder.iterdir()):
    try:
        _read_upload(path.read_bytes(), "", ReadOptions(), settings)
        print(path.name, "read")
    except (ApiError, InputError, TooLargeError) as error:
        print(path.name, error)
"""


def parquet(columns, **options):
    options = {"compression": "zstd", "write_statistics": False, "store_schema": False, **options}
    return saved(lambda file: pq.write_table(pa.table(columns), file, **options))


def sheet(rows):
    return with_part(WORKBOOK, SHEET, lambda _: b"<worksheet>%b</worksheet>" % rows)


def varint(number):
    number *= 2
    return bytes([number >> shift & 0x7F | 0x80 * (shift < 21) for shift in range(0, 28, 7)])


def understated_parquet():
    """Its one page unpacks to 40 MiB, while its footer says 2 MiB."""
    data = parquet({"A": ["x" * 40 * MIB]}, use_dictionary=False)
    size = pq.read_metadata(pa.BufferReader(data)).row_group(0).column(0).total_uncompressed_size
    assert varint(size) in data
    return data.replace(varint(size), varint(2 * MIB))


def gzipped_commas():
    return gzip.compress(b"," * MIB) * 1024


def far_corner(row):
    return b'<row r="%d"><c r="XFD%d"><v>1</v></c></row>' % (row, row)


def bombs():
    one_text = pa.DictionaryArray.from_arrays(np.zeros(500_000, np.int8), ["x" * MIB])
    sparse = "".join(f"{1900 + i // 12}-{i % 12 + 1:02}-01,T{i},10\n" for i in range(2400))
    cell = b'<row><c t="s"><v>0</v></c></row>'
    return {
        "gzip": (gzipped_commas(), "UNPACKED_BYTES"),
        "xlsx-size": (sheet(b" " * 40 * MIB), "UNPACKED_BYTES"),
        "xlsx-corners": (sheet(b"".join(map(far_corner, range(1, 20_000)))), "MAX_CELLS"),
        "xlsx-depth": (sheet(b"<a>" * 5_000_000), "nested too deeply"),
        "xlsx-tag": (sheet(b'<a b="%b"/>' % (b"x" * 20 * MIB)), "tags that no spreadsheet"),
        "xlsx-entities": (
            with_part(WORKBOOK, SHEET, lambda _: b'<!DOCTYPE a [<!ENTITY b "c">]>' + cell),
            "declares entities",
        ),
        "parquet-rows": (parquet({"A": pa.nulls(5_000_000, pa.int8())}), "MAX_CELLS"),
        "parquet-footer": (understated_parquet(), "UNPACKED_BYTES"),
        "parquet-text": (parquet({"A": one_text}), "UNPACKED_BYTES"),
        "csv-wide": (b"1," * MIB + b"\n", "200,000 columns"),
        "csv-line": (b"," * 20 * MIB, "line is longer"),
        "csv-ragged": (b"a," * 100_000 + b"\n1" * 100_000, "MAX_CELLS"),
        "csv-sparse": (b"date,ticker,price\n" + sparse.encode(), "MAX_CELLS"),
        "npy-shape": (npy(np.ones((1, 1))).replace(b"(1, 1), }     ", b"(99999, 999),}"), "CELLS"),
        "orlib-header": (b"999999999 999999999\n1 2 3\n", "header promises"),
        "json-depth": (b"[" * 100_000, "nested too deeply"),
        "json-size": (b"[" + b"[],\n" * 5 * MIB, "must be the `data` object"),
    }


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
def test_bombs_are_refused_under_a_memory_cap(tmp_path):
    cases = bombs() | {"sound": (saved(PRICES.to_parquet), "read")}
    for name, (data, _) in cases.items():
        (tmp_path / name).write_bytes(data)
    command = [sys.executable, "-c", CAPPED, tmp_path]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert run.returncode == 0, run.stdout + run.stderr
    said = dict(line.split(" ", 1) for line in run.stdout.splitlines())
    assert {name: said[name] for name in cases if cases[name][1] not in said[name]} == {}


@pytest.mark.parametrize(
    "data",
    [
        PRICES.to_csv(),
        PRICES.T.to_csv(),
        LONG.to_csv(index=False),
        WORKBOOK,
        saved(PRICES.to_parquet),
    ],
    ids=["wide", "transposed", "long", "xlsx", "parquet"],
)
def test_limits_count_assets_and_returns(data):
    assert read(data, Limits(3, 3 * 29 + 40, MIB), benchmark="SPX")[0].returns.shape == (29, 3)
    with pytest.raises(TooLargeError, match="2 assets"):
        read(data, Limits(2, 1000, MIB), benchmark="SPX")
    with pytest.raises(TooLargeError, match="3 assets"):
        read(data, Limits(3, 1000, MIB))
    with pytest.raises(TooLargeError, match="86 cells"):
        read(data, Limits(3, 3 * 29 - 1, MIB), benchmark="SPX")
