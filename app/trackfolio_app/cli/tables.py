"""Results as text for a person."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table

from trackfolio_app.cli.exits import printable
from trackfolio_app.cli.request import Json

_ALWAYS_BINDING = ("budget", "long_only")
_MOST_EXPOSURES = 15
_FIGURES = {
    "annualized_tracking_error": ("Tracking error a year", ".2%"),
    "annualized_excess_return": ("Excess return a year", "+.2%"),
    "beta": ("Beta", ".3f"),
    "correlation": ("Correlation", ".4f"),
    "te": ("Sum of absolute errors", ".6g"),
    "rmse": ("RMS error a period", ".6g"),
    "mean_return": ("Mean return a period", ".6g"),
    "volatility": ("Volatility a period", ".6g"),
    "max_drawdown": ("Largest drawdown", ".2%"),
}


def print_result(kind: str, result: Json, dataset: Json) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = 1000
    blocks = [*([_data_line(dataset)] if dataset else []), *_BLOCKS[kind](result)]
    console.print(blocks[0])
    for block in blocks[1:]:
        console.print()
        console.print(block)


def has_portfolio(kind: str, result: Json) -> bool:
    """A window that is skipped keeps a portfolio that was good enough."""
    statuses = {each.get("status") for each in _solves(kind, result)}
    return not statuses.isdisjoint(("optimal", "feasible", "skipped"))


def why_none(kind: str, result: Json) -> str:
    for each in _solves(kind, result):
        if conflict := each.get("conflict"):
            lines = [f"The mandate is impossible. {conflict['message']}"]
            lines.append(f"In conflict: {', '.join(conflict['constraints'])}")
            remedies = (remedy["message"] for remedy in conflict["remedies"])
            return "\n".join(lines + [text for text in remedies if text not in lines[0]])
        if each.get("message"):
            return f"No portfolio was found. {each['message']}"
    return "No portfolio was found, and none was ruled out. Allow more time or loosen the mandate."


def repairs(dataset: Json) -> Iterator[str]:
    """What was done about gaps: a line for each kind of repair."""
    by_action: dict[str, list[Json]] = {}
    for repair in dataset["repairs"]:
        by_action.setdefault(repair["action"].replace("_", " "), []).append(repair)
    for action, done in by_action.items():
        shown = [f"{each['asset'] or 'all assets'} ({each['count']})" for each in done[:10]]
        rest = f" and {len(done) - 10} more" * (len(done) > 10)
        yield f"Gaps, {action}: {', '.join(shown)}{rest}."


def _solves(kind: str, result: Json) -> list[Json]:
    """Whatever has a status in the result: the solve itself, or a study's windows or points."""
    parts = {"backtest": "windows", "frontier": "points"}
    return result.get(parts[kind], []) if kind in parts else [result]


def _data_line(dataset: Json) -> str:
    detected = dataset["detected"]
    joined = dataset.get("joined", [])
    line = f"{len(joined)} tables joined" if joined else "File"
    line += f": {len(dataset['assets']):,} assets, {dataset['periods']:,} "
    line += f"{dataset['return_type']} returns" + " from prices" * (detected["values"] == "prices")
    if dataset["start"]:
        line += f", {dataset['start']} to {dataset['end']}"
    return printable(
        line + (f", benchmark {detected['benchmark']}" if detected["benchmark"] else "")
    )


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, heading in enumerate(headings):
        table.add_column(heading, justify="right" if position else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    return table


def _cell(value: Any, style: str) -> str:
    return "-" if value is None else format(value, style)


def _figures(columns: dict[str, Json], without: Sequence[str] = ()) -> Table:
    """`without` is for figures that grow with a span, where the columns' spans differ."""
    rows = [
        [label, *(_cell(metrics.get(name), style) for metrics in columns.values())]
        for name, (label, style) in _FIGURES.items()
        if name not in without
        and any(metrics.get(name) is not None for metrics in columns.values())
    ]
    return _table(["Figure", *columns], rows)


def _summary(rows: dict[str, str | None], result: Json) -> str:
    """What a manager reads first. The warnings themselves are on standard error."""
    if count := len(result["warnings"]):
        rows["Warnings"] = f"{count}, printed above"
    width = max(map(len, rows))
    return printable("\n".join(f"{name:{width}}  {text}" for name, text in rows.items() if text))


def _percent(value: float | None, words: str = "", style: str = ".2%") -> str | None:
    return None if value is None else f"{value:{style}} {words}".rstrip()


def _joined(*parts: str | None) -> str:
    return ", ".join(filter(None, parts))


def _solve(result: Json) -> Iterator[RenderableType]:
    risk = result.get("risk") or {}
    yield _headline(result, risk)
    yield _portfolio(result, risk)
    if risk.get("exposures"):
        yield _exposures(risk["exposures"])
    columns = {"In sample": result["metrics"]}
    if result.get("holdout"):
        columns["Held out"] = result["holdout"]["metrics"]
    if result["metrics"]["mean_return"] is not None:
        yield _figures(columns, without=["te"] if len(columns) > 1 else [])
    binding = [c["name"] for c in result["constraints"] if c["binding"]]
    if binding := [name for name in binding if name not in _ALWAYS_BINDING]:
        yield printable(f"Binding: {', '.join(binding)}")
    bound = "" if result["bound"] is None else f", bound {result['bound']:.6g}"
    yield (
        f"{result['status'].capitalize()}: {len(result['weights'])} assets, objective "
        f"{_cell(result['objective'], '.6g')}{bound}; {result['solver']} took "
        f"{result['solve_seconds']:.2f} s ({result['stop_reason'].replace('_', ' ')})"
    )


def _headline(result: Json, risk: Json) -> str:
    held_out = (result.get("holdout") or {}).get("metrics", {})
    interval = " ({:.2%} to {:.2%})".format(*risk["interval"]) if risk.get("interval") else ""
    money = result.get("account") or result.get("lots")
    gap = _percent(result["gap"]) or ("0, proved" if result["status"] == "optimal" else "none")
    rows = {
        "Tracking error a year": _joined(
            _percent(risk.get("tracking_error"), f"forecast{interval}"),
            _percent(risk.get("before"), "before trading"),
            _percent(result["metrics"]["annualized_tracking_error"], "in sample"),
            _percent(held_out.get("annualized_tracking_error"), "held out"),
        ),
        "Its parts": _joined(
            _percent(risk.get("factor"), "factor"), _percent(risk.get("specific"), "specific")
        ),
        "Names held": str(len(result["weights"])),
        "Active share": _percent(risk.get("active_share"), style=".1%"),
        "Turnover": _percent(
            result.get("turnover"), f"in {len(result.get('trades') or ())} trades"
        ),
        "Cost": _percent(result.get("cost"), style=".4%"),
        "Cash left": money and f"{money['cash']:,.2f}",
        "Certified gap": gap,
        "": result.get("proof"),
    }
    return _summary(rows, result)


def _portfolio(result: Json, risk: Json) -> Table:
    """A row for each asset held or sold, largest first."""
    weights = result["weights"]
    changes = {trade["asset"]: trade["change"] for trade in result.get("trades") or []}
    names = sorted(weights | changes, key=lambda name: -abs(weights.get(name, 0)))
    columns = {"Asset": names, "Weight": [f"{weights.get(name, 0):.4%}" for name in names]}
    if changes:
        columns["Trade"] = [f"{changes.get(name, 0):+.4%}" for name in names]
    if money := result.get("lots") or result.get("account"):
        columns["Shares"] = [_shares(money["quantities"].get(name, 0)) for name in names]
    if orders := {order["asset"]: order for order in result.get("orders") or []}:
        columns["Order"] = [_order(orders.get(name)) for name in names]
    if contributions := risk.get("contributions"):
        columns["Risk"] = [f"{contributions.get(name, 0):+.3%}" for name in names]
    return _table(list(columns), zip(*columns.values(), strict=True))


def _shares(quantity: float | None) -> str:
    return "" if quantity is None else f"{quantity:,.2f}".removesuffix(".00")


def _order(order: Json | None) -> str:
    return "" if order is None else f"{order['side']} {_shares(order['quantity'])}"


def _exposures(exposures: dict[str, float]) -> Table:
    """The largest active exposures."""
    factors = sorted(exposures, key=lambda name: -abs(exposures[name]))[:_MOST_EXPOSURES]
    rows = [[name, f"{exposures[name]:+.4f}"] for name in factors]
    return _table(["Factor", "Active exposure"], rows)


def _backtest(result: Json) -> Iterator[RenderableType]:
    summary = result["summary"]
    headline = {
        "Tracking error a year": _joined(
            _percent(summary["out_of_sample_tracking_error"], "out of sample"),
            _percent(summary["forecast_tracking_error"], "forecast"),
            _percent(summary["in_sample_tracking_error"], "in sample"),
        ),
        "Names held": f"{_cell(summary['mean_assets'], '.1f')} on average",
        "Turnover": _percent(summary["average_turnover"], "one way at a rebalance", ".1%"),
        "Cost": _percent(summary["total_cost"], "in all"),
    }
    yield _summary(dict(headline), result)
    rows = [
        [
            window["hold"]["start"] or f"row {window['hold']['rows'][0]}",
            window["status"] if window["rebalanced"] else f"{window['status']}, kept",
            str(len(window["weights"])),
            f"{window['turnover']:.1%}",
            _cell((window["risk"] or {}).get("tracking_error"), ".2%"),
            *_in_and_out(window, "annualized_tracking_error", ".2%"),
            *_in_and_out(window, "rmse"),
        ]
        for window in result["windows"]
    ]
    headings = ["Held from", "Status", "Assets", "Turnover", "Forecast TE", "TE in", "TE out"]
    yield _without_empty_columns([*headings, "RMS error in", "RMS error out"], rows)
    yield _figures(
        {"In sample": result["in_sample"] or {}, "Out of sample": result["metrics"]},
        without=("te", "max_drawdown"),
    )
    own, index = (_cell(summary[n], "+.2%") for n in ("total_return", "benchmark_total_return"))
    yield (
        f"Out of sample: return {own} after costs of "
        f"{summary['total_cost']:.2%}, benchmark {index}, "
        f"largest drawdown {_cell(result['metrics']['max_drawdown'], '.2%')}"
    )


def _frontier(result: Json) -> Iterator[RenderableType]:
    headings = [result["parameter"], "Status", "Assets", "Forecast TE", "TE in", "TE out"]
    headings += ["Objective", "RMS error in", "RMS error out"]
    rows = [
        [
            f"{point['value']:g}",
            point["status"],
            str(len(point["weights"])),
            _cell((point.get("risk") or {}).get("tracking_error"), ".2%"),
            *_in_and_out(point, "annualized_tracking_error", ".2%"),
            _cell(point["objective"], ".6g"),
            *_in_and_out(point, "rmse"),
        ]
        for point in result["points"]
    ]
    yield _without_empty_columns(headings, rows)


def _without_empty_columns(headings: list[str], rows: list[list[str]]) -> Table:
    kept = [c for c in range(len(headings)) if any(row[c] != "-" for row in rows)]
    return _table([headings[c] for c in kept], ([row[c] for c in kept] for row in rows))


def _in_and_out(part: Json, figure: str, style: str = ".6f") -> list[str]:
    return [_cell((part[side] or {}).get(figure), style) for side in ("in_sample", "out_of_sample")]


_BLOCKS = {"solve": _solve, "backtest": _backtest, "frontier": _frontier}
