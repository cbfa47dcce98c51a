"""Swagger UI's examples. Each runs as it stands, on a small synthetic market."""

from typing import Any

from trackfolio.synthetic import synthetic_market

_MARKET = synthetic_market(assets=8, periods=24, seed=1)
_NAMES = list(_MARKET.assets)
assert _MARKET.benchmark is not None
_DATA = {
    "assets": _NAMES,
    "returns": _MARKET.returns.round(4).tolist(),
    "benchmark": _MARKET.benchmark.round(4).tolist(),
}
_FOUR = {"max_assets": 4, "min_weight": 0.01}
_EQUAL = dict.fromkeys(_NAMES[:4], 0.25)
_QUICK = {"time_limit": 1}
_PROSPECT = {"type": "prospect", "alpha": 0.88, "beta": 0.88, "loss_aversion": 2.25}


def _example(summary: str, **request: Any) -> dict[str, Any]:
    # The data comes last, so that the part worth reading is at the top of the editor.
    return {"summary": summary, "value": {**request, "data": _DATA}}


def _by_asset(*values: float) -> dict[str, float]:
    return dict(zip(_NAMES, values, strict=True))


def _fund_example(summary: str, **request: Any) -> dict[str, Any]:
    return {"summary": summary, "value": {**request, **_FUND}}


_FUND = {
    "benchmark_weights": _by_asset(0.24, 0.2, 0.16, 0.12, 0.1, 0.08, 0.06, 0.04),
    "risk_model": {
        "assets": _NAMES,
        "factors": ["market", "size"],
        "exposures": [[round(0.8 + 0.06 * i, 2), round(0.7 - 0.3 * i, 2)] for i in range(8)],
        "factor_covariance": [[0.0256, 0.001], [0.001, 0.0016]],
        "specific_variances": [round(0.02 + 0.005 * i, 3) for i in range(8)],
        "periods_per_year": 1,
    },
}
_CARBON = _by_asset(310, 40, 95, 520, 25, 150, 60, 210)

_SOLVES = {
    "track": _example(
        "Track an index with four assets",
        objective={"type": "tracking_error"},
        constraints=_FOUR,
        periods_per_year=252,
        solver={"type": "auto", **_QUICK},
    ),
    "inflow": _fund_example(
        "Invest a fund's inflow in three orders, under a risk model",
        account={
            "quantities": dict(zip(_NAMES[:6], [5200, 3600, 2800, 1700, 1400, 900], strict=True)),
            "prices": _by_asset(50, 60, 65, 75, 80, 90, 30, 45),
            "cash_flow": 120_000,
        },
        constraints={"max_trades": 3, "min_trade": 0.005, "no_sell": True},
        lots={"lot_sizes": 10},
        solver=_QUICK,
    ),
    "carbon": _fund_example(
        "The least carbon within 3% of tracking error",
        objective={"type": "score", "sense": "min", "coefficients": _CARBON},
        constraints={
            "max_tracking_error": 0.03,
            "max_active_weight": 0.1,
            "factors": [{"name": "size", "min": -0.05, "max": 0.05}],
        },
        solver=_QUICK,
    ),
    "rebalance": _example(
        "Rebalance under a mandate, with costs",
        objective={"type": "rms"},
        constraints={
            "max_assets": 5,
            "max_weight": 0.35,
            "max_turnover": 0.6,
            "groups": [{"name": "Energy", "assets": _NAMES[:2], "max": 0.4}],
        },
        holdings=_EQUAL,
        costs={"proportional": 0.001},
        solver=_QUICK,
    ),
    "grishina_tracking": _example(
        "Grishina et al.: absolute error, proved optimal by MILP",
        objective={"type": "absolute"},
        constraints=_FOUR,
        solver={"type": "milp", "time_limit": 10},
    ),
    "grishina_prospect": _example(
        "Grishina et al.: prospect theory against the index, by differential evolution",
        objective={**_PROSPECT, "reference": "benchmark"},
        constraints=_FOUR,
        solver={"type": "de", "preset": "grishina", **_QUICK},
    ),
    "thesis_prospect": _example(
        "Replication study: basic prospect theory, by the tuned genetic algorithm",
        objective={**_PROSPECT, "reference": 0.00005},
        solver={"type": "ga", "preset": "tuned", **_QUICK},
    ),
    "maringer": _example(
        "Maringer: loss-averse error on whole shares, bought and held",
        objective={"type": "rms", "loss_aversion": 2},
        constraints={"max_assets": 4, "min_weight": 0.05, "max_weight": 0.5},
        lots={"budget": 100_000, "prices": {n: 20 + 15 * i for i, n in enumerate(_NAMES)}},
        return_model="buy_and_hold",
        solver={"type": "de", "preset": "maringer", **_QUICK},
    ),
    "krink": _example(
        "Krink et al.: a concentration rule, scaled to eight assets, by DECS-IT",
        objective={"type": "rms"},
        constraints={
            "max_assets": 6,
            "min_weight": 0.01,
            "max_weight": 0.3,
            "concentration": {"threshold": 0.15, "limit": 0.6},
        },
        solver={"type": "decs", **_QUICK},
    ),
    "gavriushina": _example(
        "Gavriushina: widened search, with shorts",
        objective={"type": "rms"},
        constraints={"max_assets": 4, "allow_short": True},
        solver={"type": "widened", **_QUICK},
    ),
}

_EXAMPLES = {
    "solve": _SOLVES,
    "evaluate": {
        "equal_weights": _example(
            "Four equal weights against a 20% cap", weights=_EQUAL, constraints={"max_weight": 0.2}
        ),
        "risk": _fund_example("The risk of four equal weights against the index", weights=_EQUAL),
    },
    "backtest": {
        "rolling": _example(
            "Refit every 4 periods on the last 12",
            schedule={"window": 12, "step": 4},
            constraints=_FOUR,
            solver=_QUICK,
        )
    },
    "frontier": {
        "max_assets": _example(
            "Error against the number of assets, in and out of sample",
            sweep={"parameter": "max_assets", "values": [2, 3, 4, 6]},
            holdout=0.25,
            solver=_QUICK,
        ),
        "carbon": _fund_example(
            "Tracking error against a cap on carbon",
            sweep={"parameter": "limit", "name": "carbon", "values": [0.4, 0.6, 0.8]},
            constraints={
                "linear": [
                    {"name": "carbon", "coefficients": _CARBON, "max": 1, "relative": "ratio"}
                ]
            },
            solver=_QUICK,
        ),
    },
    "compare": {
        "prospect": _example(
            "Plain tracking against prospect theory",
            models=[{"name": "Tracking"}, {"name": "Prospect", "objective": _PROSPECT}],
            constraints=_FOUR,
            holdout=0.25,
            solver=_QUICK,
        )
    },
    "stress": {
        "equal_weights": _example(
            "Four equal weights in simulated bull and bear markets", weights=_EQUAL, paths=1000
        )
    },
}


def examples_of(route: str) -> dict[str, Any]:
    """OpenAPI's `examples` for POST /v1/ROUTE. Swagger UI shows the first."""
    return _EXAMPLES.get(route, {})
