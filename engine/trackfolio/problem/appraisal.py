"""Every figure that is reported of a portfolio, recomputed from its weights."""

from math import fsum

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.names import listing
from trackfolio.model.results import Appraisal, Trade
from trackfolio.objectives.prospect import Prospect
from trackfolio.problem.metrics import measure
from trackfolio.problem.orders import describe
from trackfolio.problem.problem import Problem


def appraise(problem: Problem, weights: Floats) -> Appraisal:
    terms = problem.terms
    appraisal = Appraisal(
        objective=problem.value(weights),
        metrics=measure(
            problem.market,
            problem.returns(weights),
            n_assets=int(np.count_nonzero(weights)),
            prospect=terms.objective if isinstance(terms.objective, Prospect) else None,
            periods_per_year=terms.periods_per_year,
        ),
        constraints=problem.checks(weights),
        lots=describe(problem, terms.lots, weights) if terms.lots else None,
    )
    if terms.holdings is not None or terms.costs:
        appraisal.trades = _trades(problem, weights)
        appraisal.turnover = fsum(abs(trade.change) for trade in appraisal.trades)
        appraisal.cost = fsum(trade.cost for trade in appraisal.trades)
    if outside := problem.holdings.outside:
        appraisal.warnings.append(f"Held but not in the data, and so sold: {listing(outside, 100)}")
    appraisal.warnings += problem.context.warnings
    return appraisal


def _trades(problem: Problem, weights: Floats) -> list[Trade]:
    names, held, costs = problem.market.assets, problem.holdings, problem.terms.costs
    moved = np.flatnonzero(np.abs(weights - held.weights) > 1e-12)
    moves = [(names[i], held.weights[i], weights[i]) for i in moved]
    moves += [(name, weight, 0.0) for name, weight in held.outside.items()]
    return [
        Trade(
            asset=name,
            before=before,
            after=after,
            change=after - before,
            cost=costs.of_trade(name, after - before) if costs else 0.0,
        )
        for name, before, after in moves
    ]
