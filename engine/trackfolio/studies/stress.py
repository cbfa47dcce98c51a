"""Given weights in a simulated bull market and bear market, each a part of the job."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from math import fsum

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.checks import data_warnings
from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.data.names import require_known
from trackfolio.objectives.base import benchmark_of
from trackfolio.solvers.control import Control
from trackfolio.studies.book import simple
from trackfolio.studies.parts import JobKind, Output, Part
from trackfolio.studies.results import Distribution, StressResult, StressScenario
from trackfolio.studies.scenarios import Bootstrap, StudentT
from trackfolio.studies.spans import span_of
from trackfolio.studies.specs import SourceSpan, StressRequest, StressSpec

MARKETS = ("bull", "bear")
SHORTEST_CHOSEN_SPAN = 20
MOST_PERIODS = 20_000_000
MOST_DRAWS = 200_000_000
DRAWS_AT_ONCE = 500_000
# Several times what the largest test takes on one core.
SECONDS = 300.0
# A total loss has no logarithm; a trillionth of the value stands in for it.
LEAST_GROWTH = 1e-12


def check(market: Market, spec: StressSpec) -> None:
    require_known(market, list(spec.weights), "weights")
    if (total := fsum(spec.weights.values())) > 1.01:
        raise InputError(f"weights sum to {total:.6g}; give fractions that sum to 1", "weights")
    if spec.utility.probabilities:
        raise InputError("simulated periods are equally likely", "utility.probabilities")
    series = len(spec.weights) if spec.return_model == "buy_and_hold" else 1
    if spec.paths * spec.periods > (most := min(MOST_PERIODS, MOST_DRAWS // series)):
        raise InputError(f"paths times periods may be {most:,} at most; ask for fewer", "paths")
    for name in MARKETS:
        _source(market, spec, name).require_complete()


def _source(market: Market, spec: StressSpec, name: str) -> Market:
    return market.window(*_rows(market, getattr(spec, name), name)).subset(list(spec.weights))


def _rows(market: Market, span: SourceSpan, name: str) -> tuple[int, int]:
    benchmark = benchmark_of(market)
    if span.rows:
        first, stop = span.rows
    elif span.start or span.end:
        if market.dates is None:
            raise InputError(f"the data has no dates; use {name}.rows", name)
        days = [stamp[:10] for stamp in market.dates]
        first = bisect_left(days, str(span.start)) if span.start else 0
        stop = bisect_right(days, str(span.end)) if span.end else market.periods
    else:
        length = min(max(market.periods // 4, SHORTEST_CHOSEN_SPAN), market.periods)
        levels = np.cumsum(np.append(0.0, _logs(market, benchmark)))
        gains = levels[length:] - levels[:-length]
        first = int(gains.argmax() if name == "bull" else gains.argmin())
        stop = first + length
    if stop > market.periods or stop - first < 2:
        raise InputError(
            f"the {name} span is rows [{first}, {stop}]; it needs at least 2 periods, within "
            f"[0, {market.periods}]",
            name,
        )
    return first, stop


def _logs(market: Market, returns: Floats) -> Floats:
    return returns if market.return_type == "log" else np.log(np.maximum(1 + returns, LEAST_GROWTH))


def plan(market: Market, spec: StressSpec) -> list[Part]:
    return [Part(SECONDS) for _ in MARKETS]


def run(
    market: Market, spec: StressSpec, index: int, needed: dict[int, Output], control: Control
) -> Output:
    name, batches = MARKETS[index], []
    for portfolio, benchmark in _paths(_source(market, spec, name), spec, index):
        batches.append(_figures(market, spec, portfolio, benchmark))
        if control.cancelled():
            break
    figures = {figure: np.concatenate([b[figure] for b in batches]) for figure in batches[0]}
    return StressScenario(
        span=span_of(market, *_rows(market, getattr(spec, name), name)),
        paths=len(figures["te"]),
        **{figure: _spread(values, spec.quantiles) for figure, values in figures.items()},
    ).model_dump(mode="json")


def _paths(source: Market, spec: StressSpec, index: int) -> Iterator[tuple[Floats, Floats]]:
    """The portfolio's and the benchmark's returns, as paths x periods, some paths at a time."""
    weights, drifts = np.array(list(spec.weights.values())), spec.return_model == "buy_and_hold"
    # A weighted sum of t variables is t, so constant weights need no draw of each asset.
    series = source.returns if drifts else source.returns @ weights
    history = np.column_stack([series, benchmark_of(source)])
    bull = MARKETS[index] == "bull"
    model = Bootstrap(history) if bull else StudentT.fitted(history, spec.bear.degrees_of_freedom)
    random = np.random.default_rng([spec.seed, index])
    at_once = max(DRAWS_AT_ONCE // (max(spec.periods, 100) * history.shape[1]), 1)
    for done in range(0, spec.paths, at_once):
        draws = model.draw(random, min(at_once, spec.paths - done), spec.periods)
        assets = draws[..., :-1]
        yield _held(source, assets, weights) if drifts else assets[..., 0], draws[..., -1]


def _held(market: Market, assets: Floats, weights: Floats) -> Floats:
    """The returns of a portfolio that is bought at the start of each path; 0 once it is ruined."""
    levels = np.exp(np.clip(np.cumsum(_logs(market, assets), axis=1), -200, 200))
    values = levels @ weights + (1 - weights.sum())
    values[np.logical_or.accumulate(values <= LEAST_GROWTH, axis=1)] = LEAST_GROWTH
    logs = np.diff(np.log(values), axis=1, prepend=0.0)
    return logs if market.return_type == "log" else np.expm1(logs)


def _figures(
    market: Market, spec: StressSpec, portfolio: Floats, benchmark: Floats
) -> dict[str, Floats]:
    error = portfolio - benchmark
    over, under = np.maximum(error, 0).sum(axis=1), np.maximum(-error, 0).sum(axis=1)
    utilities = [spec.utility.utility(*path) for path in zip(portfolio, benchmark, strict=True)]

    def compounded(returns: Floats) -> Floats:
        return np.expm1(np.minimum(_logs(market, returns).sum(axis=1), 600))

    return {
        "te": over + under,
        "o_tot": over,
        "u_tot": under,
        "pt_utility": np.array(utilities, float),
        "rmse": np.sqrt(np.mean(error**2, axis=1)),
        "mean_return": portfolio.mean(axis=1),
        "benchmark_mean_return": benchmark.mean(axis=1),
        "total_return": compounded(portfolio),
        "benchmark_total_return": compounded(benchmark),
    }


def _spread(values: Floats, levels: list[float]) -> Distribution:
    levels = sorted(set(levels))
    quantiles = dict(zip(map(str, levels), np.quantile(values, levels).tolist(), strict=True))
    return Distribution(mean=values.mean(), quantiles=quantiles)


def gather(market: Market, spec: StressSpec, outputs: list[Output | None]) -> StressResult:
    bull, bear = (StressScenario.model_validate(output) if output else None for output in outputs)
    return StressResult(
        complete=all(scenario and scenario.paths == spec.paths for scenario in (bull, bear)),
        weights={name: weight for name, weight in spec.weights.items() if weight},
        periods=spec.periods,
        bull=bull,
        bear=bear,
        warnings=[*data_warnings(market, spec.weights), *_warnings(market, spec)],
    )


def _warnings(market: Market, spec: StressSpec) -> Iterator[str]:
    for name, wrong_way, sign in (("bull", "fell", -1), ("bear", "rose", 1)):
        change = np.prod(1 + simple(market, benchmark_of(_source(market, spec, name)))) - 1
        if sign * change > 0:
            yield f"The benchmark {wrong_way} {abs(change):.1%} over the {name} market's span."
    if (cash := 1 - fsum(spec.weights.values())) > 0.01:
        yield f"The weights leave {cash:.1%} in cash, which earns nothing."


STRESS = JobKind(
    name="stress",
    summary="Stress-test given weights",
    spec=StressSpec,
    request=StressRequest,
    result=StressResult,
    check=check,
    plan=plan,
    run=run,
    gather=gather,
)
