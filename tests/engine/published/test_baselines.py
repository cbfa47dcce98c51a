import numpy as np
import pytest
from scipy.optimize import minimize

from tests.support.methods import solved
from trackfolio.synthetic import synthetic_market

MARKET = synthetic_market(15, 200, 1)
COVARIANCE = np.cov(MARKET.returns.T)


def test_equal_weight_fills_up_to_the_bounds():
    market = MARKET.subset(MARKET.assets[:5])
    a, b, c, *_ = market.assets
    limits = {"exclude": [a], "max_weight": {b: 0.1}, "min_weight": {c: 0.4}}
    weights = solved(market, {"type": "equal_weight"}, constraints=limits)[1]
    assert weights == pytest.approx([0, 0.1, 0.4, 0.25, 0.25])


@pytest.mark.parametrize("bounds", [(0, 1), (0, 0.12), (-0.3, 0.3)])
@pytest.mark.parametrize(
    ("solver", "reward"),
    [
        ({"type": "most_diversified"}, np.sqrt(np.diag(COVARIANCE))),
        ({"type": "max_sharpe", "risk_free_rate": -0.001}, MARKET.returns.mean(axis=0) + 0.001),
    ],
)
def test_ratios_match_scipy(solver, reward, bounds):
    best = minimize(
        lambda w: -reward @ w / np.sqrt(w @ COVARIANCE @ w),
        np.full(15, 1 / 15),
        bounds=[bounds] * 15,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-15,
    )
    limits = {"max_weight": float(bounds[1]), "allow_short": bounds[0] < 0}
    result, weights = solved(MARKET, solver, constraints=limits)
    assert weights == pytest.approx(best.x, abs=1e-5)
    assert (result.stop_reason, result.warnings) == ("converged", [])


def test_a_negative_sharpe_ratio_is_flagged():
    result, _ = solved(MARKET, {"type": "max_sharpe", "risk_free_rate": 0.5})
    assert "negative" in result.warnings[0]


def test_risk_parity_equalises_contributions():
    weights = solved(MARKET, {"type": "risk_parity"})[1]
    risks = weights * (COVARIANCE @ weights)
    assert risks / risks.sum() == pytest.approx([1 / 15] * 15)


def test_risk_parity_under_a_cap_equalises_the_rest():
    weights = solved(MARKET, {"type": "risk_parity"}, constraints={"max_weight": 0.072})[1]
    risks, capped = weights * (COVARIANCE @ weights), weights > 0.072 - 1e-9
    assert 0 < capped.sum() < 14
    assert risks[~capped] == pytest.approx(risks[~capped].mean(), rel=1e-6)
    assert (risks[capped] < risks[~capped].min()).all()


def test_a_baseline_in_whole_lots_stays_the_baseline():
    lots = {"budget": 1e6, "prices": {name: 20.0 + i for i, name in enumerate(MARKET.assets)}}
    weights = solved(MARKET, {"type": "equal_weight"}, lots=lots)[1]
    assert weights == pytest.approx([1 / 15] * 15, abs=1e-4)
