"""pandas and polars objects are matched by name, whatever their order."""

import json
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest

from trackfolio_client import DataError, DataWarning, groups_from
from trackfolio_client._bodies import request_body

DAYS = ["2024-01-02", "2024-01-03", "2024-01-04"]
RETURNS = pl.DataFrame({"A": [0.01, 0.03, 0.05], "Date": DAYS, "B": [0.02, None, 0.06]})
DATED = RETURNS.with_columns(pl.col("Date").str.to_date())
INDEX = DATED.select("Date", SPX=pl.Series([0.1, 0.2, 0.3]))
DATASET = {"dataset_id": "d"}


def sent(data=None, benchmark=None, route="solve", **options):
    return json.loads(request_body(route, data, benchmark, options)["content"])


def in_polars(frame):
    return pl.from_pandas(frame.reset_index())


FORMS = {"pandas": lambda frame: frame, "flat": pd.DataFrame.reset_index, "polars": in_polars}
SAME = {
    "text dates, by position": (RETURNS, INDEX["SPX"]),
    "newest first": (DATED.reverse(), INDEX),
    "times": (DATED.with_columns(pl.col("Date").cast(pl.Datetime)), INDEX.reverse()),
    "a column": (DATED.join(INDEX, on="Date"), "SPX"),
    "a pandas benchmark": (DATED, pd.Series([0.3, 0.2, 0.1], pd.to_datetime(DAYS[::-1]))),
}


@pytest.mark.parametrize("form", SAME)
def test_every_polars_form_makes_the_same_data(form):
    assert sent(*SAME[form])["data"] == {
        "assets": ["A", "B"],
        "dates": DAYS,
        "benchmark": [0.1, 0.2, 0.3],
        "return_type": "simple",
        "returns": [[0.01, 0.02], [0.03, None], [0.05, 0.06]],
    }


@pytest.mark.parametrize("form", FORMS)
def test_a_frame_of_names_and_values_is_a_mapping(form):
    held = FORMS[form](pd.DataFrame({"weight": [0.75, 0.25]}, ["B", "A"]))
    issuers = FORMS[form](pd.DataFrame({"issuer": ["Alphabet", None]}, ["A", "B"]))
    body = sent(holdings=held, account={"prices": held}, issuers=issuers, exclude=pl.Series(["A"]))
    assert body == {
        "holdings": {"A": 0.25, "B": 0.75},
        "account": {"prices": {"A": 0.25, "B": 0.75}},
        "issuers": {"A": "Alphabet"},
        "constraints": {"exclude": ["A"]},
    }


def test_numbered_assets_keep_their_numbers():
    by_number = {"10107": 0.25, "14593": 0.75}
    frame = pd.DataFrame({"weight": [0.25, 0.75]}, [10107, 14593])
    for held in (frame, frame["weight"], in_polars(frame)):
        assert sent(holdings=held)["holdings"] == by_number


EXPOSURES = pd.DataFrame({"size": [1.0, 2.0, 3.0], "value": [4.0, 5.0, 6.0]}, ["A", "B", "C"])
FACTORS = pd.DataFrame([[0.09, 0.01], [0.01, 0.04]], ["value", "size"], ["value", "size"])
SPECIFIC = pd.DataFrame({"variance": [0.3, 0.9, 0.1, 0.2]}, ["C", "unused", "A", "B"])
MODEL = {"exposures": EXPOSURES, "factor_covariance": FACTORS, "specific_variances": SPECIFIC}


@pytest.mark.parametrize("form", FORMS)
def test_a_risk_model_follows_the_order_of_its_exposures(form):
    tables = MODEL | {"factor_covariance": FACTORS[::-1]}
    model = {name: FORMS[form](table) for name, table in tables.items()}
    assert sent(risk_model=model | {"periods_per_year": 1})["risk_model"] == {
        "assets": ["A", "B", "C"],
        "factors": ["size", "value"],
        "exposures": [[1, 4], [2, 5], [3, 6]],
        "factor_covariance": [[0.04, 0.01], [0.01, 0.09]],
        "specific_variances": [0.1, 0.2, 0.3],
        "periods_per_year": 1,
    }


def test_a_risk_model_that_lists_its_assets_takes_those():
    model = sent(risk_model=MODEL | {"assets": pd.Index(["C", "A"])})["risk_model"]
    assert model["exposures"] == [[3, 6], [1, 4]]
    assert model["specific_variances"] == [0.3, 0.1]


COVARIANCE = pd.DataFrame([[9.0, 2, 3], [2, 8, 1], [3, 1, 7]], list("BCA"), list("BCA"))


@pytest.mark.parametrize("frame", [COVARIANCE[::-1], pl.DataFrame(COVARIANCE.astype(float))])
def test_a_covariance_follows_the_order_of_the_data(frame):
    objective = {"type": "min_variance", "covariance": frame}
    assert sent(DATED, objective=objective)["objective"]["covariance"] == [[7, 3], [3, 9]]
    models = [{"name": "given", "objective": objective}]
    (model,) = sent(DATASET, route="compare", assets=["C", "A"], models=models)["models"]
    assert model["objective"]["covariance"] == [[8, 1], [1, 7]]
    assert objective["covariance"] is frame


@pytest.mark.parametrize("form", FORMS)
def test_index_weights_by_date_go_with_the_data(form):
    weights = pd.DataFrame({"A": [1.0, 0.4], "B": [np.nan, 0.6]}, pd.to_datetime(DAYS[:2]))
    by_date = {DAYS[0]: {"A": 1}, DAYS[1]: {"A": 0.4, "B": 0.6}}
    body = sent(DATASET, benchmark_weights=FORMS[form](weights))
    assert body == {"data": DATASET | {"benchmark_weights": by_date}}


def test_labels_become_groups():
    sectors = pd.Series({"A": "Energy", "B": "Banks", "C": "Energy", "D": None})
    with pytest.warns(DataWarning, match="'D'"):
        groups = groups_from(sectors, min={"Banks": 0.1}, max=0.6)
    assert groups == [
        {"name": "Energy", "assets": ["A", "C"], "max": 0.6},
        {"name": "Banks", "assets": ["B"], "min": 0.1, "max": 0.6},
    ]
    with pytest.raises(DataError, match="'Bank'"):
        groups_from(sectors.dropna(), max={"Bank": 0.1})


def covariance(frame):
    return {"objective": {"type": "min_variance", "covariance": frame}}


REFUSED = {
    "'ticker' holds String": {"data": DATED.with_columns(ticker=pl.lit("X"))},
    "'Date' holds Int": {"data": DATED.with_columns(Date=20240102)},
    "'Date' has nulls": {"data": DATED.with_columns(Date=pl.Series([date.min, None, date.max]))},
    "no value for 2024-01-04": {"data": DATED, "benchmark": INDEX.head(2)},
    "the matrix needs dates": {"data": DATED.drop("Date"), "benchmark": INDEX},
    "need `data`": {"benchmark": [0.1]},
    "the columns 'size', 'value'": {"holdings": EXPOSURES},
    "names 'A' twice": {"holdings": pl.DataFrame({"asset": ["A", "A"], "weight": [0.5, 0.5]})},
    "no names for its rows": {"holdings": pl.DataFrame({"weight": [0.5, 0.5]})},
    "a row with no name": {"holdings": pl.DataFrame({"asset": ["A", None], "w": [0.5, 0.5]})},
    "variances lacks 'B'": {"risk_model": MODEL | {"specific_variances": SPECIFIC.drop("B")}},
    "covariance lacks 'size'": {"risk_model": MODEL | {"factor_covariance": FACTORS[["value"]]}},
    "row 'B' for 'value'": {"risk_model": MODEL | {"exposures": EXPOSURES.replace(5.0, np.nan)}},
    "needs its factors": {"risk_model": MODEL | {"exposures": EXPOSURES.to_numpy()}},
    "covariance lacks 'A'": {"data": DATED, **covariance(COVARIANCE.drop("A"))},
    "the data needs `assets`": {"data": np.zeros((3, 3)), **covariance(COVARIANCE)},
}


@pytest.mark.parametrize("reason", REFUSED)
def test_what_cannot_be_matched_is_refused(reason):
    with pytest.raises(DataError, match=reason):
        sent(**REFUSED[reason])
