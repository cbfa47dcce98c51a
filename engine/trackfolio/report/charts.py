"""Plotly figures, as the JSON that the page's script draws."""

from collections.abc import Mapping, Sequence
from html import escape
from math import ceil
from typing import Any

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.market import Market
from trackfolio.report.blocks import Chart
from trackfolio.studies.book import simple

BLUE, ORANGE, GREY = "#1f6fb2", "#e08214", "#5f6b76"
MOST_POINTS = 2000
MOST_ASSETS = 40
MOST_COLUMNS = 120
LONGEST_LABEL = 28
ROW_HEIGHT = 17

Trace = dict[str, Any]


def label(name: str) -> str:
    """Plotly reads tags, entities and `%{...}` in any text, so a name has to be disarmed."""
    short = name if len(name) <= LONGEST_LABEL else name[: LONGEST_LABEL - 1] + "…"
    return escape(short, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def axis(title: str, ticks: str | None = None, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, "tickformat": ticks, **more}


def named_axis(names: Sequence[str], **more: Any) -> dict[str, Any]:
    """Names stand at 0, 1, 2..., so those which shorten alike or look like dates stay apart."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": [label(name) for name in names]}
    return {**ticks, "showgrid": False, "zeroline": False, **more}


def line(name: str, x: Sequence[Any], y: Any, colour: str | None = None, **more: Any) -> Trace:
    style = {"width": 2, **({"color": colour} if colour else {}), **more.pop("line", {})}
    return {"name": label(name), "x": x, "y": y, "mode": "lines", "line": style, **more}


def bars(name: str, x: Any, y: Any, colour: Any, **more: Any) -> Trace:
    return {"type": "bar", "name": label(name), "x": x, "y": y, "marker": {"color": colour}, **more}


def ends(market: Market, rows: Any) -> list[Any]:
    """When each of these periods ends: its date, or else its number from 1."""
    return [market.dates[row] if market.dates else int(row) + 1 for row in rows]


def time_axis(market: Market) -> dict[str, Any]:
    return axis("" if market.dates else "Period")


def shading(market: Market, first: int, stop: int, text: str) -> dict[str, Any]:
    left, right = ends(market, [max(first - 1, 0), stop - 1])
    # Set against the right edge and above the plot, it has room however narrow the shading is.
    place_of_text = {"textposition": "top right", "xanchor": "right", "yanchor": "bottom"}
    caption = {"text": text, "font": {"color": GREY}, **place_of_text}
    place = {"x0": left, "x1": right, "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    return {"type": "rect", **place, "fillcolor": "#eef1f4", "line": {"width": 0}, "label": caption}


def growth(
    market: Market, first: int, series: Mapping[str, Floats], shapes: Sequence[Any] = ()
) -> Chart | None:
    """`series` holds simple returns, each from row `first` on."""
    if not (length := max(map(len, series.values()), default=0)):
        return None
    traces = [_compounded(market, first, name, returns) for name, returns in series.items()]
    if market.benchmark is not None:
        index = simple(market, market.benchmark[first : first + length])
        traces.append(_compounded(market, first, "Benchmark", index))
        traces[-1]["line"] |= {"color": "#222222", "width": 1.3, "dash": "dot"}
    layout = {"xaxis": time_axis(market), "yaxis": axis("Value of 1 invested", hoverformat=".4f")}
    return Chart("Growth", traces, layout | {"shapes": shapes, "hovermode": "x unified"}, wide=True)


def _compounded(market: Market, first: int, name: str, returns: Floats) -> Trace:
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.cumprod(np.append(1.0, 1 + returns))
    # The day before the data's first period has no date.
    start = 1 if market.dates and not first else 0
    kept = np.unique(np.linspace(start, len(returns), MOST_POINTS).round().astype(int))
    return line(name, ends(market, first + kept - 1), values[kept].tolist())


def active_returns(
    market: Market, first: int, returns: Floats, shapes: Sequence[Any] = ()
) -> Chart | None:
    if market.benchmark is None or not len(returns):
        return None
    active = returns - simple(market, market.benchmark[first : first + len(returns)])
    stride = ceil(len(active) / MOST_POINTS * 4)
    starts = np.arange(0, len(active), stride)
    sums, x = np.add.reduceat(active, starts), ends(market, first + starts)
    trace = bars("Active return", x, sums.tolist(), [BLUE if s >= 0 else ORANGE for s in sums])
    layout = {"xaxis": time_axis(market), "yaxis": axis("", ".2%"), "shapes": shapes, "bargap": 0.1}
    each = "each period" if stride == 1 else f"summed over {stride} periods a bar"
    return Chart("Active returns", [trace], layout, f"Portfolio minus benchmark, {each}.", True)


def tracking_difference(
    market: Market, first: int, returns: Floats, shapes: Sequence[Any] = ()
) -> Chart | None:
    if market.benchmark is None or not len(returns):
        return None
    index = simple(market, market.benchmark[first : first + len(returns)])
    with np.errstate(all="ignore"):
        ahead = np.cumprod(1 + returns) / np.cumprod(1 + index) - 1
    kept = np.unique(np.linspace(0, len(returns) - 1, MOST_POINTS).round().astype(int))
    trace = line("Difference", ends(market, first + kept), ahead[kept].tolist(), BLUE)
    layout = {"xaxis": time_axis(market), "yaxis": axis("", ".2%"), "shapes": shapes}
    note = "The portfolio's growth over the benchmark's, less 1."
    return Chart("Cumulative tracking difference", [trace], layout, note, wide=True)


def weight_bars(weights: Mapping[str, float], title: str = "Weights") -> Chart | None:
    return signed_bars(weights, title, ".1%", MOST_ASSETS)


def signed_bars(
    values: Mapping[str, float], title: str, ticks: str, most: int, note: str = ""
) -> Chart | None:
    """The values that are largest in size, one above the other."""
    if not values:
        return None
    names = sorted(values, key=lambda name: -abs(values[name]))[:most]
    sizes = [values[name] for name in names]
    colours = [BLUE if size > 0 else ORANGE for size in sizes]
    trace = bars(title, sizes, list(range(len(names))), colours, orientation="h")
    hover = ".3%" if ticks.endswith("%") else ticks
    layout = {"xaxis": axis("", ticks, hoverformat=hover), **rows_layout(names)}
    return Chart(title, [trace], layout, f"{note} {_largest(len(names), len(values))}".strip())


def weight_map(
    columns: Sequence[str], portfolios: Sequence[Mapping[str, float]], title: str, across: str
) -> Chart | None:
    totals: dict[str, float] = {}
    for portfolio in portfolios:
        for name, weight in portfolio.items():
            totals[name] = totals.get(name, 0.0) + abs(weight)
    if not totals:
        return None
    names = sorted(totals, key=lambda name: -totals[name])[:MOST_ASSETS]
    stride = ceil(len(columns) / MOST_COLUMNS)
    columns, portfolios = columns[::stride], portfolios[::stride]
    cells = [[portfolio.get(name) for portfolio in portfolios] for name in names]
    trace = {
        "type": "heatmap",
        "z": cells,
        "text": [[f"{label(name)}, {label(column)}" for column in columns] for name in names],
        "hovertemplate": "%{text}: %{z:.2%}<extra></extra>",
        "hoverongaps": False,
        "xgap": 1,
        "ygap": 1,
        "colorbar": {"tickformat": ".0%", "thickness": 10, "outlinewidth": 0},
        **_colour_scale(any(w < 0 for portfolio in portfolios for w in portfolio.values())),
    }
    xaxis = named_axis(columns, title={"text": across})
    every = ceil(len(columns) / 12)
    xaxis |= {key: xaxis[key][::every] for key in ("tickvals", "ticktext")}
    note = _largest(len(names), len(totals)) + (f" One column in {stride}." if stride > 1 else "")
    return Chart(title, [trace], {"xaxis": xaxis, **rows_layout(names)}, note)


def _colour_scale(shorts: bool) -> dict[str, Any]:
    if shorts:
        return {"colorscale": [[0, ORANGE], [0.5, "#f3f3f3"], [1, BLUE]], "zmid": 0}
    return {"colorscale": [[0, "#dcebf7"], [1, "#0b3c68"]], "zauto": True}


def rows_layout(names: Sequence[str]) -> dict[str, Any]:
    yaxis = named_axis(names, range=[len(names) - 0.5, -0.5])
    return {"yaxis": yaxis, "height": max(ROW_HEIGHT * len(names) + 80, 240)}


def _largest(shown: int, held: int) -> str:
    return f"The {shown} largest of {held:,}." if shown < held else ""
