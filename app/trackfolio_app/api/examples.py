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


_SOLVES = {
    "track": _example(
        "Track an index with four assets",
        objective={"type": "absolute"},
        constraints=_FOUR,
        solver={"type": "auto", **_QUICK},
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
        "Replication thesis: basic prospect theory, by the tuned genetic algorithm",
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
        )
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
        )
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
