"""What is ambiguous names the option that settles it; what is wrong names its place."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support.files import LONG, PRICES, RETURNS, npy, read, saved
from trackfolio.data.errors import InputError

CLEAN = PRICES.to_csv()


def two_sheets(file):
    with pd.ExcelWriter(file) as writer:
        PRICES.to_excel(writer, sheet_name="2024")
        (PRICES + 1).to_excel(writer, sheet_name="2025")


FIRST = PRICES.iloc[1, 0] / PRICES.iloc[0, 0] - 1
AMBIGUOUS = {
    "day or month": ("date,A\n01/03/2024,8\n02/01/2024,10\n", "date_order", "mdy", 0.25),
    "month or day": ("date,A\n01/03/2024,8\n02/01/2024,10\n", "date_order", "dmy", -0.2),
    "year first": ("date,A\n24/01/15,8\n24/01/16,10\n", "date_order", "ymd", 0.25),
    "thousands": ("date;A\n2024-01-02;800\n2024-01-03;1.000\n", "decimal", "comma", 0.25),
    "quoted thousands": ('date,A\n2024-01-02,800\n2024-01-03,"1,000"', "decimal", "point", 0.25),
    "small and positive": ("A\n0.02\n0.01\n0.03\n", "values", "returns", 0.02),
    "penny prices": ("A\n0.02\n0.01\n0.03\n", "values", "prices", -0.5),
    "near one": ("A\n1.02\n1.01\n1.03\n", "values", "prices", 1.01 / 1.02 - 1),
    "percentages": ((RETURNS * 100).to_csv(), "unit", "percent", RETURNS.iloc[0, 0]),
    "small percentages": ((RETURNS * 20).to_csv(), "unit", "fraction", RETURNS.iloc[0, 0] * 20),
    "one column in percent": (RETURNS.assign(X=RETURNS.SPX * 100).to_csv(), "unit", None, None),
    "one column of prices": (RETURNS.assign(SPX=PRICES.SPX).to_csv(), "unit", None, None),
    "tickers or values": ("7203,6758\n8,9.5\n10,9.6\n", "header_row", 1, 0.25),
    "values or tickers": ("8,9\n10,9.6\n", "header_row", 0, 0.25),
    "two sheets": (saved(two_sheets), "sheet", "2024", FIRST),
    "price or return": (LONG.assign(ret=0.01).to_csv(), "value_column", "close", FIRST),
    "numeric ids": (
        LONG.assign(Ticker=LONG.index // 30).rename(columns={"Ticker": "kp"}).to_csv(index=False),
        "asset_column",
        "kp",
        FIRST,
    ),
    "log returns": (
        RETURNS.reset_index().melt("Date", value_name="log_return").to_csv(),
        "return_type",
        "log",
        RETURNS.iloc[0, 0],
    ),
    "code page": ("株価,ﾃｱ\n8,9.5\n10,9.6\n".encode("shift_jis"), "encoding", "shift_jis", 0.25),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_the_named_option_settles_it(case):
    data, option, value, first_return = AMBIGUOUS[case]
    with pytest.raises(InputError, match=f"`{option}`") as refusal:
        read(data)
    assert refusal.value.field == option
    if value is not None:
        assert read(data, **{option: value})[0].returns[0, 0] == pytest.approx(first_return)


def with_cell(text):
    return f"Date,A,B\n2024-01-02,10.5,20.5\n2024-01-03,{text},21.5\n2024-01-04,11.5,22.5\n"


def parquet_of_type(name):
    field = pa.field("A", pa.int64(), metadata={"ARROW:extension:name": name})
    table = pa.table([[1000, 1250]], pa.schema([field]))
    return saved(lambda file: pq.write_table(table, file))


WRONG = {
    "text": (with_cell("ten"), "'ten' in column 'A' at line 3"),
    "a unit": (with_cell("10.5 GBp"), "'10.5 GBp' in column 'A'"),
    "units throughout": ("Date,A,B\n2024-01-02,1.5 USD,20\n2024-01-03,1.6 USD,21", "'1.5 USD'"),
    "two marks": (with_cell('"10,5"'), "'10,5' in column 'A' at line 3 .* decimal point"),
    "bad groups": (with_cell('"1,23.5"'), "'1,23.5'"),
    "sign inside": (with_cell("1$2"), r"'1\$2'"),
    "unquoted thousands": (with_cell("1,000.5"), "Column number 4 has a value at line 3"),
    "infinite": (with_cell("1e999"), "'A' at 2024-01-03 is inf"),
    "zero price": (with_cell("0"), "'A' at 2024-01-03 is 0: a price must be positive"),
    "negative price": (CLEAN.replace(",151.24", ",-151.24"), "'Nestlé' at 2024-01-02 is -151"),
    "absurd jump": (CLEAN.replace(",151.24", ",0.001"), "'Nestlé' at 2024-01-03 .* too large"),
    "some percent signs": ("A\n1.5%\n-0.5\n0.3%\n", "'A' has percent signs, but none at line 3"),
    "no such day": (CLEAN.replace("2024-02-09", "2024-02-30"), "'2024-02-30' is not a date"),
    "bad first date": (CLEAN.replace("2024-01-02", "2024-01-O2"), "not a date at line 2"),
    "no date": (CLEAN.replace("2024-01-09", ""), "date is missing at line 7"),
    "two orders": ("date,A\n13/01/2024,10\n14/01/2024,11\n01/15/2024,12\n", "'01/15/2024' at"),
    "years under months": (",A\n202401,10.5\n202402,11\n\n2024,12\n", "'2024' at line 5"),
    "date in parts": ("Year,Month,A\n2024,1,10.5\n2024,2,11\n", "split over several columns"),
    "other dates": (
        "Date,A,B,Paid\n2024-01-02,10,20,2024-01-02\n2024-01-03,11,21,2024-01-04\n",
        "other dates",
    ),
    "counting down": ("Week,A\n3,10.5\n2,11\n1,12\n", "counts down"),
    "repeated name": (CLEAN.replace("0005", "NA"), "'NA' names 2 columns"),
    "one asset's bars": ("Date,Open,High,Low,Close\n2024-01-02,5,7,4,6\n", "fields of one asset"),
    "open quote": (CLEAN.replace(",151.24", ',"151.24'), "opens at line 2"),
    "stray byte": (CLEAN.encode() + b"\xff\n", "UTF-8 in places, but not at line 32"),
    "header alone": ("Date,SPX,0005\n", "no rows under its header"),
    "one price": ("A,B\n10.5,11\n", "One row of prices"),
    "blank": ("\n \n", "empty"),
    "long clash": (
        pd.concat([LONG, LONG[:1].assign(Close=1)]).to_csv(),
        "'SPX' at 2024-01-02 has different values at line 2, line 122",
    ),
    "ticker in two cases": (LONG.to_csv().replace("SPX", "spx", 1), "'spx' and 'SPX'"),
    "repeated key": ('[{"A": 10, "A": 11}]', "repeats the key 'A'"),
    "ragged json": ("[[10.5, 11], [12]]", "List 1 of the JSON has 1 values"),
    "true": ('{"A": [10.5, true, 11]}', "'True' in column 'A'"),
    "cut OR-Library": ("2 2\n10 11 12\n20 21 22\n30 31\n", "9 in all, but the file holds 8"),
    "an asset short": ("2 2\n10 11 12\n20 21 22\n", "9 in all, but the file holds 6"),
    "pickle": (pickle.dumps(PRICES), "pickle"),
    "pickled npy": (npy(np.array([{}, {}])), "pickled objects"),
    "cut npy": (npy(np.ones((3, 2)))[:-1], "promises 48 bytes"),
    "cube": (npy(np.ones((2, 2, 2))), "periods x assets"),
    "xls": (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls file cannot be read"),
    "cut xlsx": (saved(PRICES.to_excel)[:-30], "xlsx file is damaged"),
    "cut parquet": (saved(PRICES.to_parquet)[:-30], "Parquet file cannot be read"),
    "nested parquet": (saved(pd.DataFrame({"A": [[1], [2]]}).to_parquet), "'A' holds lists"),
    "parquet of days": (saved(PRICES.to_period("D").to_parquet), "'Date' holds pandas periods"),
    "parquet of months": (saved(PRICES.to_period("M").to_parquet), "'Date' holds pandas periods"),
    "parquet of an unknown type": (parquet_of_type("acme.cents"), "'A' has the type acme.cents"),
}


@pytest.mark.parametrize("case", WRONG)
def test_the_cause_is_named(case):
    data, message = WRONG[case]
    with pytest.raises(InputError, match=message):
        read(data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"benchmark": "SPY"}, "Did you mean 'SPX'"),
        ({"values": "returns"}, "If they are prices"),
        ({"values": "prices", "unit": "percent"}, "Prices have no percent signs"),
        ({"encoding": "zlib"}, "not a known encoding"),
        ({"header_row": 99}, "past the end"),
        ({"value_column": "SPX"}, "needs a long table"),
    ],
)
def test_options_that_do_not_fit(options, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, **options)


def test_names_that_differ_only_in_case_are_told_apart():
    text = "Spx,SPX\n8,10.0\n10,15.0\n"
    assert read(text, benchmark="Spx", values="prices")[0].benchmark.tolist() == [0.25]
    with pytest.raises(InputError, match="fits several names"):
        read(text, benchmark="spx")


def test_prices_rebased_to_one_are_not_taken_for_gross_returns():
    walk = np.exp(np.random.default_rng(0).normal(0, 0.01, (250, 5)).cumsum(0))
    assert read(npy(walk))[1].detected.values == "prices"
