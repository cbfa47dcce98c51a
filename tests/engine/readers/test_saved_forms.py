"""A table as people really save it gives the market of the clean one."""

import csv
import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.support.files import LONG, PRICES, RETURNS, assert_is_the_table, npy, read, saved

CLEAN = PRICES.to_csv()
HEADER, *LINES = CLEAN.splitlines()
BODY = "\n".join(LINES) + "\n"
FIELDS = pd.concat(
    {"Close": PRICES, "High": PRICES + 1, "Volume": (PRICES * 99).round()},
    axis=1,
    names=["Price", "Ticker"],
)
ADJUSTED = pd.concat({"Close": PRICES + 5, "Adj Close": PRICES}, axis=1)


def spelled(number_format, frame=PRICES, **options):
    return frame.map(number_format).to_csv(**options)


def dated(spell, **options):
    return PRICES.set_axis(pd.Index(map(spell, PRICES.index), name="Date")).to_csv(**options)


def grouped(thousands, mark):
    return lambda x: f"{x:,.2f}".translate({ord(","): thousands, ord("."): mark})


def workbook(change=lambda book: None, frame=PRICES):
    book = openpyxl.Workbook()
    book.active.append(["Date", *frame.columns])
    for day, *row in frame.itertuples():
        book.active.append([day.to_pydatetime(), *row])
    change(book)
    return saved(book.save)


def padded_ticker(book):
    book.active["E1"] = 5
    book.active["E1"].number_format = "0000"


def notes_first(book):
    book.create_sheet("Notes", 0).append(["Exported in", 2024])


def titled(book):
    book.active.insert_rows(1, 3)
    book.active.insert_cols(1, 2)
    book.active["A1"] = "Closing prices"


def number_as_text(book):
    book.active["B3"] = f"{book.active['B3'].value:,.2f}"


FORMS = {
    "clean": (CLEAN, {"delimiter": "comma", "encoding": "utf-8", "date_column": "Date"}),
    "utf-8 mark": (CLEAN.encode("utf-8-sig"), {"encoding": "utf-8-sig"}),
    "unicode text": (PRICES.to_csv(sep="\t").encode("utf-16"), {"encoding": "utf-16"}),
    "utf-16 unmarked": (CLEAN.encode("utf-16-be"), {"encoding": "utf-16-be"}),
    "utf-32": (CLEAN.encode("utf-32"), {"encoding": "utf-32"}),
    "windows-1252": (CLEAN.encode("cp1252"), {"encoding": "cp1252"}),
    "decomposed accent": (CLEAN.replace("é", "e\u0301"), {}),
    "crlf": (CLEAN.replace("\n", "\r\n") + "\x1a", {}),
    "cr": (CLEAN.replace("\n", "\r").rstrip(), {}),
    "pipes": (PRICES.to_csv(sep="|"), {"delimiter": "pipe"}),
    "aligned with spaces": (PRICES.reset_index().to_string(index=False), {"delimiter": "space"}),
    "sep line": ("sep=;\n" + PRICES.to_csv(sep=";"), {"delimiter": "semicolon"}),
    "decimal commas": (PRICES.to_csv(sep=";", decimal=","), {"decimal": "comma"}),
    "quoted decimal commas": (PRICES.to_csv(decimal=","), {"decimal": "comma"}),
    "1,234.50": (spelled(grouped(",", ".")), {"decimal": "point"}),
    "1.234,50": (spelled(grouped(".", ","), sep=";"), {"decimal": "comma"}),
    "1 234,50": (spelled(grouped("\u202f", ","), sep=";"), {}),
    "1'234.50": (spelled(grouped("'", "."), sep=";"), {}),
    "dollars": (spelled("${:,.2f}".format), {}),
    "euros": (spelled(lambda x: grouped(".", ",")(x) + " €", sep="\t"), {}),
    "all quoted": (PRICES.to_csv(quoting=csv.QUOTE_ALL), {}),
    "guarded ticker": (CLEAN.replace("0005", '="0005"'), {}),
    "stray spaces": (CLEAN.replace(",", " ,\u00a0"), {}),
    "newest first": (PRICES[::-1].to_csv(), {"row_order": "newest_first"}),
    "shuffled": (PRICES.sample(frac=1, random_state=0).to_csv(), {"row_order": "unsorted"}),
    "title": ("Prices, daily, in USD\n\n" + CLEAN, {"header_row": 3, "skipped_rows": [1]}),
    "metadata": ("2024-03-01\nRows,30\nFrom,2024-01-02\n" + CLEAN, {"header_row": 4}),
    "units row": (f"{HEADER}\n,USD,CHF,CAD,HKD\n{BODY}", {"skipped_rows": [2]}),
    "footer": (CLEAN + "Average,1,2,3,4\n\nSource: exchange\n", {"skipped_rows": [32, 34]}),
    "comments": ("# a, b, c, d, e\n" + CLEAN.replace("2024-01-09", "# 2, 3\n2024-01-09"), {}),
    "joined files": (CLEAN.replace("2024-02-01", f"\ufeff{HEADER}\n2024-02-01"), {}),
    "empty rows": (CLEAN.replace("\n", "\n,,,,\n  \n"), {}),
    "empty columns": (re.sub(r"(?m)^(.+?),(.+)$", r",\1,,\2,,", CLEAN), {}),
    "pandas row numbers": (PRICES.reset_index().to_csv(), {}),
    "dates last": (PRICES.reset_index().iloc[:, ::-1].to_csv(index=False), {}),
    "unnamed dates": (PRICES.rename_axis(None).to_csv(), {}),
    "R row names": (CLEAN.removeprefix("Date,"), {}),
    "text column": (PRICES.assign(Note="final").to_csv(), {}),
    "assets down the side": (PRICES.T.to_csv(), {"layout": "transposed"}),
    "yfinance": (FIELDS.to_csv(), {"value_column": "Close", "header_row": 2}),
    "yfinance by ticker": (FIELDS.swaplevel(axis=1).sort_index(axis=1).to_csv(), {}),
    "yfinance adjusted": (ADJUSTED.to_csv(), {"value_column": "Adj Close"}),
    "yfinance xlsx": (saved(FIELDS.to_excel), {"value_column": "Close"}),
    "yfinance xlsx by ticker": (saved(FIELDS.swaplevel(axis=1).sort_index(axis=1).to_excel), {}),
    "yfinance parquet": (saved(FIELDS.to_parquet), {"value_column": "Close"}),
    "quantmod": (FIELDS.set_axis([f"{t}.{f}" for f, t in FIELDS], axis=1).to_csv(), {}),
    "long": (LONG.to_csv(index=False), {"layout": "long", "asset_column": "Ticker"}),
    "long shuffled": (LONG.sample(frac=1, random_state=0).to_csv(), {}),
    "long with fields": (LONG.assign(Open=1.5, Volume=7, Currency="USD").to_csv(), {}),
    "long, other words": (LONG.set_axis(["Tag", "Titel", "Kurs"], axis=1).to_csv(index=False), {}),
    "long, a row twice": (pd.concat([LONG, LONG[:1]]).to_csv(index=False), {}),
    "long parquet": (saved(LONG.astype({"Ticker": "category"}).to_parquet), {"layout": "long"}),
    "long xlsx": (saved(LONG.to_excel), {"layout": "long"}),
    "xlsx": (workbook(), {"format": "xlsx", "sheet": "Sheet"}),
    "xlsx 1904": (workbook(lambda book: setattr(book, "epoch", CALENDAR_MAC_1904)), {}),
    "xlsx ISO dates": (workbook(lambda book: setattr(book, "iso_dates", True)), {}),
    "xlsx padded ticker": (workbook(padded_ticker), {}),
    "xlsx later sheet": (workbook(notes_first), {"sheet": "Sheet"}),
    "xlsx title": (workbook(titled), {"header_row": 4}),
    "xlsx number as text": (workbook(number_as_text), {}),
    "parquet": (saved(PRICES.to_parquet), {"format": "parquet"}),
    "parquet unnamed index": (saved(PRICES.rename_axis(None).to_parquet), {}),
    "parquet in Tokyo": (saved(PRICES.tz_localize("Asia/Tokyo").to_parquet), {}),
    "parquet of text": (saved(PRICES.reset_index().astype(str).to_parquet), {}),
    "parquet v2": (saved(LONG.to_parquet, data_page_version="2.0", row_group_size=7), {}),
    "json records": (LONG.to_json(orient="records", date_format="iso"), {"format": "json"}),
    "json lines": (LONG.to_json(orient="records", lines=True, date_format="iso"), {}),
    "json columns": (PRICES.to_json(date_format="iso"), {}),
    "json split": (PRICES.to_json(orient="split", date_format="iso"), {}),
    "json by date": (PRICES.to_json(orient="index", date_format="iso"), {}),
    "json rows": (json.dumps(list(csv.reader(CLEAN.splitlines()))), {}),
}


@pytest.mark.parametrize("form", FORMS)
def test_prices_read_the_same(form):
    data, detected = FORMS[form]
    market, summary = read(data, benchmark=" spx")
    assert_is_the_table(market)
    expected = {"values": "prices", "benchmark": "SPX", **detected}
    assert summary.detected.model_dump(include=set(expected)) == expected


def test_a_clean_file_gets_no_warning():
    assert read(CLEAN, benchmark="SPX")[1].warnings == []


@pytest.mark.parametrize(
    "pattern",
    [
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d.%m.%y",
        "%d/%m/%y",
        "%m/%d/%y",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d-%b-%y",
        "%d%b%Y",
        "%b %d, %Y",
        "%A, %d %B %Y",
        "%Y年%m月%d日",
        "%m/%d/%Y 4:00 PM",
        "%Y-%m-%d 00:00:00+09:00",
        "%Y-%m-%dT23:30:00.000-0500",
    ],
)
def test_date_spellings(pattern):
    assert_is_the_table(read(dated(lambda day: day.strftime(pattern)), benchmark="SPX")[0])


@pytest.mark.parametrize("name", ["Date", "", "Handelstag"])
def test_serial_days_are_dates_and_not_an_asset(name):
    text = dated(lambda day: (day - pd.Timestamp("1899-12-30")).days).replace("Date", name)
    assert_is_the_table(read(text, benchmark="SPX")[0])


@pytest.mark.parametrize("scale", [1, 1000, 10**9])
def test_seconds_since_1970(scale):
    assert_is_the_table(read(dated(lambda day: int(day.timestamp()) * scale), benchmark="SPX")[0])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["Jan-24", "Feb-24"], "2024-02-01"),
        (["202401", "202402"], "2024-02-01"),
        (["2023Q4", "2024Q2"], "2024-04-01"),
        (["2. März 2024", "3. Mai 2024"], "2024-05-03"),
        (["2024-01-02 09:30-05:00", "2024-01-02 10:30-05:00"], "2024-01-02T15:30:00"),
    ],
)
def test_other_calendars(cells, expected):
    assert read(f"date,A\n{cells[0]},10.5\n{cells[1]},11\n")[0].dates == (expected,)


def percent_cells(book):
    for row in book.active["B2:E30"]:
        for cell in row:
            cell.number_format = "0.00%"


@pytest.mark.parametrize(
    ("data", "unit"),
    [
        (RETURNS.to_csv(), "fraction"),
        (PRICES.pct_change().round(6).to_csv(), "fraction"),
        (spelled("{:.5E}".format, RETURNS), "fraction"),
        (spelled(lambda x: f"({-x:f})" if x < 0 else f"{x:f}", RETURNS), "fraction"),
        (spelled(lambda x: f"{-x:f}-" if x < 0 else f"+{x:f}", RETURNS), "fraction"),
        (spelled(lambda x: f"{x:f}".replace("-", "\u2212"), RETURNS), "fraction"),
        (spelled("{:.4%}".format, RETURNS), "percent"),
        (spelled(lambda x: f"{100 * x:.4f} %".replace(".", ","), RETURNS, sep=";"), "percent"),
        (workbook(percent_cells, RETURNS), "percent"),
    ],
    ids=range(9),
)
def test_returns_read_the_same(data, unit):
    market, summary = read(data, benchmark="SPX")
    assert_is_the_table(market, RETURNS)
    assert (summary.detected.values, summary.detected.unit) == ("returns", unit)


@pytest.mark.parametrize(
    "text",
    [
        PRICES.to_csv(index=False),
        "Prices\n" + PRICES.to_csv(index=False) + "Source: exchange\n",
        "# " + PRICES.to_csv(index=False),
        PRICES.reset_index(drop=True).to_csv(),
        PRICES.set_axis(pd.RangeIndex(1, 31, name="Week")).to_csv(),
        PRICES.set_axis([f"W{week}" for week in range(30)]).to_csv(),
    ],
    ids=range(6),
)
def test_tables_without_dates(text):
    assert_is_the_table(read(text, benchmark="SPX")[0], dated=False)


@pytest.mark.parametrize(
    "names", [["7203", "6758"], ["NA", "NULL"], ["LOW", "OPEN"], ["DAY", "T"], ["ID", "MAX"]]
)
def test_tickers_that_look_like_something_else(names):
    frame = PRICES.iloc[:, :2].set_axis(names, axis=1)
    assert list(read(frame.to_csv())[0].assets) == names
    long = frame.reset_index().melt("Date", var_name="symbol")
    assert list(read(long.to_csv(index=False))[0].assets) == names


@pytest.mark.parametrize(
    "data",
    [
        BODY,
        npy(PRICES.to_numpy()),
        npy(np.asfortranarray(PRICES.to_numpy(), ">f8")),
        json.dumps(PRICES.to_numpy().tolist()),
    ],
    ids=range(4),
)
def test_columns_without_names_are_numbered(data):
    market, _ = read(data, benchmark="S1")
    assert market.assets == ("S2", "S3", "S4")
    np.testing.assert_array_equal(market.returns, read(CLEAN, benchmark="SPX")[0].returns)


def test_parquet_decimals():
    prices = pa.array(["10.00", "12.50"]).cast(pa.decimal128(9, 2))
    data = saved(lambda file: pq.write_table(pa.table({"A": prices}), file))
    assert read(data)[0].returns.tolist() == [[0.25]]


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_a_file_of_many_blocks(monkeypatch, quoting):
    monkeypatch.setattr("trackfolio.readers.cells.BLOCK_CELLS", 17)
    monkeypatch.setattr("trackfolio.readers.text.BLOCK_CHARACTERS", 200)
    frame = PRICES.assign(Note=["two\nlines", *["one"] * 2] * 10)
    assert_is_the_table(read(frame.to_csv(quoting=quoting), benchmark="SPX")[0])
    assert_is_the_table(read(LONG.to_csv(quoting=quoting), benchmark="SPX")[0])


@pytest.mark.parametrize(
    ("number", "assets"), [(1, 31), (2, 85), (3, 89), (4, 98), (5, 225), (6, 457), (7, 1319)]
)
def test_or_library(shared, number, assets):
    data = (shared / f"data/orlib/indtrack{number}.txt").read_bytes()
    market, summary = read(data, return_type="log")
    expected = np.diff(np.log(np.array(data.split()[2:], float).reshape(-1, 291).T), axis=0)
    assert market.assets == tuple(f"S{i}" for i in range(1, assets + 1))
    np.testing.assert_allclose(np.c_[market.benchmark, market.returns], expected, atol=1e-14)
    assert any("1318" in warning for warning in summary.warnings) == (number == 7)


def test_sp500_returns(shared):
    path = shared / "data/sp500_2010_returns.csv"
    market, _ = read(path.read_bytes(), benchmark="SP500")
    expected = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 388))
    np.testing.assert_array_equal(np.c_[market.benchmark, market.returns], expected)
