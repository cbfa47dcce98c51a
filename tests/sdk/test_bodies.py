"""What lists, arrays, frames and keywords become."""

import io
import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

from trackfolio_client import DataError, DataWarning
from trackfolio_client._bodies import BINARY_CELLS, request_body

DAYS = ["2024-01-02", "2024-01-03", "2024-01-04"]
ROWS = [[0.01, 0.02], [0.03, 0.04], [0.05, 0.06]]
INDEX = [0.1, 0.2, 0.3]
FRAME = pd.DataFrame(ROWS, pd.to_datetime(DAYS), ["A", "B"])
SERIES = pd.Series(INDEX, FRAME.index)
DATA = {"assets": ["A", "B"], "dates": DAYS, "benchmark": INDEX, "returns": ROWS}
LABELS = {"assets": ["A", "B"], "dates": DAYS}


def sent(data, benchmark=None, **options):
    return json.loads(request_body("solve", data, benchmark, options)["content"])


def closing_at(hour, zone):
    return (FRAME.index + pd.Timedelta(hours=hour)).tz_localize(zone)


SAME = {
    "lists": (ROWS, INDEX, LABELS),
    "tuples": (tuple(map(tuple, ROWS)), tuple(INDEX), LABELS),
    "arrays": (np.array(ROWS), np.array(INDEX), LABELS | {"dates": np.array(DAYS, "M8[ns]")}),
    "list of arrays": (list(np.array(ROWS)), INDEX, LABELS),
    "array and shuffled series": (np.array(ROWS), SERIES[::-1], LABELS),
    "frame": (FRAME, SERIES, {}),
    "a frame of one column": (FRAME, SERIES[::-1].to_frame(), {}),
    "newest first": (FRAME[::-1], SERIES, {}),
    "newest first, by position": (FRAME[::-1], INDEX[::-1], {}),
    "longer benchmark": (
        FRAME,
        pd.Series([9, *INDEX, 9], pd.date_range("2024-01-01", periods=5)),
        {},
    ),
    "text dates": (FRAME.set_axis(DAYS), SERIES[::-1], {}),
    "date objects": (FRAME.set_axis(FRAME.index.date), SERIES, {}),
    "periods": (FRAME.to_period("D"), SERIES, {}),
    "closes in two zones": (
        FRAME.set_axis(closing_at(7, "Asia/Tokyo")),
        SERIES.set_axis(closing_at(20, "America/New_York")),
        {},
    ),
    "column": (FRAME.assign(SPX=INDEX)[["A", "SPX", "B"]], "spx", {}),
    "column of lists": (
        [[*row, value] for row, value in zip(ROWS, INDEX, strict=True)],
        "SPX",
        LABELS | {"assets": ["A", "B", "SPX"]},
    ),
    "nullable floats": (FRAME.astype("Float64"), SERIES.astype("Float64"), {}),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_makes_the_same_data(form):
    data, benchmark, options = SAME[form]
    before = repr(data)
    assert sent(data, benchmark, **options)["data"] == DATA | {"return_type": "simple"}
    assert repr(data) == before


REFUSED = {
    "no value for 2024-01-03": (FRAME, SERIES.iloc[[0, 2]], {}),
    "match by position": (FRAME, pd.Series(INDEX), {}),
    "2 rows for 2024-01-02": (FRAME, SERIES.iloc[[0, 0, 1, 2]], {}),
    "benchmark has 2 values": (FRAME, INDEX[:2], {}),
    "names 0 columns": (FRAME, "SPX", {}),
    "must be a list": (FRAME, FRAME, {}),
    "Make dates the index": (FRAME.reset_index(), INDEX, {}),
    "holds text": (FRAME.assign(B="1.5"), INDEX, {}),
    "MultiIndex": (pd.concat({"Close": FRAME}, axis=1), INDEX, {}),
    "to_datetime": (FRAME.set_axis(["04/01/2024", "03/01/2024", "02/01/2024"]), INDEX, {}),
    "date is missing": (FRAME.set_axis(pd.to_datetime([*DAYS[:2], None])), INDEX, {}),
    "Row 1 has 1 values": ([[0.1, 0.2], [0.3]], None, {}),
    "assets has 1 values": (ROWS, None, {"assets": ["A"]}),
    "periods x assets": (np.zeros(3), None, {}),
    "upload": ("prices.csv", "SPX", {}),
    "own benchmark": ({"dataset_id": "d"}, INDEX, {}),
    "given twice": (ROWS, INDEX, {"max_assets": 1, "constraints": {"max_assets": 2}}),
    "names 'A' twice": (ROWS, INDEX, {"holdings": pd.Series([0.5, 0.5], ["A", "A"])}),
    "Row 0 holds something": ([["0.1"] * (BINARY_CELLS + 1)], None, {}),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_what_could_be_misread_is_refused(reason):
    data, benchmark, options = REFUSED[reason]
    with pytest.raises(DataError, match=reason):
        request_body("solve", data, benchmark, options)


def test_leaving_out_a_benchmark_return_warns_but_a_level_does_not(recwarn):
    assert sent(FRAME.iloc[[0, 2]], SERIES, values="prices")["data"]["benchmark"] == [0.1, 0.3]
    assert not recwarn
    with pytest.warns(DataWarning, match="2024-01-03"):
        sent(FRAME.iloc[[0, 2]], SERIES)


def test_keywords_find_their_place():
    constraints = {"min_weight": 0.01}
    assert sent(
        {"dataset_id": "d", "start": date(2024, 1, 2)},
        constraints=constraints,
        max_assets=np.int64(5),
        max_weight=pd.Series({"A": 0.5}),
        exclude={"B"},
        min_assets=None,
        objective="rms",
        solver="ga",
        seed=0,
        added_later=True,
    ) == {
        "data": {"dataset_id": "d", "start": "2024-01-02"},
        "constraints": constraints | {"max_assets": 5, "max_weight": {"A": 0.5}, "exclude": ["B"]},
        "objective": {"type": "rms"},
        "solver": {"type": "ga", "seed": 0},
        "added_later": True,
    }
    assert constraints == {"min_weight": 0.01}


@pytest.mark.parametrize("form", [np.ndarray.tolist, np.asfortranarray, pd.DataFrame, np.float32])
def test_a_large_matrix_goes_as_npy_bit_for_bit(form):
    matrix = form(np.random.default_rng(0).normal(size=(300, 101)))
    files = request_body("solve", matrix, None, {"values": "prices"})["files"]
    assert np.array_equal(np.load(io.BytesIO(files["prices"][1])), np.array(matrix, float))
    assert "prices" not in json.loads(files["request"][1])["data"]
