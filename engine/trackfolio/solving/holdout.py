"""Fitting on the first periods and reporting on the last."""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.drift import Drift
from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.model.index import with_index_returns
from trackfolio.model.results import HoldoutResult
from trackfolio.objectives.prospect import Prospect
from trackfolio.problem.metrics import measure
from trackfolio.problem.problem import Problem
from trackfolio.solving.request import Model


def split(market: Market, model: Model) -> tuple[Market, Market | None]:
    """The periods to fit on, and those held out."""
    if model.holdout is None:
        return market, None
    if not market.periods:
        raise InputError("holdout needs a history of returns; give data", "holdout")
    market.require_complete()
    kept = int(model.holdout if model.holdout >= 1 else round(model.holdout * market.periods))
    if not 2 <= kept <= market.periods - 2:
        raise InputError(
            f"holdout keeps back {kept} of {market.periods} periods; each part needs at least 2",
            "holdout",
        )
    if isinstance(model.objective, Prospect) and model.objective.probabilities:
        raise InputError("holdout cannot split scenarios that have probabilities", "holdout")
    return market.window(None, -kept), market.window(-kept, None)


def carried_on(problem: Problem, later: Market, weights: Floats) -> tuple[Floats, Floats]:
    """The weights as `later` begins, and the portfolio's return in each of its periods."""
    if not problem.drift:
        return weights, later.returns @ weights
    weights = weights * problem.drift.levels[-1] / problem.drift.values(weights)[-1]
    return weights, Drift.of(later, "start").returns(weights)


def out_of_sample(problem: Problem, later: Market, weights: Floats) -> HoldoutResult | None:
    """The figures on `later`; None if the portfolio, bought and held, goes bankrupt there."""
    objective = problem.objective
    later = with_index_returns(later, problem.context.index)
    weights, portfolio = carried_on(problem, later, weights)
    if np.isnan(portfolio).any():
        return None
    return HoldoutResult(
        periods=later.periods,
        objective=objective.realised(problem.context.on(later), weights, portfolio),
        metrics=measure(
            later,
            portfolio,
            n_assets=int(np.count_nonzero(weights)),
            prospect=objective if isinstance(objective, Prospect) else None,
            periods_per_year=problem.terms.periods_per_year,
        ),
    )
