from datetime import date, datetime, timedelta

import numpy as np
import pytest
from scipy import stats

from trackfolio.data.calendar import infer_periods_per_year
from trackfolio.data.market import Market
from trackfolio.model.metrics import Metrics
from trackfolio.problem.metrics import measure
from trackfolio.synthetic import synthetic_market


def measured(portfolio, benchmark=None, return_type="simple", **options):
    portfolio = np.array(portfolio, float)
    benchmark = None if benchmark is None else np.array(benchmark, float)
    return measure(Market(("A",), portfolio[:, None], benchmark, return_type), portfolio, **options)


def test_hand_worked_figures():
    # e = 0.01, -0.02, 0.04: mean 0.01, variance 0.0009.
    found = measured([0.02, -0.03, 0.07], [0.01, -0.01, 0.03], periods_per_year=4)
    expected = {
        "te": 0.07,
        "o_tot": 0.05,
        "u_tot": 0.02,
        "mae": 0.07 / 3,
        "mse": 0.0007,
        "rmse": 0.0007**0.5,
        "tracking_error_variance": 0.0009,
        "excess_return": 0.01,
        "annualized_tracking_error": 0.06,
        "annualized_excess_return": 0.04,
        "information_ratio": 2 / 3,
        "difference_sharpe_ratio": 1 / 3,
        "beta": 2.5,
        "correlation": 1,
        "loss_frequency": 1 / 3,
        "cvar": 0.02,
        "mean_return": 0.02,
        "volatility": 0.05,
        "certainty_equivalent": 0.02 - 0.00125,
        "certainty_equivalent_difference": 0.01875 - 0.0098,
        "max_drawdown": 0.03,
    }
    assert found.model_dump(include=set(expected)) == pytest.approx(expected)


def test_moments_and_regression_match_scipy():
    market = synthetic_market(5, 200, 3)
    portfolio = market.returns.mean(axis=1)
    found, error = measure(market, portfolio), portfolio - market.benchmark
    line = stats.linregress(market.benchmark, portfolio)
    assert found.difference_skewness == pytest.approx(stats.skew(error))
    assert found.difference_kurtosis == pytest.approx(stats.kurtosis(error, fisher=False))
    assert (found.beta, found.correlation) == pytest.approx((line.slope, line.rvalue))
    assert found.cvar == pytest.approx(-np.sort(error)[:10].mean())


def test_log_and_simple_returns_give_one_drawdown_and_certainty_equivalent():
    simple = np.array([-0.1, 0.5, -0.2, -0.25, 0.1])
    plain, logged = measured(simple), measured(np.log1p(simple), return_type="log")
    assert plain.max_drawdown == pytest.approx(0.4)
    assert logged.max_drawdown == pytest.approx(0.4)
    assert logged.certainty_equivalent == pytest.approx(plain.certainty_equivalent)


@pytest.mark.parametrize(("returns", "drawdown"), [([-0.1, 0.01], 0.1), ([0.1, -1.5, 0.2], 1)])
def test_drawdown_counts_the_first_period_and_stops_at_ruin(returns, drawdown):
    assert measured(returns).max_drawdown == pytest.approx(drawdown)


def test_a_constant_lead_has_no_ratio_of_its_rounding_error():
    benchmark = synthetic_market(3, 50).benchmark
    found = measured(benchmark + 0.001, benchmark, periods_per_year=252)
    assert found.rmse == pytest.approx(0.001)
    assert found.tracking_error_variance == pytest.approx(0, abs=1e-30)
    assert found.information_ratio is found.difference_sharpe_ratio is None
    assert found.difference_skewness is found.difference_kurtosis is None


def test_undefined_figures_are_null():
    alone, once = measured([0.01, 0.02]), measured([0.01], [0.02], periods_per_year=12)
    flat = measured([0.01, 0.02, 0.0], [0.1, 0.1, 0.1])
    assert alone.te is alone.beta is alone.pt_utility is alone.cvar is None
    assert alone.mean_return == pytest.approx(0.015)
    assert once.volatility is once.annualized_tracking_error is once.correlation is None
    assert once.annualized_excess_return == pytest.approx(-0.12)
    assert flat.beta is flat.correlation is flat.annualized_excess_return is None
    assert measured([900.0, 1.0], return_type="log").certainty_equivalent is None


def days(step, count, start=date(2024, 1, 1)):
    return [start + timedelta(step * number) for number in range(count)]


WEEKDAYS = [day for day in days(1, 40) if day.weekday() < 5]
HOURS = [datetime(d.year, d.month, d.day, hour) for d in WEEKDAYS for hour in range(10, 16)]


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        (WEEKDAYS, 252),
        (WEEKDAYS[4:6], 252),
        (days(1, 40), 365),
        (days(7, 30), 52),
        ([date(2023, month, 28) for month in range(1, 13)], 12),
        (days(91, 9), 4),
        (days(365, 5), 1),
        (days(10, 9), 36.525),
        (HOURS[2:-3], 6 * 252),
        (WEEKDAYS[:1], None),
        ([], None),
    ],
)
def test_periods_a_year_follow_the_dates(dates, expected):
    assert infer_periods_per_year([day.isoformat() for day in dates]) == pytest.approx(expected)


def test_every_metric_states_its_unit():
    assert [n for n, f in Metrics.model_fields.items() if "Unit:" not in f.description] == []
