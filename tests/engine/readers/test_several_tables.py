"""Tables in several files, sheets or places of one grid make one dataset."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

from tests.support.files import (
    ASSETS,
    FILES,
    LONG,
    PRICES,
    RETURNS,
    assert_is_the_table,
    bars,
    read,
    saved,
)
from trackfolio.data.checks import data_warnings
from trackfolio.data.errors import InputError
from trackfolio.readers import read_market
from trackfolio.readers.limits import Limits, TooLargeError

STOCKS = PRICES[ASSETS].to_csv()
INDEX = PRICES[["SPX"]].to_csv()
EXACT = (PRICES / PRICES.shift() - 1).iloc[1:]
GERMAN = ["Erster", "Hoch", "Tief", "Schlusskurs", "Stuecke"]


def workbook(**sheets):
    def write(file):
        with pd.ExcelWriter(file) as writer:
            for name, frame in sheets.items():
                frame.to_excel(writer, sheet_name=name)

    return saved(write)


def archive(files):
    def write(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as packed:
            for name, content in files.items():
                packed.writestr(name, content)

    return saved(write)


def side_by_side(header):
    blocks = [PRICES[[name]].reset_index() for name in PRICES]
    return header + pd.concat(blocks, axis=1).to_csv(index=False, header=False)


DOWNLOADS = {f"{name}.csv": bars(PRICES[name]).to_csv() for name in PRICES}
WAYS = {
    "index apart": {"a.csv": STOCKS, "i.csv": INDEX},
    "formats apart": {
        "a.xlsx": saved(PRICES[ASSETS].to_excel),
        "i.gz": gzip.compress(INDEX.encode()),
    },
    "index as a download": {"a.csv": STOCKS, "SPX.csv": bars(PRICES.SPX)[::-1].to_csv(sep=";")},
    "long beside wide": {"a.csv": LONG[LONG.Ticker != "SPX"].to_csv(), "i.csv": INDEX},
    "a file a month": {"1.csv": PRICES[:23].to_csv(), "2.csv": PRICES[22:].to_csv()},
    "downloads": DOWNLOADS,
    "downloads in German": {
        f"{name}.csv": bars(PRICES[name]).set_axis(GERMAN, axis=1)[::-1].to_csv() for name in PRICES
    },
    "download under a word": DOWNLOADS | {"NA.csv": ",Values,,,,\n" + DOWNLOADS["NA.csv"]},
    "closes alone": {f"{name}.csv": PRICES[name].rename("Close").to_csv() for name in PRICES},
    "one foreign word": {f"{name}.txt": PRICES[name].rename("Kurs").to_csv() for name in PRICES},
    "zip": archive({f"d/{n}": t for n, t in DOWNLOADS.items()} | {"README.txt": "", "._a.csv": ""}),
    "index on a sheet": workbook(Stocks=PRICES[ASSETS], Index=PRICES[["SPX"]]),
    "a sheet a ticker": workbook(**{name: bars(PRICES[name]) for name in PRICES}),
    "index underneath": f"Stocks\n{STOCKS}\nIndex\n{INDEX}",
    "pages": f"Page 1\n{PRICES[:9].to_csv()}Page 2\n{PRICES[9:].to_csv()}",
    "index in a column": LONG[LONG.Ticker != "SPX"].join(PRICES.SPX, on="Date").to_csv(),
    "own dates": side_by_side("".join(f"Date,{name}," for name in PRICES)[:-1] + "\n"),
    "own dates under tickers": side_by_side(",,".join(PRICES) + "\n" + "Date,PX_LAST," * 4 + "\n"),
}


@pytest.mark.parametrize("way", WAYS)
def test_they_read_as_the_one_table(way):
    market, summary = read(WAYS[way], benchmark="spx")
    assert_is_the_table(market)
    assert not any(each.unmatched for each in summary.joined)
    assert data_warnings(market) == [] or way == "index underneath"


def test_paths_and_folders(tmp_path):
    for name, text in DOWNLOADS.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "notes.md").write_text("Prices")
    assert_is_the_table(read_market(tmp_path, benchmark="SPX")[0])
    assert_is_the_table(read_market(*map(str, tmp_path.glob("*.csv")), benchmark="SPX")[0])
    with pytest.raises(InputError, match="`benchmrk`"):
        read_market(tmp_path, benchmrk="SPX")


def test_an_old_workbook_that_counts_from_1904():
    market, summary = read_market(FILES / "two_sheets_1904.xls", benchmark="IDX")
    assert (market.assets, market.dates) == (("AAA", "Nestlé"), ("2024-01-03", "2024-01-04"))
    np.testing.assert_allclose(market.returns, [[0.02, 0], [0, 0.05]])
    np.testing.assert_allclose(market.benchmark, [0.01, 0.02])
    assert summary.detected.format == "xls"


def test_a_terminal_export_with_dates_for_each_security():
    options = {"benchmark": "IDX Index", "missing": "drop_periods"}
    market, _ = read_market(FILES / "bdh_own_dates.xlsx", **options)
    assert market.dates == ("2024-01-03", "2024-01-05")
    np.testing.assert_allclose(market.returns, [[0.01, 0.02], [1 / 101, -0.5 / 51]])


@pytest.mark.parametrize("index", [PRICES, EXACT], ids=["levels", "returns"])
@pytest.mark.parametrize("assets", [PRICES, EXACT], ids=["prices", "returns"])
def test_dates_that_do_not_match_leave_returns_that_cover_the_same_time(assets, index):
    def without(frame, day):
        prices = PRICES.drop(day)
        return prices if frame is PRICES else prices.pct_change().iloc[1:]

    files = {
        "a.csv": without(assets, "2024-01-09")[ASSETS].to_csv(),
        "i.csv": without(index, "2024-01-15")[["SPX"]].to_csv(),
    }
    market, summary = read(files, benchmark="SPX")
    expected = PRICES.drop(["2024-01-09", "2024-01-15"]).pct_change().iloc[1:]
    np.testing.assert_allclose(np.c_[market.benchmark, market.returns], expected, atol=1e-14)
    accounts = [(each.source, each.at) for each in summary.joined]
    assert accounts == [("'a.csv'", ["2024-01-15"]), ("'i.csv'", ["2024-01-09"])]
    assert "left out: 2024-01-09, 2024-01-15" in data_warnings(market)[0]
    assert data_warnings(market.window(10, None)) == []


def test_weekly_returns_beside_a_daily_index():
    weekly = PRICES[3::5].pct_change().iloc[1:]
    market, _ = read({"a.csv": weekly[ASSETS].to_csv(), "i.csv": INDEX}, benchmark="SPX")
    np.testing.assert_allclose(market.benchmark, weekly.SPX[1:])


def test_returns_in_per_cent_beside_index_levels():
    files = {"a.csv": (100 * RETURNS[ASSETS]).to_csv(), "i.csv": INDEX}
    market, _ = read(files, benchmark="SPX", unit="percent")
    np.testing.assert_allclose(np.c_[market.benchmark, market.returns], EXACT, atol=1e-6)


def test_a_late_listing_is_a_gap_and_does_not_shorten_the_rest():
    files = DOWNLOADS | {"NA.csv": bars(PRICES.NA)[5:].to_csv()}
    with pytest.raises(InputError, match="'NA' has no value at 2024-01-02"):
        read(files, benchmark="SPX")
    assert read(files, benchmark="SPX", missing="keep")[0].periods == 29


def test_the_sheet_asked_for_still_finds_its_benchmark():
    book = workbook(Volumes=PRICES[ASSETS] * 9 + 1, Prices=PRICES[ASSETS], Index=PRICES[["SPX"]])
    with pytest.raises(InputError, match=r"Set `sheet` .* 'Volumes', 'Prices'"):
        read(book, benchmark="SPX")
    assert_is_the_table(read(book, benchmark="SPX", sheet="Prices")[0])


STACKED = """This file was made from the 202312 database, which holds
returns in per cent. Missing data are marked -99.99 or -999.

  Value Weighted -- Monthly
,Food ,Beer ,Mkt
202301,   1.00, -99.99,   2.00
202302,  -2.00,   1.50,  -1.00
202303,   3.00,   0.50,   1.00

  Equal Weighted -- Monthly
,Food ,Beer ,Mkt
202301,   1.10, -99.99,   2.20
202302,  -2.20,   1.60,  -1.10
202303,   3.30,   0.60,   1.10

  Equal Weighted -- Annual
,Food ,Beer ,Mkt
  2022,  11.00, -99.99,  20.00
  2023, -12.00,  15.00, -10.00

Copyright 2024
"""


@pytest.mark.parametrize(
    ("table", "food"),
    [(None, [0.01, -0.02, 0.03]), (2, [0.011, -0.022, 0.033]), (3, [0.11, -0.12])],
)
def test_tables_one_under_another_offer_a_choice(table, food):
    options = {"benchmark": "Mkt", "unit": "percent", "missing": "drop_assets", "table": table}
    market, summary = read(STACKED, **options)
    assert market.assets == ("Food",)
    np.testing.assert_allclose(market.returns[:, 0], food)
    offer = "2 ('Equal Weighted -- Monthly' at line 10)"
    assert any(offer in warning for warning in summary.warnings) == (table is None)


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        (
            {"a.csv": STOCKS, "i.csv": PRICES[["SPX"]].to_csv(index=False)},
            {},
            "'i.csv': .*no dates",
        ),
        ({"a.csv": STOCKS, "b.csv": (PRICES + 1).to_csv()}, {}, "'Nestlé' at 2024-01-02 is 152.24"),
        ({"a.csv": STOCKS, "i.csv": INDEX.replace("2024", "2020")}, {}, "no date in common"),
        ({"a.csv": STOCKS, "i.csv": INDEX + "2024-03-01,ten\n"}, {}, "In 'i.csv': 'ten'"),
        ({"a.csv": STOCKS, "i.csv": ""}, {}, "In 'i.csv': The file is empty"),
        (DOWNLOADS, {"value_column": "Adj Close"}, "in none of the tables"),
        (archive({"a.pdf": "%PDF"}), {}, "holds no file like"),
        (STACKED, {"table": 4}, "there is only 1 "),
    ],
    ids=range(8),
)
def test_what_cannot_be_joined_is_refused(files, options, message):
    with pytest.raises(InputError, match=message):
        read(files, benchmark="SPX", **options)


def test_the_limit_on_unpacking_is_for_all_files_together():
    files = {f"{name}.gz": gzip.compress(STOCKS.encode()) for name in "abc"}
    with pytest.raises(TooLargeError, match="UNPACKED_BYTES"):
        read(files, Limits(100, 10_000, 2 * len(STOCKS)))


WEIGHTS = pd.DataFrame(
    {"NESTLÉ": [0.5, 0.25], "NA": [0.5, np.nan], "0005": [np.nan, 0.5], "X": [0, 0.25]},
    PRICES.index[[2, 10]],
)


@pytest.mark.parametrize(
    "text",
    [
        WEIGHTS.to_csv(),
        (100 * WEIGHTS)[::-1].to_csv(),
        WEIGHTS.T.to_csv(),
        WEIGHTS.reset_index()
        .melt("Date", var_name="Ticker", value_name="Weight (%)")
        .dropna()
        .assign(Price=7.5)
        .to_csv(index=False),
    ],
    ids=["wide", "per cent", "transposed", "long"],
)
def test_the_index_weights_by_date(tmp_path, text):
    PRICES.to_csv(tmp_path / "p.csv")
    (tmp_path / "w.csv").write_text(text)
    market, summary = read_market(
        tmp_path / "p.csv", benchmark="SPX", benchmark_weights=tmp_path / "w.csv"
    )
    expected = [[0, 0, 0]] + [[0.5, 0.5, 0]] * 8 + [[0.25, 0, 0.5]] * 20
    assert market.benchmark_weights.tolist() == expected
    assert "25.00% of the index is in members with no data: 'X'" in summary.warnings[-1]


def test_a_real_fund_and_its_weights(shared):
    paths = [shared / f"data/ivv_2021_2022_{name}.csv" for name in ("prices", "weights")]
    market, _ = read_market(paths[0], benchmark_weights=paths[1], benchmark="INDEX", missing="keep")
    expected = pd.read_csv(paths[1], index_col=0).rename(columns={"BRK-B": "BRK B"}).fillna(0)
    np.testing.assert_allclose(market.benchmark_weights, expected[list(market.assets)][1:])
