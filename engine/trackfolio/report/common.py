"""Blocks that several kinds of job share."""

from collections.abc import Mapping, Sequence
from math import fsum

import numpy as np

from trackfolio.constraints.groups import Group
from trackfolio.data.market import Market
from trackfolio.data.names import per_asset
from trackfolio.model.index import with_index_returns
from trackfolio.model.metrics import Metrics
from trackfolio.model.regularization import Regularization
from trackfolio.model.results import SolveResult
from trackfolio.problem.problem import Problem
from trackfolio.report.blocks import Chart, Table, number, percent, table, words
from trackfolio.report.charts import (
    BLUE,
    MOST_ASSETS,
    ORANGE,
    axis,
    bars,
    line,
    rows_layout,
    shading,
)
from trackfolio.solving.holdout import carried_on, split
from trackfolio.solving.request import Model
from trackfolio.studies.book import simple

# Each figure's caption, and its decimals as a percentage; None for a plain number.
FIGURES: dict[str, tuple[str, int | None]] = {
    "rmse": ("RMS error, a period", 3),
    "mae": ("Mean absolute error, a period", 3),
    "annualized_tracking_error": ("Tracking error, a year", 2),
    "annualized_excess_return": ("Excess return, a year", 2),
    "excess_return": ("Excess return, a period", 3),
    "information_ratio": ("Information ratio", None),
    "beta": ("Beta", None),
    "correlation": ("Correlation", None),
    "te": ("TE: sum of absolute errors", None),
    "o_tot": ("Sum of overperformance", None),
    "u_tot": ("Sum of underperformance", None),
    "pt_utility": ("Prospect utility", None),
    "mean_return": ("Mean return, a period", 3),
    "volatility": ("Volatility, a period", 3),
    "max_drawdown": ("Largest drawdown", 2),
}


def figure(metrics: Metrics | None, name: str) -> str:
    value, decimals = getattr(metrics, name, None), FIGURES[name][1]
    return number(value) if decimals is None else percent(value, decimals)


def metrics_table(inside: Metrics | None, outside: Metrics | None, note: str = "") -> Table | None:
    shown = {t: m for t, m in (("In sample", inside), ("Out of sample", outside)) if m}
    rows = [
        [caption, *(figure(metrics, name) for metrics in shown.values())]
        for name, (caption, _) in FIGURES.items()
        if any(getattr(metrics, name) is not None for metrics in shown.values())
    ]
    if len(shown) > 1:
        note = f"{note} Sums grow with the number of periods, which differs between the columns."
    return table("Figures", ["", *shown], rows, note=note)


class Fit:
    """A solve's portfolio, on the periods that it fitted and on those held out."""

    def __init__(self, market: Market, model: Model, weights: Mapping[str, float]) -> None:
        past, later = split(market, model)
        self.problem = Problem(past, model)
        self.weights = per_asset(past, weights, "weights")
        index = self.problem.context.index
        self.index = index.named if index else None
        self.active_weights = less(weights, index.named) if index else None
        self.market = with_index_returns(market, index)
        # Simple returns, through all the periods.
        self.returns = simple(market, self.problem.returns(self.weights))
        self.shading = []
        if later:
            held_out = simple(market, carried_on(self.problem, later, self.weights)[1])
            self.returns = np.append(self.returns, held_out)
            self.shading = [shading(market, past.periods, market.periods, "Out of sample")]


def less(weights: Mapping[str, float], index: Mapping[str, float]) -> dict[str, float]:
    """The active weights that are not zero."""
    active = {name: weights.get(name, 0.0) - index.get(name, 0.0) for name in {**weights, **index}}
    return {name: weight for name, weight in active.items() if weight}


def group_bars(
    groups: Sequence[Group],
    weights: Mapping[str, float],
    title: str,
    index: Mapping[str, float] | None = None,
) -> Chart | None:
    """Each group's weight and limits; with the index's weights, each less the index's."""
    if not groups or not weights:
        return None
    shown = groups[:MOST_ASSETS]

    def total(named: Mapping[str, float], group: Group) -> float:
        return fsum(named.get(name, 0.0) for name in group.assets)

    def limit_of(group: Group, side: str) -> float | None:
        limit = getattr(group, side)
        if limit is None or (group.relative and not index):
            return None
        level = total(index or {}, group)
        return {None: limit - level, "difference": limit, "ratio": (limit - 1) * level}[
            group.relative
        ]

    totals = [total(weights, group) - total(index or {}, group) for group in shown]
    rows = list(range(len(shown)))
    traces = [bars("Active weight" if index else "Weight", totals, rows, BLUE, orientation="h")]
    for side, symbol in (("min", "triangle-right"), ("max", "triangle-left")):
        limits = [limit_of(group, side) for group in shown]
        if any(limit is not None for limit in limits):
            marker = {"symbol": symbol, "size": 11, "color": ORANGE}
            traces.append(line(side.title(), limits, rows, mode="markers", marker=marker))
    layout = {"xaxis": axis("", ".2~%", hoverformat=".2%"), **rows_layout([g.name for g in shown])}
    layout["height"] += 60
    note = f"The first {len(shown)} of {len(groups)} groups." if shown != groups else ""
    return Chart(title, traces, layout, note)


def convergence(solves: Mapping[str, SolveResult], note: str = "") -> Chart | None:
    traces = []
    for name, result in solves.items():
        if points := [(point.seconds, point.objective) for point in result.history]:
            x, y = zip(*points, (result.solve_seconds, points[-1][1]), strict=True)
            style = {"mode": "lines+markers", "line": {"shape": "hv"}, "marker": {"size": 4}}
            traces.append(line(name, x, y, None, **style))
    if not traces:
        return None
    if len(solves) == 1 and result.bound is not None:
        steps = [(p.seconds, p.bound) for p in result.history if p.bound is not None]
        x, y = zip(
            *(steps or [(0, result.bound)]), (result.solve_seconds, result.bound), strict=True
        )
        traces.append(line("Bound", x, y, ORANGE, line={"dash": "dash", "shape": "hv"}))
    layout = {"xaxis": axis("Seconds", rangemode="tozero"), "yaxis": axis("Best objective", ".4~g")}
    values = [value for trace in traces for value in trace["y"]]
    if np.ptp(values) <= 1e-3 * abs(values[0]):
        # Otherwise every tick would read alike.
        layout["yaxis"]["rangemode"] = "tozero"
    return Chart("Convergence", traces, layout, note)


def strengths(regularization: Regularization | None) -> str:
    used = dict(regularization or {})
    if not used.get("shrinkage"):
        used.pop("factors", None)
    return ", ".join(f"{words(name)} {value:g}" for name, value in used.items() if value) or "none"
