"""The report of a solve."""

from math import fsum

from trackfolio.data.market import Market
from trackfolio.data.names import held, listing
from trackfolio.model.results import ConstraintCheck, SolveResult
from trackfolio.objectives.prospect import Prospect
from trackfolio.report import charts, common, fund, prospect
from trackfolio.report.blocks import (
    Block,
    Report,
    Table,
    decimal,
    number,
    percent,
    shares,
    table,
    words,
)
from trackfolio.solving.request import Model
from trackfolio.studies.attempt import has_portfolio, why_none
from trackfolio.studies.replay import ALWAYS_BINDING


def solve_report(market: Market, model: Model, result: SolveResult) -> Report:
    if not has_portfolio(result):
        warnings = [why_none(result) or "", *(result.warnings if result.conflict else [])]
        blocks = [*_conflict(result), _solver(model, result)]
        return Report("No portfolio", [("Status", words(result.status))], blocks, warnings)
    fit = common.Fit(market, model, result.weights)
    outside = result.holdout.metrics if result.holdout else None
    active = fit.active_weights
    shading = fit.shading
    in_lots = "A limit binds if one lot more or fewer would break it." if result.lots else ""
    blocks = [
        _before_and_after(fit, result),
        fund.active_weights(active),
        common.group_bars(model.constraints.groups, result.weights, "Groups", fit.index),
        fund.risk_contributions(result.risk),
        fund.factor_exposures(result.risk),
        charts.tracking_difference(fit.market, 0, fit.returns, shading),
        *prospect.blocks(fit),
        fund.orders(result),
        _limits("Limits that bind", [c for c in _shown(result) if c.binding], in_lots),
        _limits("Other limits", [c for c in _shown(result) if not c.binding]),
        charts.weight_bars(result.weights),
        _positions(result),
        charts.growth(fit.market, 0, {"Portfolio": fit.returns}, shading),
        charts.active_returns(fit.market, 0, fit.returns, shading),
        common.metrics_table(result.metrics, outside),
        common.convergence({"Best so far": result}),
        _solver(model, result),
    ]
    return Report("Portfolio", _facts(model, result), blocks, result.warnings, result.proof or "")


def _facts(model: Model, result: SolveResult) -> list[tuple[str, str]]:
    outside = result.holdout.metrics if result.holdout else None
    # Without dates there is no year, and the error of one period has to do.
    annual = result.metrics is not None and result.metrics.periods_per_year is not None
    figure = "annualized_tracking_error" if annual else "rmse"
    caption = "Tracking error" if annual else "RMS error a period"
    facts = [
        ("Annual tracking error, forecast", fund.forecast(result.risk)),
        (f"{caption}, in sample", common.figure(result.metrics, figure)),
        (f"{caption}, out of sample", common.figure(outside, figure)),
        ("Names held", f"{len(result.weights):,}"),
        ("Turnover, two-way", percent(result.turnover)),
        ("Cost", percent(result.cost if model.costs else None, 3)),
        ("Certified gap", "optimal" if result.status == "optimal" else percent(result.gap)),
    ]
    if isinstance(model.objective, Prospect):
        facts.insert(0, ("Prospect utility", number(result.objective)))
    return facts


def _before_and_after(fit: common.Fit, result: SolveResult) -> Table | None:
    holdings = fit.problem.holdings
    if not holdings.given:
        return None
    before = held(fit.problem.market, holdings.weights) | holdings.outside
    sides = (before, result.weights)
    rows = [
        ["Names held", *(f"{len(weights):,}" for weights in sides)],
        ["Largest weight", *(percent(max(w.values(), default=None)) for w in sides)],
        ["Cash", *(percent(1 - fsum(weights.values())) for weights in sides)],
    ]
    if result.risk:
        errors = (result.risk.before, result.risk.tracking_error)
        rows.insert(0, ["Annual tracking error, forecast", *map(percent, errors)])
    if fit.index:
        sums = (fsum(map(abs, common.less(w, fit.index).values())) for w in sides)
        rows.append(["Active share", *(percent(total / 2) for total in sums)])
    broken = [c.name for c in fit.problem.checks(holdings.weights) if not c.satisfied]
    broken = [name for name in broken if name not in ("budget", "lots", "max_cash")]
    note = f"Today's holdings break {listing(broken, 12)}." if broken and before else ""
    return table("Before and after", ["", "Before", "After"], rows, note=note)


def _shown(result: SolveResult) -> list[ConstraintCheck]:
    return [check for check in result.constraints if check.name not in ALWAYS_BINDING]


def _limits(title: str, checks: list[ConstraintCheck], note: str = "") -> Table | None:
    """A limit on each asset names the one that is nearest to it."""

    def name(check: ConstraintCheck) -> str:
        return f"{check.name} ({check.asset})" if check.asset else check.name

    rows = ([name(c), *map(decimal, (c.min, c.value, c.max))] for c in checks)
    return table(title, ["", "Min", "Value", "Max"], rows, note=note)


def _solver(model: Model, result: SolveResult) -> Table | None:
    rows = [
        ["Status", words(result.status)],
        [f"Objective ({words(model.objective.type)})", number(result.objective, 6)],
        ["Bound", number(result.bound, 6)],
        ["Solver", words(result.solver)],
        ["Stopped", words(result.stop_reason)],
        ["Seconds", f"{result.solve_seconds:.2f}"],
        ["Iterations", f"{result.iterations:,}"],
    ]
    if result.regularization:
        rows.append(["Regularisation", common.strengths(result.regularization)])
    if origin := result.provenance:
        rows.append(["Version and seed", f"{origin.version}, {origin.seed}"])
        rows.append(["Data digest", f"{origin.data_digest[:16]}…"])
    return table("Solver", ["", ""], rows)


def _positions(result: SolveResult) -> Table | None:
    trades = {trade.asset: trade for trade in result.trades or []}
    names = sorted({*result.weights, *trades}, key=lambda n: (-abs(result.weights.get(n, 0)), n))
    columns = {"Asset": names, "Weight": [percent(result.weights.get(n, 0), 3) for n in names]}
    if result.trades is not None:
        columns["Trade"] = [percent(trades[n].change if n in trades else 0, 3) for n in names]
    if books := result.account or result.lots:
        columns["Shares"] = [shares(books.quantities.get(name, 0)) for name in names]
    return table("Positions", list(columns), zip(*columns.values(), strict=True))


def _conflict(result: SolveResult) -> list[Block]:
    if (conflict := result.conflict) is None:
        return []
    remedies = ([remedy.constraint, remedy.message] for remedy in conflict.remedies)
    return [
        table("Constraints that clash", ["Constraint"], ([name] for name in conflict.constraints)),
        table("Remedies", ["Constraint", "Change"], remedies, text=(0, 1)),
    ]
