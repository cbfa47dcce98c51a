import numpy as np
import pytest

from tests.support.files import read
from trackfolio.data.errors import InputError

NAN = np.nan


def table(a, b=(10, 20, 40, 80), index=(100, 110, 121, 133.1)):
    rows = zip(range(2, 6), index, a, b, strict=True)
    return "Date,I,A,B\n" + "".join("2024-01-0{},{},{},{}\n".format(*row) for row in rows)


def prices(text, **options):
    return read(text, benchmark="I", values="prices", **options)


HOLE = table([8, "", 12, 15])
LISTINGS = table(["", 10, 12, 15], [10, 20, 40, ""])


@pytest.mark.parametrize("gap", ["", " ", "#N/A", "#N/A N/A", "null", "NaN", "NA", "-", "#DIV/0!"])
def test_a_gap_is_refused_by_asset_and_date(gap):
    with pytest.raises(InputError, match=r"'A' has no value at 2024-01-03\. Set `missing`"):
        prices(table([8, gap, 12, 15]))


@pytest.mark.parametrize(
    ("missing", "returns", "action"),
    [
        ("carry_forward", [0, 0.5, 0.25], "carried_forward"),
        ("interpolate", [0.25, 0.2, 0.25], "interpolated"),
        ("keep", [NAN, NAN, 0.25], "kept"),
    ],
)
def test_filling_or_keeping_prices(missing, returns, action):
    market, summary = prices(HOLE, missing=missing)
    np.testing.assert_allclose(market.returns[:, 0], returns)
    assert [repair.model_dump() for repair in summary.repairs] == [
        {"action": action, "asset": "A", "count": 1, "at": ["2024-01-03"]}
    ]
    assert summary.gaps == np.isnan(returns).sum()


def test_dropping_assets():
    market, summary = prices(HOLE, missing="drop_assets")
    assert market.assets == ("B",)
    np.testing.assert_allclose(market.benchmark, 0.1)
    assert (summary.repairs[0].action, summary.repairs[0].asset) == ("dropped_asset", "A")


def test_a_dropped_price_leaves_a_return_that_spans_the_hole():
    market, summary = prices(HOLE, missing="drop_periods")
    assert market.dates == ("2024-01-04", "2024-01-05")
    assert market.returns.tolist() == [[0.5, 3], [0.25, 1]]
    np.testing.assert_allclose(market.benchmark, [0.21, 0.1])
    assert summary.repairs[0].at == ["2024-01-03"]


@pytest.mark.parametrize(("missing", "filled"), [("carry_forward", 0), ("interpolate", -0.01)])
def test_filling_returns(missing, filled):
    market, _ = read("A,B\n0.01,0.02\n,0.01\n-0.03,0\n", missing=missing)
    np.testing.assert_allclose(market.returns[:, 0], [0.01, filled, -0.03])


def test_late_listings_and_delistings_are_kept_for_a_backtest():
    market, _ = prices(LISTINGS, missing="keep")
    np.testing.assert_allclose(market.returns, [[NAN, 1], [0.2, 1], [0.25, NAN]])


def test_holes_are_filled_while_edges_are_kept():
    market, _ = prices(
        table(["", 10, "", 15], [10, 20, 40, ""]), missing="carry_forward", missing_edges="keep"
    )
    np.testing.assert_allclose(market.returns, [[NAN, 1], [0, 1], [0.5, NAN]])


def test_edges_can_be_trimmed_to_the_common_span():
    market, _ = prices(LISTINGS, missing_edges="drop_periods")
    assert market.dates == ("2024-01-04",)


@pytest.mark.parametrize("missing", ["carry_forward", "interpolate"])
def test_nothing_is_filled_from_the_future(missing):
    with pytest.raises(InputError, match=r"'A' has no value at 2024-01-02.*`missing_edges`"):
        prices(LISTINGS, missing=missing)


@pytest.mark.parametrize("missing", ["keep", "drop_assets"])
def test_the_benchmark_must_be_whole(missing):
    with pytest.raises(InputError, match="benchmark 'I' has no value at 2024-01-04"):
        prices(table([8, 9, 10, 11], index=[100, 101, "", 103]), missing=missing)


def test_dropping_everything_is_refused():
    with pytest.raises(InputError, match="leaves none"):
        prices(LISTINGS, missing="drop_assets")


def test_a_row_absent_from_a_long_table_is_a_gap():
    text = "date,ticker,price\n2024-01-02,A,8\n2024-01-02,B,9\n2024-01-03,A,10\n"
    with pytest.raises(InputError, match="'B' has no value at 2024-01-03"):
        read(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (table([8, 9, 10, 11]).replace("01-04", "01-03"), "repeated, and each row was kept"),
        (table([8, 8, 8, 8]), "'A' is unchanged in all 3 periods"),
        (table([80, 82, 41, 42], [8, 9, 10, 11]), "'A' at 2024-01-04 (-50%)"),
        (HOLE, "'A' resumed after a gap"),
        (table([8, 9, 10, 11]).replace(",9,20", ",9"), "too few cells, first at line 3"),
    ],
)
def test_warnings(text, warning):
    assert warning in " ".join(prices(text, missing="keep")[1].warnings)


@pytest.mark.parametrize("return_type", ["simple", "log"])
def test_a_perfect_tracker_stays_perfect_when_the_index_is_shut(return_type):
    levels = np.array([100, 101, 111, 108, 109])
    to_returns = np.log if return_type == "log" else lambda growth: growth - 1
    asset = to_returns(levels[1:] / levels[:-1])
    index = [asset[0], "", to_returns(108 / 101), asset[3]]
    options = {"missing": "drop_periods", "return_type": return_type}
    market, _ = read(table(asset, -asset, index), benchmark="I", **options)
    np.testing.assert_allclose(market.returns[:, 0], market.benchmark)


def test_gaps_outside_the_span_do_not_count():
    market, summary = prices(LISTINGS, start="2024-01-04", end="2024-01-04")
    assert (market.returns.tolist(), summary.repairs) == ([[pytest.approx(0.2), 1]], [])
    with pytest.raises(InputError, match="runs from 2024-01-02 to 2024-01-05"):
        prices(LISTINGS, start="2024-02-01")


@pytest.mark.parametrize("missing", ["carry_forward", "drop_periods"])
def test_the_first_period_of_a_span_starts_from_the_last_price_before_it(missing):
    assert prices(HOLE, start="2024-01-04", missing=missing)[0].returns[:, 0].tolist() == [
        0.5,
        0.25,
    ]


def test_a_hole_is_filled_from_a_row_that_is_then_dropped():
    text = table([8, "", 10, 15], ["", 20, 40, 80])
    market, _ = prices(text, missing="carry_forward", missing_edges="drop_periods")
    assert market.returns.tolist() == [[0.25, 1], [0.5, 1]]


def test_the_market_knows_which_prices_were_filled():
    market, _ = prices(HOLE, missing="carry_forward")
    assert market.filled.tolist() == [[True, False], [False, False], [False, False]]
