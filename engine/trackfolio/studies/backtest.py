"""A backtest as a job: each window's solve is a part, and the account is replayed at the end."""

from dataclasses import asdict, replace

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.data.fields import changed
from trackfolio.data.market import Market
from trackfolio.diagnosis.screen import screen
from trackfolio.model.results import SolveResult
from trackfolio.problem.problem import Problem
from trackfolio.solvers.control import Control
from trackfolio.solving import solve as solving
from trackfolio.studies.attempt import attempt, refused
from trackfolio.studies.book import Book
from trackfolio.studies.parts import JobKind, Output, Part
from trackfolio.studies.replay import replay, trade_and_hold
from trackfolio.studies.results import BacktestResult
from trackfolio.studies.spans import rebalances
from trackfolio.studies.specs import BacktestRequest, BacktestSpec
from trackfolio.studies.windows import is_chained, opening_book, plain_model, window_problem

# These keep a result to some tens of megabytes, whatever the service's own limits are.
MOST_WINDOWS = 10_000
MOST_FIGURES = 2_000_000


def check(market: Market, spec: BacktestSpec) -> None:
    """Refuse what is wrong in every window. What only some cannot do, they report."""
    check_size(market, [spec])
    if getattr(spec.objective, "probabilities", None):
        raise InputError(
            "a backtest cannot split scenarios that have probabilities", "objective.probabilities"
        )
    first = _without_gaps(market.window(0, spec.schedule.window))
    model = changed(plain_model(spec), holdings=spec.holdings or {})
    costs = spec.costs and spec.costs.uncapped()
    screen(
        Problem(first, changed(model, constraints=spec.constraints.in_any_window(), costs=costs))
    )
    solving.require_served(Problem(first, model), spec.solver)


def check_size(market: Market, specs: list[BacktestSpec]) -> None:
    windows, assets = len(rebalances(market, specs[0].schedule)), len(market.assets)
    held = sum(min(spec.constraints.max_assets or assets, assets) for spec in specs)
    figures = windows * held + market.periods * len(specs)
    if windows * len(specs) > MOST_WINDOWS:
        size = f"{windows * len(specs):,} windows, and the limit is {MOST_WINDOWS:,}"
    elif figures > MOST_FIGURES:
        size = f"up to {figures:,} weights and returns, and the limit is {MOST_FIGURES:,}"
    else:
        return
    raise InputError(f"this study has {size}; choose a longer step", "schedule.step")


def _without_gaps(market: Market) -> Market:
    """A stand-in with every asset in it, to check names against. Nothing is fitted to it."""
    gaps = np.isnan(market.returns)
    if not gaps.any():
        return market
    return replace(
        market, returns=np.where(gaps, np.arange(len(gaps))[:, None] % 2, market.returns)
    )


def plan(market: Market, spec: BacktestSpec) -> list[Part]:
    chained = is_chained(spec)
    return [
        Part(spec.solver.time_limit, (index - 1,) if chained and index else ())
        for index in range(len(rebalances(market, spec.schedule)))
    ]


def run(
    market: Market, spec: BacktestSpec, index: int, needed: dict[int, Output], control: Control
) -> Output:
    rebalance, book = rebalances(market, spec.schedule)[index], None
    if is_chained(spec):
        book = Book(**needed[index - 1]["book"]) if index else opening_book(spec)
    result = _solve_window(market, spec, rebalance, book, control)
    result.constraints = [check for check in result.constraints if check.binding]
    output: Output = {"solve": result.model_dump(mode="json", exclude={"history", "trades"})}
    if book is not None:
        output["book"] = asdict(trade_and_hold(market, spec, rebalance, book, result).end)
    return output


def _solve_window(
    market: Market, spec: BacktestSpec, rebalance: int, book: Book | None, control: Control
) -> SolveResult:
    if book and book.is_ruined:
        return refused(spec, "The portfolio has lost all of its value.")
    try:
        past, model = window_problem(market, spec, rebalance, book)
    except InputError as refusal:
        return refused(spec, str(refusal))
    return attempt(past, model, control)


def gather(market: Market, spec: BacktestSpec, outputs: list[Output | None]) -> BacktestResult:
    return replay(market, spec, solves_in(outputs))


def solves_in(outputs: list[Output | None]) -> list[SolveResult | None]:
    return [SolveResult.model_validate(output["solve"]) if output else None for output in outputs]


BACKTEST = JobKind(
    name="backtest",
    summary="Backtest a model out of sample",
    spec=BacktestSpec,
    request=BacktestRequest,
    result=BacktestResult,
    check=check,
    plan=plan,
    run=run,
    gather=gather,
)
