"""Files that invite a wrong reading."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.support.files import FILES, PRICES, RETURNS, assert_is_the_table, bars, read, saved
from trackfolio.data.checks import data_warnings
from trackfolio.data.errors import InputError
from trackfolio.readers import read_market

DAYS_SINCE_1970 = (PRICES.index - pd.Timestamp("1970-01-01")).days


@pytest.mark.parametrize("name", ["Date", "Päivä"])
@pytest.mark.parametrize(
    "numbers",
    [
        DAYS_SINCE_1970,
        DAYS_SINCE_1970 + 3653,
        DAYS_SINCE_1970 + 719_529,
        [day.toordinal() for day in PRICES.index],
        DAYS_SINCE_1970 + 2_440_588,
        DAYS_SINCE_1970 * 86_400_000,
    ],
    ids=["unix", "sas", "matlab", "ordinal", "julian", "milliseconds"],
)
def test_counts_from_any_epoch_are_the_right_dates(numbers, name):
    market, summary = read(PRICES.set_axis(pd.Index(numbers, name=name)).to_csv(), benchmark="SPX")
    assert_is_the_table(market)
    assert summary.warnings == []


def test_an_epoch_that_the_calendar_does_not_show_gets_a_warning():
    text = PRICES.set_axis(pd.RangeIndex(19_724, 19_754, name="Date")).to_csv()
    assert "set `date_epoch` to excel or sas" in read(text)[1].warnings[0]
    assert read(text, date_epoch="sas")[1].start == "2014-01-02"


def test_serials_in_a_1904_workbook():
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    book.active.append(["Date", *PRICES.columns])
    for day, *row in PRICES.itertuples():
        book.active.append([(day - pd.Timestamp("1904-01-01")).days, *row])
    assert_is_the_table(read(saved(book.save), benchmark="SPX")[0])


def test_the_dates_once_more_as_numbers_are_no_asset():
    text = PRICES.assign(Tag=PRICES.index.strftime("%Y%m%d")).to_csv()
    assert_is_the_table(read(text, benchmark="SPX")[0])


@pytest.mark.parametrize("rows", [3, 30])
@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [3, 0, 1, 2], [3, 2, 1, 0, 4]])
def test_bars_in_any_language_are_one_security(order, rows):
    names = ["始値", "高値", "安値", "終値", "出来高"]
    text = bars(PRICES.SPX).set_axis(names, axis=1).iloc[:rows, order].to_csv()
    with pytest.raises(InputError, match="fields of one asset"):
        read(text)
    market, _ = read({"SPX.csv": text, "a.csv": PRICES.NA[:rows].to_csv()}, benchmark="SPX")
    np.testing.assert_allclose(market.benchmark, PRICES.SPX[:rows].pct_change()[1:])


def test_assets_at_like_prices_are_not_taken_for_bars():
    rng = np.random.default_rng(0)
    for _ in range(15):
        walks = np.array([100, 103, 97, 100]) * np.exp(rng.normal(0, 0.004, (30, 4)).cumsum(0))
        frame = pd.DataFrame(walks, PRICES.index, ["Alpha", "Bravo", "Coda", "Delta"])
        assert len(read(frame.to_csv())[0].assets) == 4


def test_two_prices_of_one_security_are_one_asset():
    market, summary = read(pd.DataFrame({"Close": PRICES.NA + 9, "Adj Close": PRICES.NA}).to_csv())
    assert market.assets == ("Adj Close",)
    assert "only 'Adj Close' was read" in summary.warnings[0]


@pytest.mark.parametrize("code", ["-99.99", "-999", "-66.0", "-88", "B", "C", ".A"])
def test_codes_for_missing_values_are_gaps(code):
    text = f"PERMNO,date,RET\n1,20240102,{code}\n1,20240103,0.01\n2,20240102,-0.02\n2,20240103,0\n"
    np.testing.assert_array_equal(
        read(text, missing="keep")[0].returns, [[np.nan, -0.02], [0.01, 0]]
    )


CRSP = """PERMNO,date,TICKER,PRC,RETX,RET,sprtrn
10001,2024/01/02,AAA,100.00,0.00,0.00,0.001
10001,2024/01/03,AAA,-80.80,0.01,0.02,0.002
10002,2024/01/02,BBB,50.00,-0.01,-0.01,0.001
10002,2024/01/03,BBB,51.00,0.02,0.02,0.002
"""


def test_returns_are_preferred_to_unadjusted_prices():
    market, _ = read(CRSP, benchmark="sprtrn")
    assert (market.assets, market.benchmark.tolist()) == (("AAA", "BBB"), [0.001, 0.002])
    assert market.returns.tolist() == [[0, -0.01], [0.02, 0.02]]
    assert read(CRSP.replace(",RET,", ",VOL,"))[0].returns[1].tolist() == [0.01, 0.02]
    market, _ = read(CRSP, value_column="PRC")
    assert market.returns[0, 0] == pytest.approx(-0.192)
    assert "not adjusted" in data_warnings(market)[0]


@pytest.mark.parametrize("later", ["NEW", "BBB", ""])
def test_a_security_keeps_its_history_when_its_ticker_changes(later):
    market, _ = read(CRSP.replace("03,AAA", f"03,{later}"))
    assert (market.assets, market.returns[:, 0].tolist()) == (("10001", "10002"), [0, 0.02])


def test_share_classes_of_one_company_stay_apart():
    text = CRSP.replace("PERMNO", "gvkey").replace("10002", "10001")
    assert read(text)[0].assets == ("AAA", "BBB")


def test_each_exchange_stamps_its_own_midnight():
    zones = {
        "SPX": "America/New_York",
        "Nestlé": "Europe/Zurich",
        "NA": "UTC",
        "0005": "Asia/Tokyo",
    }
    rows = [
        f"{day.tz_localize(zones[name])},{name},{price}\n"
        for name in PRICES
        for day, price in PRICES[name].items()
    ]
    assert_is_the_table(read("Date,Ticker,Close\n" + "".join(rows), benchmark="SPX")[0])


def test_a_copied_row_is_read_once():
    assert_is_the_table(read(PRICES.iloc[np.r_[:5, 4:30]].to_csv(), benchmark="SPX")[0])


def test_gross_returns():
    market, summary = read((RETURNS + 1).to_csv(), benchmark="SPX")
    np.testing.assert_allclose(np.c_[market.benchmark, market.returns], RETURNS, atol=1e-15)
    assert summary.detected.unit == "gross"


def test_dates_that_a_spreadsheet_half_converted():
    market, _ = read_market(FILES / "half_swapped_dates.xlsx", benchmark="IDX")
    assert market.dates == ("2024-01-11", "2024-01-12", "2024-01-16", "2024-01-17")


@pytest.mark.parametrize("options", [{}, {"benchmark": "IDX Index"}])
def test_a_header_of_three_rows(options):
    market, _ = read_market(FILES / "bdh_two_fields.xlsx", **options)
    assert market.assets[:2] == ("AAA US Equity", "BBB US Equity")
    np.testing.assert_allclose(market.returns[0, :2], [0.01, 0.02])


def test_details_of_the_file_formats():
    assert read_market(FILES / "dxf14.xlsx")[1].start == "2024-01-02"
    assert read_market(FILES / "escapes.xlsx")[0].assets == ("BRK B", "Q_x0031_")
    assert read_market(FILES / "empty_group.parquet")[1].end == "2024-01-05"
    with pytest.raises(InputError, match="formulas have no saved values"):
        read_market(FILES / "all_formulas__none_cached.xlsx")
    with pytest.raises(InputError, match="checksum"):
        read_market(FILES / "bad_crc.parquet")
