"""Every figure that is reported of a portfolio, recomputed from its weights."""

from collections.abc import Iterator
from math import fsum

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.names import held, listing
from trackfolio.model.charge import NO_TRADE
from trackfolio.model.results import Appraisal, Trade
from trackfolio.objectives.prospect import Prospect
from trackfolio.problem.binding import checks_in_lots
from trackfolio.problem.metrics import measure
from trackfolio.problem.orders import in_lots, in_shares
from trackfolio.problem.problem import Problem

# Trading this little beyond what the budget forces is no trading at all.
FROZEN = 1e-6
# The share of an account's value that rounding can overdraw.
MONEY_ROUNDING = 1e-9


def appraise(problem: Problem, weights: Floats) -> Appraisal:
    terms = problem.terms
    trades = _trades(problem, weights)
    risk = problem.context.reported_risk
    appraisal = Appraisal(
        objective=problem.value(weights),
        metrics=measure(
            problem.market,
            problem.returns(weights),
            n_assets=int(np.count_nonzero(weights)),
            prospect=terms.objective if isinstance(terms.objective, Prospect) else None,
            periods_per_year=terms.periods_per_year,
        ),
        constraints=checks_in_lots(problem, weights) if terms.lots else problem.checks(weights),
        risk=risk.describe(weights, problem.holdings) if risk else None,
        lots=in_lots(problem, weights, trades),
    )
    if problem.holdings.given or terms.costs:
        appraisal.trades = trades
        appraisal.turnover = fsum(abs(trade.change) for trade in trades)
        appraisal.cost = fsum(trade.cost for trade in trades)
    if terms.account:
        named = held(problem.market, weights)
        appraisal.account, appraisal.orders = in_shares(
            terms.account, named, trades, appraisal.lots
        )
    elif appraisal.lots:
        appraisal.orders = appraisal.lots.orders
    appraisal.warnings = [*_warnings(problem, appraisal), *problem.context.warnings]
    return appraisal


def _warnings(problem: Problem, appraisal: Appraisal) -> Iterator[str]:
    if outside := problem.holdings.outside:
        yield f"Held but not in the data, and so sold: {listing(outside, 100)}"
    if account := appraisal.account:
        if unpriced := [order.asset for order in appraisal.orders or () if order.price is None]:
            yield f"account.prices lacks {listing(unpriced, 20)}, whose orders have no quantity."
        if account.cash < -MONEY_ROUNDING * account.value:
            yield (
                f"The orders and their costs overdraw the account by {-account.cash:,.2f}. Set "
                "constraints.cash_reserve, or use lots, which pay their costs from the budget."
            )


def frozen_by_costs(problem: Problem, weights: Floats) -> str | None:
    """A warning if nothing is traded because costs, in another unit, swamp the objective."""
    penalty = problem.penalty
    if penalty is None or problem.objective.in_money:
        return None
    before = problem.holdings.weights
    unforced = np.abs(weights - before).sum() - abs(weights.sum() - before.sum())
    at_stake = abs(problem.score(weights) - penalty.total(weights))
    rate = float(np.mean(penalty.steepest + penalty.per_trade))
    if (
        not before.any()
        or unforced > FROZEN
        or not problem.form.rounding_error(weights) < at_stake < rate
    ):
        return None
    return (
        f"Nothing is rebalanced, because the cost term swamps the objective: a cost of {rate:.3g} "
        f"for each unit traded stands against an objective of {at_stake:.3g}. Lower costs.penalty, "
        "cap the cost with costs.max_cost, or use the utility objective."
    )


def _trades(problem: Problem, weights: Floats) -> list[Trade]:
    names = problem.market.assets
    holdings = problem.holdings
    costs = problem.terms.costs
    moved = np.flatnonzero(np.abs(weights - holdings.weights) > NO_TRADE)
    moves = [(names[i], holdings.weights[i], weights[i]) for i in moved]
    moves += [(name, weight, 0.0) for name, weight in holdings.outside.items()]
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
