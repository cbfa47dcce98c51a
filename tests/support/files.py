"""One small price table, and the ways to save and read it."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from trackfolio.readers.files import File
from trackfolio.readers.limits import Limits
from trackfolio.readers.load import read_files
from trackfolio.readers.options import ReadOptions

FILES = Path(__file__).parents[1] / "engine/readers/files"
LIMITS = Limits(assets=20_000, cells=30_000_000, unpacked_bytes=1 << 30)
ASSETS = ["Nestlé", "NA", "0005"]


def price_frame(periods=30):
    steps = np.random.default_rng(1).normal(0, 0.01, (periods, 4))
    prices = np.array([4700, 150, 1200, 35]) * np.exp(steps.cumsum(0))
    days = pd.bdate_range("2024-01-02", periods=periods, name="Date")
    return pd.DataFrame(prices.round(2), days, ["SPX", *ASSETS])


PRICES = price_frame()
RETURNS = PRICES.pct_change().iloc[1:].round(6)
LONG = PRICES.reset_index().melt("Date", var_name="Ticker", value_name="Close")


def bars(close):
    """A download of one security that ends each day at these prices."""
    rng = np.random.default_rng(2)
    opening = close.shift(fill_value=close.iloc[0] * 0.995) * rng.normal(1, 0.001, len(close))
    columns = {
        "Open": opening,
        "High": np.maximum(opening, close) * rng.uniform(1.001, 1.006, len(close)),
        "Low": np.minimum(opening, close) * rng.uniform(0.994, 0.999, len(close)),
        "Close": close,
        "Volume": rng.integers(10**5, 10**6, len(close)),
    }
    return pd.DataFrame(columns).round(2)


def read(data, limits=LIMITS, **options):
    """Read one file, or a dict of them by name."""
    named = data if isinstance(data, dict) else {"": data}
    files = [File(name, d.encode() if isinstance(d, str) else d) for name, d in named.items()]
    return read_files(files, ReadOptions(**options), limits)


def saved(write, **options):
    """The bytes that a writer such as `frame.to_parquet` makes."""
    buffer = io.BytesIO()
    write(buffer, **options)
    return buffer.getvalue()


def npy(array, **options):
    return saved(np.save, arr=array, **options)


def with_part(workbook, name, change):
    """The workbook with one of its parts rewritten."""
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook)) as source,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for part in source.namelist():
            content = source.read(part)
            target.writestr(part, change(content) if part == name else content)
    return buffer.getvalue()


def assert_is_the_table(market, returns=None, dated=True):
    """The market equals, bit for bit, what pandas makes of the clean table."""
    expected = (PRICES / PRICES.shift() - 1).iloc[1:] if returns is None else returns
    assert sorted(market.assets) == sorted(ASSETS)
    np.testing.assert_array_equal(market.returns, expected[list(market.assets)])
    np.testing.assert_array_equal(market.benchmark, expected["SPX"])
    assert market.dates == (tuple(expected.index.strftime("%Y-%m-%d")) if dated else None)
