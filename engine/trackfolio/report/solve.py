"""The report of a solve."""

import numpy as np

from trackfolio.data.market import Market
from trackfolio.model.results import ConstraintCheck, SolveResult
from trackfolio.report import charts, common
from trackfolio.report.blocks import Block, Report, Table, number, percent, table, words
from trackfolio.solving.request import Model
from trackfolio.studies.attempt import has_portfolio, why_none


def solve_report(market: Market, model: Model, result: SolveResult) -> Report:
    facts = [("Status", words(result.status))]
    timing = [
        ("Solver", f"{words(result.solver)}, {result.solve_seconds:.2f} s"),
        ("Stopped", words(result.stop_reason)),
    ]
    if not has_portfolio(result):
        warnings = [why_none(result) or "", *(result.warnings if result.conflict else [])]
        return Report("No portfolio", facts + timing, _conflict(result), warnings)
    outside = result.holdout.metrics if result.holdout else None
    facts += [
        (f"Objective ({words(model.objective.type)})", number(result.objective)),
        ("Assets held", str(len(result.weights))),
        ("RMS error in sample", common.figure(result.metrics, "rmse")),
        ("RMS error out of sample", common.figure(outside, "rmse")),
        ("Gap to the bound", percent(result.gap)),
        ("Turnover, both ways", percent(result.turnover)),
        ("Cost", percent(result.cost if model.costs else None, 3)),
        ("Cash left", number(result.lots.cash if result.lots else None)),
    ]
    if result.regularization:
        facts.append(("Regularisation", common.strengths(result.regularization)))
    blocks = [
        *_courses(market, model, result),
        charts.weight_bars(result.weights),
        common.metrics_table(result.metrics, outside),
        common.group_bars(model.constraints.groups, result.weights, "Groups"),
        _constraints(result.constraints),
        common.convergence({"Best so far": result}),
        _positions(result),
    ]
    return Report("Portfolio", facts + timing, blocks, result.warnings)


def _courses(market: Market, model: Model, result: SolveResult) -> list[Block]:
    returns, later = common.returns_of(market, model, result.weights)
    shapes = []
    if later is not None:
        shapes.append(charts.shading(market, len(returns), market.periods, "Out of sample"))
        returns = np.append(returns, later)
    return [
        charts.growth(market, 0, {"Portfolio": returns}, shapes),
        charts.active_returns(market, 0, returns, shapes),
    ]


def _constraints(checks: list[ConstraintCheck]) -> Table | None:
    rows = (
        [c.name, c.asset or "", *map(number, (c.min, c.value, c.max)), "binds" * c.binding]
        for c in sorted(checks, key=lambda check: not check.binding)
        if c.name != "long_only"
    )
    return table("Constraints", ["", "Nearest asset", "Min", "Value", "Max", ""], rows, text=(0, 1))


def _positions(result: SolveResult) -> Table | None:
    trades = {trade.asset: trade for trade in result.trades or []}
    names = sorted({*result.weights, *trades}, key=lambda n: (-abs(result.weights.get(n, 0)), n))
    columns = {"Asset": names, "Weight": [percent(result.weights.get(n, 0), 3) for n in names]}
    if result.trades is not None:
        columns["Trade"] = [percent(trades[n].change if n in trades else 0, 3) for n in names]
    if result.lots:
        columns["Shares"] = [f"{result.lots.quantities.get(name, 0):,}" for name in names]
    return table("Positions", list(columns), zip(*columns.values(), strict=True))


def _conflict(result: SolveResult) -> list[Block]:
    if (conflict := result.conflict) is None:
        return []
    remedies = ([remedy.constraint, remedy.message] for remedy in conflict.remedies)
    return [
        table("Constraints that clash", ["Constraint"], ([name] for name in conflict.constraints)),
        table("Remedies", ["Constraint", "Change"], remedies, text=(0, 1)),
    ]
