"""The report of a stress test."""

from collections.abc import Mapping

import numpy as np

from trackfolio.data.market import Market
from trackfolio.data.names import per_asset
from trackfolio.report import charts
from trackfolio.report.blocks import Block, Chart, Report, Table, number, percent, table, words
from trackfolio.report.charts import BLUE, ORANGE, axis, line
from trackfolio.studies.book import simple
from trackfolio.studies.results import Span, StressResult, StressScenario
from trackfolio.studies.specs import StressSpec

CAPTIONS = {
    "te": "TE: sum of absolute errors",
    "pt_utility": "Prospect utility",
    "o_tot": "Sum of overperformance",
    "u_tot": "Sum of underperformance",
    "total_return": "Portfolio's return",
    "benchmark_total_return": "Benchmark's return",
}
COLOURS = {"Bull": BLUE, "Bear": ORANGE}

Scenarios = Mapping[str, StressScenario]


def stress_report(market: Market, spec: StressSpec, result: StressResult) -> Report:
    drawn = {n: s for n, s in (("Bull", result.bull), ("Bear", result.bear)) if s}
    facts = [
        *((f"{name}: {s.paths:,} paths from", _dates(s.span)) for name, s in drawn.items()),
        ("Periods in a path", f"{result.periods:,}"),
        ("Bear's degrees of freedom", number(spec.bear.degrees_of_freedom)),
        ("Return model", words(spec.return_model)),
        ("Seed", str(spec.seed)),
    ]
    blocks = [
        _table(drawn),
        *(_quantiles(drawn, figure) for figure in list(CAPTIONS)[:5]),
        charts.weight_bars(result.weights),
        *_history(market, result.weights, drawn),
    ]
    return Report("Stress test", facts, blocks, result.warnings)


def _dates(span: Span) -> str:
    first, stop = span.rows
    return f"{span.start} to {span.end}" if span.start else f"periods {first + 1} to {stop}"


def _table(drawn: Scenarios) -> Table | None:
    rows, levels = [], []
    for figure, caption in CAPTIONS.items():
        show = percent if figure.endswith("return") else number
        for name, scenario in drawn.items():
            spread = getattr(scenario, figure)
            rows.append([caption, name, *map(show, (spread.mean, *spread.quantiles.values()))])
            levels = [f"{100 * float(level):g}%" for level in spread.quantiles]
    return table("Quantiles", ["", "Market", "Mean", *levels], rows, text=(0, 1), wide=True)


def _quantiles(drawn: Scenarios, figure: str) -> Chart | None:
    traces = []
    for name, scenario in drawn.items():
        quantiles = getattr(scenario, figure).quantiles
        x, y = list(quantiles.values()), list(map(float, quantiles))
        traces.append(line(name, x, y, COLOURS[name], mode="lines+markers"))
    xaxis = axis("", ".0%" if figure.endswith("return") else ".3~g")
    layout = {"xaxis": xaxis, "yaxis": axis("Share of paths below", ".0%"), "showlegend": True}
    return Chart(CAPTIONS[figure], traces, layout) if traces else None


def _history(market: Market, weights: Mapping[str, float], drawn: Scenarios) -> list[Block]:
    """The weights, restored each period, on the data that the markets were drawn from."""
    held = market.subset(list(weights))
    returns = simple(market, held.returns @ per_asset(held, weights, "weights"))
    if np.isnan(returns).any():
        return []
    spans = {name: scenario.span.rows for name, scenario in drawn.items()}
    shapes = [charts.shading(market, first, stop, name) for name, (first, stop) in spans.items()]
    return [
        charts.growth(market, 0, {"These weights, in the data": returns}, shapes),
        charts.active_returns(market, 0, returns, shapes),
    ]
