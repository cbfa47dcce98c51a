import numpy as np
import pytest

from trackfolio import InputError, Model, build_market, solve
from trackfolio.synthetic import synthetic_market

MARKET = synthetic_market(6, 40, 1)


@pytest.mark.parametrize("holdout", [10, 0.25])
def test_it_fits_on_the_first_part_and_reports_both(holdout):
    result, alone = solve(MARKET, Model(holdout=holdout)), solve(MARKET.window(0, 30), Model())
    assert (result.weights, result.metrics) == (alone.weights, alone.metrics)
    error = MARKET.returns @ [result.weights.get(n, 0) for n in MARKET.assets] - MARKET.benchmark
    assert result.holdout.periods == 10
    assert result.holdout.objective == pytest.approx(np.abs(error[30:]).sum())
    assert result.holdout.metrics.rmse == pytest.approx(np.sqrt(np.mean(error[30:] ** 2)))


@pytest.mark.parametrize(("priced_at", "mean"), [("start", (2 / 3) / 2), ("end", 0.5 / 2)])
def test_a_portfolio_that_is_bought_and_held_goes_on_drifting(priced_at, mean):
    market = build_market(returns=[[1.0, 0], [0, 0], [1.0, 0], [0, 0]], benchmark=[0] * 4)
    held = {"return_model": "buy_and_hold", "priced_at": priced_at}
    result = solve(market, Model(holdout=2, solver={"type": "equal_weight"}, **held))
    assert result.holdout.metrics.mean_return == pytest.approx(mean)


@pytest.mark.parametrize("holdout", [1, 39, 400, 0.001])
def test_each_part_needs_two_periods(holdout):
    with pytest.raises(InputError, match="each part needs at least 2"):
        solve(MARKET, Model(holdout=holdout))
