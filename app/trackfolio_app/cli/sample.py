"""A synthetic price file, for trying things out."""

import csv
import io
from datetime import date

import numpy as np

from trackfolio.synthetic import synthetic_market

BENCHMARK = "INDEX"
FIRST_DAY = date(2023, 1, 2)


def sample_csv(assets: int = 100, periods: int = 500, seed: int = 0) -> bytes:
    """Weekday prices that start at 100, with the benchmark first."""
    market = synthetic_market(assets, periods, seed)
    assert market.benchmark is not None
    growth = 1 + np.column_stack([market.benchmark, market.returns])
    prices = 100 * np.vstack([np.ones(assets + 1), np.cumprod(growth, axis=0)])
    days = np.busday_offset([FIRST_DAY], np.arange(periods + 1))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["Date", BENCHMARK, *market.assets])
    for day, row in zip(days, prices.tolist(), strict=True):
        writer.writerow([day, *(f"{price:.8g}" for price in row)])
    return text.getvalue().encode()
