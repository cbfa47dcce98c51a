"""The reports of a frontier and of a comparison."""

from collections.abc import Mapping
from math import ceil

import numpy as np

from trackfolio.data.market import Market
from trackfolio.model.metrics import Metrics
from trackfolio.report import charts, common
from trackfolio.report.backtest import summary_table
from trackfolio.report.blocks import Block, Chart, Report, Table, number, table, words
from trackfolio.report.charts import BLUE, ORANGE, axis, bars, line
from trackfolio.report.fund import forecast
from trackfolio.solving.request import Model
from trackfolio.studies import compare, frontier
from trackfolio.studies.replay import ALWAYS_BINDING
from trackfolio.studies.results import CompareResult, FrontierResult, Trial
from trackfolio.studies.specs import CompareSpec, FrontierSpec

MOST_LINES = 8
SIDES = (("In sample", "in_sample", BLUE), ("Out of sample", "out_of_sample", ORANGE))
SHOWN = {"rmse": "RMS error", "excess_return": "Excess return", "pt_utility": "Utility"}

Trials = Mapping[str, Trial]


def frontier_report(market: Market, spec: FrontierSpec, result: FrontierResult) -> Report:
    trials = {f"{point.value:.12g}": point for point in result.points}
    values, across = [point.value for point in result.points], result.parameter
    objective = line(
        "Objective", values, [p.objective for p in result.points], mode="lines+markers"
    )
    layout = {"xaxis": axis(across), "yaxis": axis(words(spec.objective.type), ".4~g")}
    blocks = [
        _forecasts(values, trials, across),
        _curves(values, trials, across, _main_figure(market), "Frontier"),
        Chart("Objective in sample", [objective], layout),
        _table(across, trials),
        *_details(market, frontier.batch_of(market, spec).models, trials, across),
    ]
    if market.benchmark is not None:
        blocks.append(_curves(values, trials, across, "excess_return", "Excess return"))
    facts = [("Swept", across), ("Objective", words(spec.objective.type)), *_facts(trials)]
    return Report("Frontier", facts, blocks, result.warnings)


def compare_report(market: Market, spec: CompareSpec, result: CompareResult) -> Report:
    trials, models = {row.name: row for row in result.rows}, compare.batch_of(market, spec).models
    blocks = [
        _table("Model", trials),
        _bars(trials, _main_figure(market)),
        _bars(trials, "mean_return" if market.benchmark is None else "excess_return"),
        *_details(market, models, trials, "Model"),
    ]
    return Report("Comparison", _facts(trials), blocks, result.warnings)


def _main_figure(market: Market) -> str:
    return "volatility" if market.benchmark is None else "rmse"


def _facts(trials: Trials) -> list[tuple[str, str]]:
    solved = sum(bool(trial.weights) for trial in trials.values())
    seconds = sum(trial.solve_seconds for trial in trials.values())
    facts = [("With a portfolio", f"{solved} of {len(trials)}"), ("Solving", f"{seconds:.1f} s")]
    errors = {n: t.out_of_sample.rmse for n, t in trials.items() if t.out_of_sample}
    if known := {name: error for name, error in errors.items() if error is not None}:
        facts.append(("Least error out of sample", min(known, key=lambda name: known[name])))
    return facts


def _sides(trials: Trials, figure: str) -> list[tuple[str, list[float | None], str]]:
    sides = [
        (name, [getattr(getattr(trial, field), figure, None) for trial in trials.values()], colour)
        for name, field, colour in SIDES
    ]
    return [side for side in sides if any(value is not None for value in side[1])]


def _curves(values: list[float], trials: Trials, across: str, figure: str, title: str) -> Block:
    traces = [line(n, values, y, c, mode="lines+markers") for n, y, c in _sides(trials, figure)]
    yaxis = axis(common.FIGURES[figure][0], ".3~%", rangemode="tozero")
    layout = {"xaxis": axis(across), "yaxis": yaxis, "showlegend": True}
    return Chart(title, traces, layout) if traces else None


def _forecasts(values: list[float], trials: Trials, across: str) -> Block:
    errors = [trial.risk and trial.risk.tracking_error for trial in trials.values()]
    if not any(errors):
        return None
    trace = line("Forecast", values, errors, BLUE, mode="lines+markers")
    layout = {"xaxis": axis(across), "yaxis": axis("A year", ".3~%", rangemode="tozero")}
    return Chart("Forecast tracking error", [trace], layout)


def _bars(trials: Trials, figure: str) -> Block:
    traces = [bars(n, list(range(len(trials))), y, c) for n, y, c in _sides(trials, figure)]
    layout = {"xaxis": charts.named_axis(list(trials)), "yaxis": axis("", ".3~%")}
    return (
        Chart(common.FIGURES[figure][0], traces, layout | {"showlegend": True}) if traces else None
    )


def _table(heading: str, trials: Trials) -> Table | None:
    columns = {
        heading: list(trials),
        "Status": [words(trial.status) for trial in trials.values()],
        "Binding": [_binding(trial) for trial in trials.values()],
        "Objective": [number(trial.objective) for trial in trials.values()],
        "Assets": [str(len(trial.weights)) for trial in trials.values()],
    }
    if any(trial.risk for trial in trials.values()):
        columns["Forecast tracking error"] = [forecast(trial.risk) for trial in trials.values()]
    for figure, caption in SHOWN.items():
        for name, values, _ in _sides(trials, figure):
            each = [Metrics.model_validate({figure: value}) for value in values]
            columns[f"{caption} {name.lower()}"] = [common.figure(one, figure) for one in each]
    columns["Seconds"] = [f"{trial.solve_seconds:.2f}" for trial in trials.values()]
    note = "Error and excess return are for one period; utility is a sum over the periods."
    rows = zip(*columns.values(), strict=True)
    return table("Results", list(columns), rows, text=(0, 1, 2), note=note, wide=True)


def _binding(trial: Trial) -> str:
    names = (
        [check.name for check in trial.solve.constraints if check.binding] if trial.solve else []
    )
    names += (
        [n for window in trial.backtest.windows for n in window.binding] if trial.backtest else []
    )
    return ", ".join(dict.fromkeys(name for name in names if name not in ALWAYS_BINDING))


def _details(market: Market, models: list[Model], trials: Trials, across: str) -> list[Block]:
    model_of = dict(zip(trials, models, strict=True))
    solved = [name for name, trial in trials.items() if trial.weights]
    drawn = {name: trials[name] for name in solved[:: ceil(len(solved) / MOST_LINES) or 1]}
    summaries = {name: t.backtest.summary for name, t in trials.items() if t.backtest}
    solves = {name: trial.solve for name, trial in drawn.items() if trial.solve}
    alike = all(model.objective.type == models[0].objective.type for model in models)
    title = "Weights in the last window" if summaries else "Weights"
    return [
        summary_table(across, summaries),
        _growth(market, model_of, drawn),
        charts.weight_map(list(trials), [t.weights for t in trials.values()], title, across),
        common.convergence(solves, "" if alike else "Each objective is in a unit of its own."),
    ]


def _growth(market: Market, model_of: Mapping[str, Model], trials: Trials) -> Chart | None:
    first, series, shapes = 0, {}, []
    for name, trial in trials.items():
        if trial.backtest:
            first, series[name] = (
                trial.backtest.windows[0].hold.rows[0],
                np.array(trial.backtest.returns),
            )
            continue
        fit = common.Fit(market, model_of[name], trial.weights)
        series[name] = fit.returns
        shapes = fit.shading
    return charts.growth(market, first, series, shapes)
