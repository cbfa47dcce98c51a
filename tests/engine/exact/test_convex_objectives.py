"""`auto` against scipy, on formulations written here from each objective's definition."""

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

from tests.support.methods import named, solved
from trackfolio.synthetic import synthetic_market

N, T, CAP = 10, 60, 0.16
MARKET = synthetic_market(N, T, 8)
R, B = MARKET.returns, MARKET.benchmark
C, INDEX = np.cov(R.T), np.arange(1, N + 1) / 55


def shrunk():
    """Ledoit and Wolf (2004), lemmas 3.2 to 3.4."""
    centred = R - R.mean(axis=0)
    sample = centred.T @ centred / T
    prior = np.trace(sample) / N * np.eye(N)
    distance = np.sum((sample - prior) ** 2)
    noise = min(sum(np.sum((np.outer(x, x) - sample) ** 2) for x in centred) / T**2, distance)
    return sample + noise / distance * (prior - sample)


def ex_ante(covariance, matrix):
    objective = {"benchmark_weights": named(MARKET, INDEX), "covariance": covariance}
    return {"type": "variance", **objective}, lambda w, e: (w - INDEX) @ matrix @ (w - INDEX)


def auto_value(objective):
    result, _ = solved(MARKET, {}, objective=objective, constraints={"max_weight": CAP})
    assert result.status == "optimal"
    return result.objective


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        (
            {"type": "rms", "loss_aversion": 2.0},
            lambda w, e: np.sqrt(np.mean(np.minimum(e, 2 * e) ** 2)),
        ),
        ({"type": "variance"}, lambda w, e: e.var(ddof=1)),
        ex_ante("sample", C),
        ex_ante("ledoit_wolf", shrunk()),
        ex_ante((2 * C).tolist(), 2 * C),
        (
            {"type": "enhanced", "tradeoff": 0.6, "power": 3.0},
            lambda w, e: 0.6 * np.mean(np.abs(e) ** 3) ** (1 / 3) - 0.4 * e.mean(),
        ),
        (
            {"type": "enhanced", "downside_only": True},
            lambda w, e: (np.sqrt(np.mean(np.minimum(e, 0) ** 2)) - e.mean()) / 2,
        ),
        ({"type": "min_variance"}, lambda w, e: w @ C @ w),
        (
            {"type": "mean_variance", "risk_tolerance": 0.05},
            lambda w, e: w @ C @ w - 0.05 * R.mean(axis=0) @ w,
        ),
    ],
)
def test_smooth_objectives(objective, value):
    start = np.full(N, 1 / N)
    unit = abs(value(start, R @ start - B))
    best = minimize(
        lambda w: value(w, R @ w - B) / unit,
        start,
        bounds=[(0, CAP)] * N,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-14,
    )
    assert auto_value(objective) == pytest.approx(best.fun * unit, rel=1e-5)


@pytest.mark.parametrize(
    ("objective", "on_shortfall", "on_level", "on_excess"),
    [
        ({"type": "absolute"}, 2, None, T),
        ({"type": "downside"}, 1 / T, None, 0),
        ({"type": "worst_case"}, 1e3, 1, 0),
        ({"type": "cvar", "level": 0.87}, 1 / (0.13 * T), 1, 0),
        ({"type": "enhanced", "power": 1.0, "tradeoff": 0.7}, 1.4 / T, None, 0.7 - 0.3),
    ],
)
def test_linear_objectives(objective, on_shortfall, on_level, on_excess):
    # Variables: weights, shortfalls beyond the level, the level. |e| is e plus twice the shortfall.
    best = linprog(
        [*on_excess * (R.mean(axis=0) - B.mean()), *[on_shortfall] * T, on_level or 0],
        A_ub=-np.hstack([R, np.eye(T), np.ones((T, 1))]),
        b_ub=-B,
        A_eq=[[1] * N + [0] * (T + 1)],
        b_eq=[1],
        bounds=[(0, CAP)] * N + [(0, None)] * T + [(None, None) if on_level else (0, 0)],
    )
    assert auto_value(objective) == pytest.approx(best.fun, rel=1e-6)
