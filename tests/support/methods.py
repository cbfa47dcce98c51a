"""Small requests for the published methods."""

import numpy as np

import trackfolio

OBJECTIVES = {
    "absolute": {"type": "absolute"},
    "rms": {"type": "rms", "loss_aversion": 1.5},
    "prospect": {"type": "prospect", "beta": 0.7},
    "cumulative": {"type": "prospect", "reference": 0.0, "probability_weighting": {}},
    "separable": {"type": "prospect", "probability_weighting": {"type": "separable"}},
    "variance": {"type": "variance"},
    "enhanced": {"type": "enhanced", "tradeoff": 0.7, "power": 3.0, "downside_only": True},
    "downside": {"type": "downside"},
    "worst_case": {"type": "worst_case"},
    "cvar": {"type": "cvar", "level": 0.83},
    "min_variance": {"type": "min_variance"},
    "shrunk": {"type": "min_variance", "covariance": "ledoit_wolf"},
    "mean_variance": {"type": "mean_variance", "risk_tolerance": 0.1},
    "tracking_error": {"type": "tracking_error"},
    "score": {"type": "score", "sense": "max", "coefficients": {"SYN1": 2.0, "SYN4": -1.0}},
    "utility": {"type": "utility", "risk_aversion": 2.0},
}
BRIEF = {"population": 24, "generations": 30}
METHODS = {
    "ga-tuned": {"type": "ga", **BRIEF},
    "ga-grishina": {"type": "ga", "preset": "grishina", **BRIEF},
    "de-maringer": {"type": "de", **BRIEF},
    "de-grishina": {"type": "de", "preset": "grishina", **BRIEF},
    "decs": {"type": "decs", **BRIEF},
    "hill_climbing": {"type": "hill_climbing"},
    "beam": {"type": "beam"},
    "widened": {"type": "widened"},
    "equal_weight": {"type": "equal_weight"},
    "most_diversified": {"type": "most_diversified"},
    "max_sharpe": {"type": "max_sharpe"},
    "risk_parity": {"type": "risk_parity"},
}


def solved(market, solver, control=None, **request):
    """The result and its weights as an array. No time limit binds unless the solver sets one."""
    model = trackfolio.Model(solver={"time_limit": 600, **solver}, **request)
    result = trackfolio.solve(market, model, control)
    return result, np.array([result.weights.get(name, 0.0) for name in market.assets])


def named(market, values):
    return dict(zip(market.assets, map(float, values), strict=True))
