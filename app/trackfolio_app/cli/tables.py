"""Results as text for a person."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table

from trackfolio_app.cli.exits import printable
from trackfolio_app.cli.request import Json

_ALWAYS_BINDING = ("budget", "long_only")
_FIGURES = {
    "te": ("Sum of absolute errors", ".6g"),
    "rmse": ("RMS error a period", ".6g"),
    "annualized_tracking_error": ("Tracking error a year", ".2%"),
    "annualized_excess_return": ("Excess return a year", "+.2%"),
    "beta": ("Beta", ".3f"),
    "correlation": ("Correlation", ".4f"),
    "mean_return": ("Mean return a period", ".6g"),
    "volatility": ("Volatility a period", ".6g"),
    "max_drawdown": ("Largest drawdown", ".2%"),
}


def print_result(kind: str, result: Json, dataset: Json) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = 1000
    console.print(_data_line(dataset))
    for block in _BLOCKS[kind](result):
        console.print()
        console.print(block)


def has_portfolio(kind: str, result: Json) -> bool:
    return any(each.get("status") in ("optimal", "feasible") for each in _solves(kind, result))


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
    line = f"File: {len(dataset['assets']):,} assets, {dataset['periods']:,} "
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


def _portfolio(result: Json) -> Table:
    """A row for each asset held or sold, largest first."""
    weights, lots = result["weights"], result.get("lots")
    changes = {trade["asset"]: trade["change"] for trade in result.get("trades") or []}
    names = sorted(weights | changes, key=lambda name: -abs(weights.get(name, 0)))
    columns = {"Asset": names, "Weight": [f"{weights.get(name, 0):.4%}" for name in names]}
    if changes:
        columns["Trade"] = [f"{changes.get(name, 0):+.4%}" for name in names]
    if lots:
        columns["Shares"] = [f"{lots['quantities'].get(name, 0):,}" for name in names]
    return _table(list(columns), zip(*columns.values(), strict=True))


def _solve(result: Json) -> Iterator[RenderableType]:
    yield _portfolio(result)
    columns = {"In sample": result["metrics"]}
    if result.get("holdout"):
        columns["Held out"] = result["holdout"]["metrics"]
    yield _figures(columns, without=["te"] if len(columns) > 1 else [])
    lines = []
    if binding := [
        c["name"]
        for c in result["constraints"]
        if c["binding"] and c["name"] not in _ALWAYS_BINDING
    ]:
        lines.append(printable(f"Binding: {', '.join(binding)}"))
    if result.get("turnover") is not None:
        lines.append(f"Turnover {result['turnover']:.2%}, cost {_cell(result['cost'], '.4%')}")
    if result.get("lots"):
        lines.append(f"Cash left {result['lots']['cash']:,.2f}")
    bound = "" if result["bound"] is None else f", bound {result['bound']:.6g}"
    lines.append(
        f"{result['status'].capitalize()}: {len(result['weights'])} assets, objective "
        f"{_cell(result['objective'], '.6g')}{bound}; {result['solver']} took "
        f"{result['solve_seconds']:.2f} s ({result['stop_reason'].replace('_', ' ')})"
    )
    yield "\n".join(lines)


def _backtest(result: Json) -> Iterator[RenderableType]:
    rows = [
        [
            window["hold"]["start"] or f"row {window['hold']['rows'][0]}",
            window["status"] if window["rebalanced"] else f"{window['status']}, kept",
            str(len(window["weights"])),
            f"{window['turnover']:.1%}",
            *_in_and_out(window, "rmse"),
        ]
        for window in result["windows"]
    ]
    yield _table(["Held from", "Status", "Assets", "Turnover", "RMS error in", "out"], rows)
    yield _figures(
        {"In sample": result["in_sample"] or {}, "Out of sample": result["metrics"]},
        without=("te", "max_drawdown"),
    )
    summary = result["summary"]
    own, index = (_cell(summary[n], "+.2%") for n in ("total_return", "benchmark_total_return"))
    yield (
        f"Out of sample: return {own} after costs of "
        f"{summary['total_cost']:.2%}, benchmark {index}, "
        f"largest drawdown {_cell(result['metrics']['max_drawdown'], '.2%')}"
    )


def _frontier(result: Json) -> Iterator[RenderableType]:
    rows = [
        [
            f"{point['value']:g}",
            point["status"],
            str(len(point["weights"])),
            _cell(point["objective"], ".6g"),
            *_in_and_out(point, "rmse"),
        ]
        for point in result["points"]
    ]
    headings = [result["parameter"], "Status", "Assets", "Objective", "RMS error in", "out"]
    yield _table(headings, rows)


def _in_and_out(part: Json, figure: str) -> list[str]:
    return [_cell((part[side] or {}).get(figure), ".6f") for side in ("in_sample", "out_of_sample")]


_BLOCKS = {"solve": _solve, "backtest": _backtest, "frontier": _frontier}
