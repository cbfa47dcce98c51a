import numpy as np
import pytest
from pydantic import ValidationError

from trackfolio.data.errors import InputError
from trackfolio.data.market import build_market
from trackfolio.data.source import DatasetRef

MARKET = build_market(
    assets=["A", "B"],
    prices=[[8, 10], [10, 20], [5, 30], [10, 15]],
    benchmark=[1, 2, 3, 6],
    dates=["2024-01-04", "2024-01-05", "2024-01-08", "2024-01-09"],
)


def select(market=MARKET, **part):
    return DatasetRef(dataset_id="any", **part).select(market)


@pytest.mark.parametrize(
    "span",
    [
        {"start": "2024-01-06", "end": "2024-01-08"},
        {"rows": [1, 2]},
        {"rows": [1, 3], "end": "2024-01-08"},
    ],
)
def test_a_span_keeps_returns_benchmark_and_dates_together(span):
    part = select(assets=["B", "A"], **span)
    assert (part.assets, part.dates) == (("B", "A"), ("2024-01-08",))
    assert (part.returns.tolist(), part.benchmark.tolist()) == ([[0.5, -0.5]], [0.5])


def test_the_last_day_of_a_span_counts_whole():
    hours = ["2024-01-04T10:00", "2024-01-04T16:00", "2024-01-05T10:00"]
    assert (
        select(build_market(returns=np.zeros((3, 1)), dates=hours), end="2024-01-04").periods == 2
    )


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ({"rows": [0, 4]}, r"within \[0, 3\]"),
        ({"rows": [2, 2]}, r"within \[0, 3\]"),
        ({"start": "2025-01-01"}, "runs from 2024-01-05 to 2024-01-09"),
        ({"start": "2024-01-09", "end": "2024-01-05"}, "holds no period"),
        ({"assets": ["C"]}, "'C', not among"),
        ({"assets": ["A", "A"]}, "repeats 'A'"),
    ],
)
def test_a_part_that_is_not_there_is_refused(part, message):
    with pytest.raises(InputError, match=message):
        select(**part)


@pytest.mark.parametrize("day", [0, "0", 20240104])
def test_a_number_is_no_date(day):
    with pytest.raises(ValidationError, match="2024-01-31"):
        select(start=day)


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["2024-01-05", "2024-01-04"], "oldest first"),
        (["2024-01-04", "05/01/2024"], "row 1 is '05/01/2024'"),
        (["0001-01-01T00:00+09:00", "2024-01-04"], "row 0"),
    ],
)
def test_inline_dates_must_be_iso_and_in_order(dates, message):
    with pytest.raises(InputError, match=message):
        build_market(prices=[[1], [2]], dates=dates)


def test_a_daily_stamp_keeps_its_local_day():
    stamps = ["2024-01-04T00:00:00+09:00", "2024-01-05T00:00:00+09:00"]
    assert build_market(prices=[[1], [2]], dates=stamps).dates == ("2024-01-05",)
