"""Damaged files are read or refused, and never crash a reader.

For a longer run: FUZZ_ROUNDS=20000 FUZZ_SEED=7 pytest tests/engine/readers/test_fuzz.py
"""

import os
import random
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.files import FILES, LONG, PRICES, RETURNS, bars, npy, read, saved, with_part
from trackfolio.data.errors import InputError
from trackfolio.readers import read_assets
from trackfolio.readers.limits import Limits, TooLargeError
from trackfolio.readers.multipart import split_form

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 60))
SEED = os.environ.get("FUZZ_SEED", "0")
LIMITS = Limits(assets=100, cells=100_000, unpacked_bytes=1 << 24)
SMALL = PRICES[:5]
FIELDS = pd.concat({"Close": SMALL, "Open": SMALL}, axis=1, names=["Price", "Ticker"])
WORKBOOK = saved(SMALL.to_excel)
SAMPLES = {
    "csv": SMALL.to_csv().encode(),
    "tiny": b"date,SPX\n01/13/24,8\n01/14/24,9\n",
    "undated": RETURNS[:4].to_csv(index=False, sep=";", decimal=",").encode(),
    "percent": RETURNS[:4].map("{:.2%}".format).to_csv(sep="\t").encode(),
    "fields": FIELDS.to_csv().encode(),
    "transposed": SMALL.T.to_csv().encode(),
    "long": LONG[LONG.Date < "2024-01-05"].to_csv().encode(),
    "stacked": f"One\n{SMALL.iloc[:, 1:].to_csv()}\nTwo\n{SMALL.SPX.to_csv()}".encode(),
    "own dates": b"Date,A,Date,SPX\n19724,8,19724,9\n19725,9,19726,8\n19726,9.5,,\n",
    "orlib": b"2 2\n10 11 12\n20 21 22\n30 31 32\n",
    "records": SMALL.reset_index().to_json(orient="records", date_format="iso").encode(),
    "split": SMALL.to_json(orient="split", date_format="iso").encode(),
    "npy": npy(SMALL.to_numpy()),
    "parquet": saved(LONG[::10].to_parquet, compression=None),
    "xlsx": WORKBOOK,
}
PIECES = [
    *b", ; \" ' - . % e # ( ) / : [ ] { } < > 0 1 9 00 99999999999999999999 1e999 1e-320".split(),
    *b"nan null date SPX Close Total 2024-01-03 20240103 Jan T25:00 +99:99 \\ud800".split(),
    *(text.encode() for text in ("²", "٣", "é", "\ufeff", "\u2028", "\n", "\r", "\t", " ", "\0")),
    b"\xff",
]
OPTIONS = {
    "benchmark": ["SPX", "S1", ""],
    "values": ["prices", "returns"],
    "return_type": ["log"],
    "unit": ["percent"],
    "missing": ["drop_assets", "drop_periods", "carry_forward", "interpolate", "keep"],
    "missing_edges": ["drop_assets", "drop_periods", "keep"],
    "start": ["2024-01-04"],
    "table": [2],
    "date_epoch": ["julian"],
    "date_order": ["dmy", "ymd"],
    "decimal": ["comma"],
    "delimiter": ["space", "comma"],
    "encoding": ["utf-16", "gbk", "\0"],
    "header_row": [0, 1, 3],
    "date_column": ["SPX", "date", ""],
    "asset_column": ["SPX", "date", ""],
    "value_column": ["close", "date"],
}


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([0, 1, 1, 2, 3, 6])):
        at = rng.randrange(len(data) + 1)
        match rng.randrange(5):
            case 0:
                data[at : at + 1] = rng.randbytes(1)
            case 1:
                data[at : at + rng.choice([0, 1, 5])] = rng.choice(PIECES)
            case 2:
                del data[at : at + rng.choice([1, 3, 8, 40, 10_000])]
            case 3:
                data[at:at] = data[rng.randrange(len(data) + 1) :][: rng.randrange(40)]
            case 4:
                piece = rng.choice(PIECES)
                data[at : at + len(piece)] = piece
    return bytes(data)


def survives(data, rng):
    options = {
        name: rng.choice(values)
        for name, values in OPTIONS.items()
        if rng.random() < (0.5 if name == "missing" else 0.07)
    }
    try:
        with suppress(InputError, TooLargeError):
            market, summary = read(data, LIMITS, **options)
            assert market.returns.shape == (summary.periods, len(set(summary.assets)))
            assert market.returns.size
            assert not np.isinf(market.returns).any()
            assert "keep" in options.values() or not summary.gaps
            assert summary.model_dump_json()
    except Exception as error:
        error.add_note(f"options {options}, file {data!r:.3000}")
        raise


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("sample", SAMPLES)
def test_damaged_files(sample):
    rng = random.Random(SEED + sample)
    # Each Parquet file starts a process.
    for _ in range(ROUNDS // 20 if sample == "parquet" else ROUNDS):
        survives(damaged(SAMPLES[sample], rng), rng)


@pytest.mark.parametrize("part", ["worksheets/sheet1.xml", "workbook.xml", "styles.xml"])
def test_damaged_parts_of_a_workbook(part):
    rng = random.Random(SEED + part)
    for _ in range(ROUNDS):
        survives(with_part(WORKBOOK, f"xl/{part}", lambda xml: damaged(xml, rng)), rng)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_damaged_file_among_sound_ones():
    rng = random.Random(SEED)
    others = [SMALL.NA.to_csv(), RETURNS[:4].NA.to_csv(), bars(SMALL.NA).to_csv()]
    for _ in range(ROUNDS):
        data = rng.choice([*(text.encode() for text in others), SAMPLES["long"], SAMPLES["csv"]])
        survives({"SPX.csv": damaged(data, rng), "b.csv": rng.choice(others)}, rng)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_damaged_tables_about_assets(tmp_path):
    rng = random.Random(SEED)
    samples = [(FILES / "holdings_file.csv").read_bytes(), b"A,0.5\nB,0.5\nTotal,1\n"]
    for _ in range(ROUNDS):
        (tmp_path / "table").write_bytes(damaged(rng.choice(samples), rng))
        method = rng.choice(["weights", "quantities", "prices", "numbers"])
        with suppress(InputError):
            table = read_assets(tmp_path / "table")
            assert np.isfinite([*getattr(table, method)().values(), table.cash()]).all()
            assert all(table.groups().values())


def test_a_footer_that_makes_arrow_abort_is_refused():
    # The column is marked as required, while its statistics count missing values.
    optional = b"%\x02\x18\x04Date"
    assert optional in SAMPLES["parquet"]
    with pytest.raises(InputError, match="Parquet file cannot be read"):
        read(SAMPLES["parquet"].replace(optional, b"%\x00\x18\x04Date"))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_dates_alone_with_a_note_between_are_refused():
    with pytest.raises(InputError, match="no column of numbers"):
        read("2024-01-02\n2024-01-03\nnote\n2024-01-04\n")


def test_grids_of_odd_cells():
    rng = random.Random(SEED)
    cells = [*PIECES[:-2], b"", b"", b"10.5", b"11", b"2024-01-04", b"2024-01-05", b"ticker"] * 2
    for _ in range(3 * ROUNDS):
        pool, width = rng.sample(cells, 4) + cells[-6:], rng.randint(1, 4)
        rows = [b",".join(rng.choices(pool, k=width)) for _ in range(rng.randint(1, 6))]
        survives(b"\n".join(rows), rng)


def test_damaged_forms():
    rng = random.Random(SEED)
    form = b'--b\r\nContent-Disposition: form-data; name="file"\r\n\r\nA\n1\r\n--b--\r\n'
    assert split_form(form, "multipart/form-data; boundary=b", ("file",)) == {"file": b"A\n1"}
    for _ in range(ROUNDS):
        kind = damaged(b"multipart/form-data; boundary=b", rng).decode("latin-1")
        with suppress(InputError):
            assert set(split_form(damaged(form, rng), kind, ("file",))) <= {"file"}


@settings(max_examples=60)
@given(
    cents=st.lists(st.integers(10**5, 10**8), min_size=2, max_size=6),
    marks=st.sampled_from([",.", ".,", " ,", "'.", " ."]),
    delimiter=st.sampled_from(",;\t|"),
    places=st.integers(2, 4),
)
def test_any_convention_gives_the_same_returns(cents, marks, delimiter, places):
    prices = np.array(cents) / 100
    cells = [f"{x:,.{places}f}".translate(str.maketrans(",.", marks)) for x in prices]
    rows = [f'2024-01-1{day}{delimiter}"{cell}"' for day, cell in enumerate(cells)]
    market, _ = read("\n".join([f"date{delimiter}A", *rows]), values="prices")
    np.testing.assert_array_equal(market.returns[:, 0], prices[1:] / prices[:-1] - 1)
