"""Gains and losses as a prospect-theory investor sees them."""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.fields import changed
from trackfolio.objectives.prospect import Prospect
from trackfolio.report.blocks import Block, Chart, Table, number, percent, table
from trackfolio.report.charts import BLUE, GREY, MOST_POINTS, ORANGE, axis, line
from trackfolio.report.common import Fit

CURVE_POINTS = 201


def blocks(fit: Fit) -> list[Block]:
    """Of the periods fitted; none for another objective."""
    problem = fit.problem
    objective = problem.objective
    if not isinstance(objective, Prospect):
        return []
    reference = problem.market.benchmark if objective.needs_benchmark else objective.reference
    gains = problem.returns(fit.weights) - np.asarray(reference, float)
    return [_curve(objective, gains), _sides(objective, gains)]


def _values(objective: Prospect, gains: Floats) -> list[float]:
    """The value function: the utility of each gain, if it were certain."""
    certain = changed(objective, reference=0.0, probabilities=None, probability_weighting=None)
    return [certain.utility(gain, None) or 0.0 for gain in gains[:, None]]


def _curve(objective: Prospect, gains: Floats) -> Chart:
    reach = np.abs(gains).max() or 0.01
    grid = np.linspace(-reach, reach, CURVE_POINTS)
    traces = [line("Value function", grid.tolist(), _values(objective, grid), GREY)]
    shown = np.sort(gains)[:: len(gains) // MOST_POINTS + 1]
    sides = (("Gains", shown[shown >= 0], BLUE), ("Losses", shown[shown < 0], ORANGE))
    for name, side, colour in sides:
        marker = {"color": colour, "size": 6, "opacity": 0.6}
        values = _values(objective, side)
        traces.append(line(name, side.tolist(), values, mode="markers", marker=marker))
    layout = {"xaxis": axis("Return less the reference", ".1%"), "yaxis": axis("Value", ".3~g")}
    return Chart("The value curve", traces, layout, "Each point is one of the periods fitted.")


def _sides(objective: Prospect, gains: Floats) -> Table | None:
    sides = (gains[gains >= 0], gains[gains < 0])
    rows = [
        ["Periods", *(f"{len(side):,}" for side in sides)],
        ["Mean", *(percent(side.mean() if len(side) else None, 3) for side in sides)],
        ["Largest", *(percent(max(side, key=abs, default=None), 3) for side in sides)],
        ["Sum of values", *(number(sum(_values(objective, side))) for side in sides)],
    ]
    reference = objective.reference
    against = "the benchmark" if reference == "benchmark" else f"{percent(reference, 3)} a period"
    note = f"Against {against}, with each period counted once."
    return table("Gains and losses", ["", "Gains", "Losses"], rows, note=note)
