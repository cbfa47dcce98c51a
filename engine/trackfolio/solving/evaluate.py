"""Given weights, judged as a solver's would be."""

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.data.names import per_asset
from trackfolio.model.results import Evaluation
from trackfolio.problem.appraisal import appraise
from trackfolio.problem.problem import Problem
from trackfolio.solving.advice import request_warnings
from trackfolio.solving.request import EvaluateSpec


def evaluate(market: Market | None, spec: EvaluateSpec) -> Evaluation:
    """Judge given weights: their objective and metrics, and the constraints they break."""
    market = market or spec.market_without_data()
    problem = Problem(market, spec)
    weights = per_asset(market, spec.weights, "weights")
    if np.isnan(problem.returns(weights)).any():
        raise InputError("bought and held, these weights lose all of their value", "weights")
    appraisal = appraise(problem, weights)
    appraisal.warnings[:0] = request_warnings(market, spec, spec.weights)
    violations = [check for check in appraisal.constraints if not check.satisfied]
    return Evaluation(**dict(appraisal), feasible=not violations, violations=violations)
