"""Variants of a model, each tried by one solve or by a backtest, as the parts of one job."""

from dataclasses import dataclass
from math import fsum
from statistics import fmean

from trackfolio.data.market import Market
from trackfolio.model.results import SolveResult
from trackfolio.solvers.control import Control
from trackfolio.solving import solve as solving
from trackfolio.solving.request import Model
from trackfolio.studies import backtest
from trackfolio.studies.attempt import attempt, was_cut_short, why_none
from trackfolio.studies.parts import Output, Part
from trackfolio.studies.replay import replay
from trackfolio.studies.results import BacktestResult, Trial
from trackfolio.studies.specs import BacktestSpec, Schedule

Solves = list[SolveResult | None]


@dataclass(frozen=True)
class Batch:
    """Every model has the same number of parts, and each model's stand together."""

    market: Market
    models: list[Model]

    @classmethod
    def of(cls, market: Market, models: list[Model], schedule: Schedule | None) -> "Batch":
        if schedule:
            models = [BacktestSpec.model_construct(**dict(m), schedule=schedule) for m in models]
        return cls(market, models)

    def check_size(self) -> None:
        if scheduled := [model for model in self.models if isinstance(model, BacktestSpec)]:
            backtest.check_size(self.market, scheduled)

    def check(self, model: Model) -> None:
        if isinstance(model, BacktestSpec):
            backtest.check(self.market, model)
        else:
            solving.check(self.market, model)

    def plan(self) -> list[Part]:
        parts: list[Part] = []
        for model in self.models:
            first = len(parts)
            parts += [Part(p.seconds, tuple(first + n for n in p.needs)) for p in self._plan(model)]
        return parts

    def run(self, index: int, needed: dict[int, Output], control: Control) -> Output:
        number, part = divmod(index, len(self._plan(self.models[0])))
        model = self.models[number]
        if not isinstance(model, BacktestSpec):
            return {"solve": attempt(self.market, model, control).model_dump(mode="json")}
        own = {earlier - (index - part): output for earlier, output in needed.items()}
        return backtest.run(self.market, model, part, own, control)

    def solves(self, outputs: list[Output | None]) -> list[Solves]:
        """Each model's solves."""
        solves, each = backtest.solves_in(outputs), len(outputs) // len(self.models)
        return [solves[first : first + each] for first in range(0, len(solves), each)]

    def trials(self, solves: list[Solves]) -> list[Trial]:
        return [
            _of_backtest(replay(self.market, model, own))
            if isinstance(model, BacktestSpec)
            else _of_solve(own[0])
            for model, own in zip(self.models, solves, strict=True)
        ]

    def _plan(self, model: Model) -> list[Part]:
        if isinstance(model, BacktestSpec):
            return backtest.plan(self.market, model)
        return [Part(model.solver.time_limit)]


def ran_in_full(solves: list[Solves]) -> bool:
    return all(result and result.stop_reason != "cancelled" for own in solves for result in own)


def warnings_of(trials: list[Trial], labels: list[str]) -> list[str]:
    """What a reader of the table alone would miss."""
    notes: dict[str, list[str]] = {}
    for trial, label in zip(trials, labels, strict=True):
        whole = trial.backtest or trial.solve
        for note in [trial.message] if trial.message else whole.warnings if whole else []:
            notes.setdefault(note, []).append(label)
    return [
        note if len(named) == len(trials) else f"{', '.join(named)}: {note}"
        for note, named in notes.items()
    ]


NOT_RUN = Trial(status="not_run", message="Cancelled before it had a portfolio.")


def _of_solve(result: SolveResult | None) -> Trial:
    if result is None or was_cut_short(result):
        return NOT_RUN
    return Trial(
        status=result.status,
        message=why_none(result),
        objective=result.objective,
        weights=result.weights,
        in_sample=result.metrics,
        out_of_sample=result.holdout.metrics if result.holdout else None,
        solve_seconds=result.solve_seconds,
        risk=result.risk,
        solve=result,
    )


def _of_backtest(result: BacktestResult) -> Trial:
    windows = result.windows
    if not windows:
        return NOT_RUN
    seconds = fsum(window.solve_seconds for window in windows)
    values = [window.objective for window in windows if window.objective is not None]
    if not values:
        proved = all(window.status == "infeasible" for window in windows)
        return Trial(
            status="infeasible" if proved else "no_solution",
            message=windows[0].message,
            solve_seconds=seconds,
            backtest=result,
        )
    return Trial(
        status="feasible",
        objective=fmean(values),
        weights=windows[-1].weights,
        in_sample=result.in_sample,
        out_of_sample=result.metrics,
        solve_seconds=seconds,
        backtest=result,
    )
