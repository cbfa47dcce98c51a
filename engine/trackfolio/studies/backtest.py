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
from trackfolio.solving.advice import request_warnings
from trackfolio.solving.overfit import overfit_warnings
from trackfolio.studies.book import Book
from trackfolio.studies.decision import decide
from trackfolio.studies.parts import JobKind, Output, Part
from trackfolio.studies.replay import replay, trade_and_hold
from trackfolio.studies.results import BacktestResult
from trackfolio.studies.spans import fit_rows, hold_rows, rebalances
from trackfolio.studies.specs import BacktestRequest, BacktestSpec
from trackfolio.studies.universe import with_benchmark
from trackfolio.studies.windows import is_chained, opening_book, periods_per_year, plain_model

# These keep a result to some tens of megabytes, whatever the service's own limits are.
MOST_WINDOWS = 10_000
MOST_FIGURES = 2_000_000
MOST_CONTRIBUTIONS = 200_000


def check(market: Market, spec: BacktestSpec) -> None:
    """Refuse what is wrong in every window. What only some cannot do, they report."""
    check_size(market, [spec])
    if getattr(spec.objective, "probabilities", None):
        raise InputError(
            "a backtest cannot split scenarios that have probabilities", "objective.probabilities"
        )
    rows = fit_rows(spec.schedule, rebalances(market, spec.schedule)[0])
    first = _without_gaps(with_benchmark(market, spec).window(*rows))
    model = changed(plain_model(spec), periods_per_year=periods_per_year(market, spec))
    if spec.holdings is None and spec.account is None:
        model = changed(model, holdings={})
    costs = spec.costs and spec.costs.uncapped()
    screen(
        Problem(first, changed(model, constraints=spec.constraints.in_any_window(), costs=costs))
    )
    problem = Problem(first, model)
    solving.require_served(problem, spec.solver)
    if spec.schedule.threshold is not None:
        # Without the year's length, `tracking_error` guesses it, which must not decide a trade.
        replace(problem.context, periods_per_year=model.periods_per_year).risk_for(
            "schedule.threshold"
        )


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
    chained = is_chained(spec, market)
    return [
        Part(spec.solver.time_limit, (index - 1,) if chained and index else ())
        for index in range(len(rebalances(market, spec.schedule)))
    ]


def run(
    market: Market, spec: BacktestSpec, index: int, needed: dict[int, Output], control: Control
) -> Output:
    holds = hold_rows(market, spec.schedule)
    book = None
    if is_chained(spec, market):
        book = Book(**needed[index - 1]["book"]) if index else opening_book(spec)
    result = decide(market, spec, holds[index][0], book, control)
    result.constraints = [check for check in result.constraints if check.binding]
    if result.risk and len(holds) * len(market.assets) > MOST_CONTRIBUTIONS:
        result.risk.contributions = None
    output: Output = {"solve": result.model_dump(mode="json", exclude={"history", "trades"})}
    if book is not None:
        output["book"] = asdict(trade_and_hold(market, spec, holds[index], book, result).end)
    return output


def gather(market: Market, spec: BacktestSpec, outputs: list[Output | None]) -> BacktestResult:
    result = replay(market, spec, solves_in(outputs))
    held = {name for window in result.windows for name in window.weights}
    result.warnings[:0] = request_warnings(market, spec, held)
    if result.windows and (last := result.windows[-1]).eligible:
        periods = last.fit.rows[1] - last.fit.rows[0]
        result.warnings += overfit_warnings(spec, last.eligible, periods)
    return result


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
