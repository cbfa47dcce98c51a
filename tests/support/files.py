"""One small price table, and the ways to save and read it."""

import io
import zipfile

import numpy as np
import pandas as pd

from trackfolio.readers.formats import read_file
from trackfolio.readers.limits import Limits
from trackfolio.readers.options import ReadOptions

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


def read(data, limits=LIMITS, **options):
    data = data.encode() if isinstance(data, str) else data
    return read_file(data, ReadOptions(**options), limits)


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
