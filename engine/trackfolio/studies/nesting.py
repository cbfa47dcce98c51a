"""Keeps a frontier from getting worse as its limit loosens.

A search can be unlucky at one point. The portfolio of a tighter point is allowed there too, so
the better of the two is kept. The points stay independent, and so can run at the same time.
"""

import numpy as np

from trackfolio.data.fields import changed
from trackfolio.data.market import Market
from trackfolio.data.names import per_asset
from trackfolio.model.results import SolveResult
from trackfolio.problem.problem import Problem
from trackfolio.solving.holdout import out_of_sample, split
from trackfolio.solving.request import Model
from trackfolio.solving.solve import with_portfolio
from trackfolio.studies.attempt import has_portfolio, was_cut_short
from trackfolio.studies.spans import rebalances
from trackfolio.studies.specs import BacktestSpec
from trackfolio.studies.trials import Batch, Solves
from trackfolio.studies.windows import is_chained, window_problem

CARRIED = "The portfolio of a tighter limit was better than the one found here, and replaced it."


def carry_forward(batch: Batch, solves: list[Solves]) -> list[Solves]:
    """The models are in order from the tightest limit to the loosest."""
    if any(
        isinstance(model, BacktestSpec) and is_chained(model, batch.market)
        for model in batch.models
    ):
        return solves  # each point trades from its own holdings, so their problems differ
    solves = [list(own) for own in solves]
    for part in range(len(solves[0])):
        best = None
        for model, own in zip(batch.models, solves, strict=True):
            result = own[part]
            if result is None or was_cut_short(result):
                continue
            if best and _may_beat(best, result, model):
                result = own[part] = _better(*_problem_of(batch.market, model, part), result, best)
            best = result if has_portfolio(result) else best
    return solves


def _may_beat(earlier: SolveResult, result: SolveResult, model: Model) -> bool:
    if earlier.objective is None or result.objective is None:
        return result.status == "no_solution" and result.stop_reason != "proved"
    gain = earlier.objective - result.objective
    # Values under different strengths of regularisation say nothing of each other.
    unlike = earlier.regularization != result.regularization
    return unlike or (gain > 0 if model.objective.maximised else gain < 0)


def _problem_of(market: Market, model: Model, part: int) -> tuple[Market, Model]:
    if isinstance(model, BacktestSpec):
        return window_problem(market, model, rebalances(market, model.schedule)[part], None)
    return market, model


def _better(market: Market, model: Model, result: SolveResult, earlier: SolveResult) -> SolveResult:
    if result.regularization:
        objective = changed(model.objective, regularization=result.regularization)
        model = changed(model, objective=objective)
    past, later = split(market, model)
    problem, weights = Problem(past, model), per_asset(past, earlier.weights, "weights")
    own = np.inf if result.objective is None else problem.sign * result.objective
    if not problem.verify(weights) or problem.score(weights) >= own:
        return result
    bound = None if result.bound is None else problem.sign * result.bound
    better = with_portfolio(result, problem, weights, bound)
    better.risk = earlier.risk
    better.holdout = out_of_sample(problem, later, weights) if later else None
    better.warnings = list(dict.fromkeys([*earlier.warnings, CARRIED]))
    return better
