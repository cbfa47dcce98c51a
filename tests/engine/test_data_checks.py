"""The checks that every market gets, and what travels on one."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from trackfolio.constraints import Constraints
from trackfolio.data.calendar import infer_periods_per_year
from trackfolio.data.checks import data_warnings
from trackfolio.data.encoding import Decoder, decode_market, encode_market
from trackfolio.data.errors import InputError
from trackfolio.data.market import Market, Note, build_market
from trackfolio.data.source import DatasetRef, InlineData
from trackfolio.solving.advice import percent_warnings

DAYS = [str(day) for day in np.busday_offset("2024-01-01", np.arange(121))]
NAMES = ["A", "B", "C", "D"]


def clean_prices():
    rng = np.random.default_rng(3)
    moves = rng.normal(0, 0.008, (121, 1)) + rng.normal(0, 0.008, (121, 4))
    return 100 * np.exp(moves.cumsum(axis=0))


INDEX = clean_prices().mean(axis=1)


def market_of(prices, benchmark=INDEX, **more):
    return build_market(assets=NAMES, prices=prices, benchmark=benchmark, dates=DAYS, **more)


def rescaled(factor, rows=slice(60, None)):
    prices = clean_prices()
    prices[rows, 1] *= factor
    return prices


def test_clean_data_and_no_data_get_no_warning():
    assert data_warnings(market_of(clean_prices())) == []
    assert data_warnings(Market(("A",), np.zeros((0, 1)))) == []


@pytest.mark.parametrize("return_type", ["simple", "log"])
@pytest.mark.parametrize(
    ("prices", "words"),
    [
        *[(rescaled(factor), "size of a split") for factor in (2 / 3, 1 / 2, 1 / 3, 1 / 7, 2, 12)],
        (rescaled(100), "factor of 100"),
        (rescaled(0.01), "factor of 100"),
        (rescaled(1.7, 60), "next period undoes"),
    ],
)
def test_a_jump_is_named_once(prices, words, return_type):
    (warning,) = data_warnings(market_of(prices, return_type=return_type))
    assert words in warning
    assert f": 'B' at {DAYS[60]}" in warning


def test_a_crash_is_no_split():
    not_round = rescaled(0.58)
    with_aftershocks = rescaled(0.5)
    with_aftershocks[61:66, 1] *= [0.8, 0.95, 0.85, 1.1, 0.9]
    for prices in (not_round, with_aftershocks):
        assert data_warnings(market_of(prices)) == []
    everything = np.where(np.arange(121) < 60, 1, 0.62)
    assert data_warnings(market_of(clean_prices() * everything[:, None], INDEX * everything)) == []


def test_levels_given_as_returns():
    (warning,) = data_warnings(build_market(returns=[[100, 50], [101, 51]], benchmark=[0.1, 0]))
    assert "'S1', 'S2' look like prices" in warning
    returns = market_of(clean_prices()).returns
    (warning,) = data_warnings(build_market(returns=returns, benchmark=INDEX[1:]))
    assert "'benchmark' look like prices or index levels" in warning
    assert "percentages" in data_warnings(build_market(returns=100 * returns, return_type="log"))[0]


def test_a_stale_run_concerns_only_its_asset_and_dates():
    prices = clean_prices()
    prices[95:, 2] = prices[95, 2]
    market = market_of(prices)
    (warning,) = data_warnings(market)
    assert f"'C' is unchanged for the last 25 of 120 periods (since {DAYS[95]})" in warning
    assert data_warnings(market.window(0, 100)) == data_warnings(market.subset(["A", "B"])) == []


def test_held_assets_are_named_first():
    prices = clean_prices()
    prices[50:, 0] = prices[50, 0]
    prices[100:, 3] = prices[100, 3]
    assert "stale: 'A'" in data_warnings(market_of(prices))[0]
    assert "stale: 'D'" in data_warnings(market_of(prices), held=["D"])[0]


def test_a_hole_in_the_calendar():
    kept = np.r_[:40, 62:121]
    market = build_market(prices=clean_prices()[kept], dates=[DAYS[row] for row in kept])
    assert f"33 days before {DAYS[62]}" in data_warnings(market)[0]


@pytest.mark.parametrize(("shift", "side"), [(1, "late"), (-1, "early")])
def test_an_index_out_of_step(shift, side):
    market = market_of(clean_prices())
    (warning,) = data_warnings(replace(market, benchmark=np.roll(market.benchmark, shift)))
    assert f"one period {side}" in warning


def test_an_index_in_another_unit():
    market = market_of(clean_prices())
    (warning,) = data_warnings(replace(market, benchmark=market.benchmark / 100))
    assert "in per cent" in warning


def calendar(is_open, days=70):
    every = [date(2024, 1, 1) + timedelta(day) for day in range(days)]
    return [day.isoformat() for day in every if is_open(day)]


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        (calendar(lambda day: day.weekday() < 5 or str(day) in ("2024-01-20", "2024-02-04")), 252),
        (calendar(lambda day: day.weekday() not in (4, 5)), 252),
        (calendar(lambda day: day.weekday() < 6), 302),
        (calendar(lambda day: day.day != 13 and day.month != 2), 365),
        (calendar(lambda day: True, 5), 252),
        (calendar(lambda day: True, 7), 365),
        (
            [f"{day}T{hour:02}:{m:02}" for day in DAYS[:3] for hour in range(9) for m in range(60)],
            252 * 540,
        ),
    ],
)
def test_periods_a_year_follow_the_density_of_the_dates(dates, expected):
    assert infer_periods_per_year(dates) == expected


def test_limits_in_per_cent():
    group = {"name": "energy", "assets": ["A"], "max": 20}
    (warning,) = percent_warnings(Constraints(max_weight=40, max_turnover=20, groups=[group]))
    assert "max_weight is 40, max of the group 'energy' is 20, max_turnover is 20" in warning
    assert "write 40% as 0.4" in warning
    assert percent_warnings(Constraints(max_weight=1, max_turnover=2)) == []
    assert percent_warnings(Constraints(max_weight=1.5, allow_short=True)) == []


SMALL = {"assets": ["A", "B"], "prices": [[8, 9], [9, 9], [8, 10], [9, 11]], "dates": DAYS[:4]}


def test_each_period_takes_the_weights_known_at_its_end():
    by_date = {DAYS[3]: {"B": 0.75, "Z": 0.25}, DAYS[2]: {"A": 0.5, "B": 0.5}, DAYS[9]: {"A": 1}}
    market = InlineData(**SMALL, benchmark_weights=by_date).to_market()
    assert market.benchmark_weights.tolist() == [[0, 0], [0.5, 0.5], [0, 0.75]]
    assert data_warnings(market) == ["Up to 25.00% of the index is in members with no data: 'Z'."]
    assert market.window(1, 3).subset(["B"]).benchmark_weights.tolist() == [[0.5], [0.75]]
    part = DatasetRef(dataset_id="any", assets=["B"], benchmark_weights={DAYS[0]: {"B": 1}})
    assert part.select(market).benchmark_weights.tolist() == [[1]] * 3


def test_weights_beside_prices_lose_their_first_row():
    rows = [[1, 0], [0.5, 0.5], [0.25, 0.75], [0, 1]]
    assert (
        InlineData(**SMALL, benchmark_weights=rows).to_market().benchmark_weights.tolist()
        == rows[1:]
    )


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({DAYS[0]: {"A": 60, "B": 40}}, "sum to 100 at 2024-01-01"),
        ({DAYS[9]: {"A": 1}}, "after the data ends"),
        ({DAYS[0]: {"Z": 1}}, "none of the data's assets"),
        ({"Monday": {"A": 1}}, "write dates as"),
        ({}, "holds no weight"),
        ([[1, 0]], "a weight for each row and asset"),
        ([[1.5, -0.5]] * 4, "'B' is negative"),
    ],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises(InputError, match=message):
        InlineData(**SMALL, benchmark_weights=weights).to_market()


def test_what_a_reader_knows_survives_the_store_and_follows_its_assets_and_dates():
    market = build_market(
        **SMALL, benchmark=[1, 1.01, 1, 1.02], benchmark_weights=[[0.5, 0.25]] * 4
    )
    filled = np.array([[0, 1], [0, 0], [0, 0]], bool)
    market = replace(market, filled=filled, notes=(Note("Of A.", ("A",), (DAYS[3],)),))
    stored = decode_market(Decoder(bytearray(b"".join(encode_market(market).sections))))
    for name in ("returns", "benchmark", "benchmark_weights", "filled"):
        np.testing.assert_array_equal(getattr(stored, name), getattr(market, name))
    of_filling = "Some values were missing, and were filled on reading: 1 of 'B'."
    assert data_warnings(stored) == [of_filling, "Of A."]
    assert data_warnings(stored.window(0, 2)) == data_warnings(stored.subset(["B"])) == [of_filling]
    assert data_warnings(stored.window(1, 3)) == ["Of A."]


def test_a_market_with_no_periods_is_stored():
    stored = decode_market(
        Decoder(bytearray(b"".join(encode_market(Market(("A", "B"), np.zeros((0, 2)))).sections)))
    )
    assert stored.returns.shape == (0, 2)
