"""How well fits track, and forecasts come true, out of sample: python -m benchmarks.out_of_sample

Backtests models on eleven markets, and prints tables for docs/internals/performance.md. Solves stop
on a count of iterations, so the figures do not depend on the machine's load.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean, median
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.markdown import header, row
from trackfolio import Control, Market
from trackfolio.readers import read_market
from trackfolio.studies.kinds import KINDS
from trackfolio.studies.results import BacktestResult

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SOLVER = {"max_iterations": 10, "time_limit": 3600}


@dataclass(frozen=True)
class Case:
    name: str
    file: str
    held: int
    # Whether the estimate's constants were chosen on it.
    tuned: bool = False
    window: int = 104
    step: int = 26
    periods_per_year: int = 52
    options: dict[str, str] = field(default_factory=dict)
    weights: str | None = None

    def market(self, folder: Path, with_weights: bool = False) -> Market:
        weights = folder / self.weights if with_weights and self.weights else None
        return read_market(folder / self.file, benchmark_weights=weights, **self.options)[0]


GAPS = {"benchmark": "INDEX", "missing": "carry_forward", "missing_edges": "keep"}
BRUNI = {"benchmark": "INDEX", "values": "returns"}
YEAR_2010 = {"benchmark": "SP500", "values": "returns"}
IVV = "ivv_2021_2022_{}.csv"
CASES = (
    Case("Hang Seng", "orlib/indtrack1.txt", 10),
    Case("FTSE 100", "orlib/indtrack3.txt", 20),
    Case("Nikkei 225", "orlib/indtrack5.txt", 30),
    Case("Russell 2000", "orlib/indtrack7.txt", 50),
    Case("FTSE 100, Bruni", "bruni_ftse100_weekly_returns.csv", 20, options=BRUNI),
    Case("S&P 500, 2013-18", "sp500_pit_2013_2018_prices.csv", 50, False, 252, 63, 252, GAPS),
    Case("DAX 100", "orlib/indtrack2.txt", 20, True),
    Case("S&P 100", "orlib/indtrack4.txt", 20, True),
    Case("S&P 500", "orlib/indtrack6.txt", 30, True),
    Case("S&P 500, 2010", "sp500_2010_returns.csv", 30, True, 126, 21, 252, YEAR_2010),
    Case("IVV", IVV.format("prices"), 50, True, 126, 21, 252, GAPS, IVV.format("weights")),
)

PLAIN = "`rms`"
SHRUNK = "shrinkage 0.8"
FORECAST = "`tracking_error`"
REGULARISED = ("ridge 0.5", "half-life", "shrinkage 0.8, half-life", "shrinkage auto")


def objective_of(model: str, case: Case) -> dict[str, Any]:
    if model == FORECAST:
        return {"type": "tracking_error"}
    strengths = {
        PLAIN: None,
        SHRUNK: {"shrinkage": 0.8},
        "ridge 0.5": {"ridge": 0.5},
        "half-life": {"half_life": case.window / 2},
        "shrinkage 0.8, half-life": {"shrinkage": 0.8, "half_life": case.window / 2},
        "shrinkage auto": {"shrinkage": "auto"},
    }
    return {"type": "rms", "regularization": strengths[model]}


def backtest(market: Market, case: Case, model: str, seed: int) -> BacktestResult:
    kind = KINDS["backtest"]
    request = {
        "objective": objective_of(model, case),
        "constraints": {"max_assets": case.held},
        "schedule": {"window": case.window, "step": case.step},
        "periods_per_year": case.periods_per_year,
        "solver": SOLVER | {"seed": seed},
    }
    spec = kind.spec.model_validate(request)
    outputs: list[Any] = []
    for index, part in enumerate(kind.plan(market, spec)):
        needed = {earlier: outputs[earlier] for earlier in part.needs}
        outputs.append(kind.run(market, spec, index, needed, Control(threads=1)))
    result = kind.gather(market, spec, outputs)
    assert isinstance(result, BacktestResult)
    return result


@dataclass(frozen=True)
class Runs:
    """Each model's backtest of one market."""

    case: Case
    results: dict[str, Any]

    def outcome(self, model: str) -> float:
        return float(self.results[model].summary.out_of_sample_tracking_error)

    def change(self, model: str, base: str = PLAIN) -> float:
        return self.outcome(model) / self.outcome(base) - 1

    def flattery(self, model: str) -> float:
        return self.outcome(model) / float(self.results[model].summary.in_sample_tracking_error)

    def coverage(self) -> float:
        """The share of the windows whose outcome was inside the interval."""
        return fmean(
            window.risk.interval[0] <= outcome <= window.risk.interval[1]
            for window in self.results[FORECAST].windows
            if (outcome := window.out_of_sample.annualized_tracking_error) is not None
        )


# A heading, how to get the figure, and its format.
Column = tuple[str, Callable[[Runs], float], str]


def print_table(markets: list[Runs], columns: list[Column]) -> None:
    header("Market", "Held", *(heading for heading, _, _ in columns))
    for runs in markets:
        name = runs.case.name + r" \*" * runs.case.tuned
        row(name, runs.case.held, *(format(figure(runs), style) for _, figure, style in columns))
    aside = [runs for runs in markets if not runs.case.tuned]
    for title, group in (("**Median**", markets), ("**Median, set aside**", aside)):
        if group:
            row(title, "", *(format(median(map(f, group)), style) for _, f, style in columns))


def _change(model: str) -> Column:
    return model, lambda runs: runs.change(model), "+.1%"


def tracking(markets: list[Runs], models: list[str]) -> None:
    level: Column = (PLAIN, lambda runs: runs.outcome(PLAIN), ".2%")
    gain: Column = ("Against shrinkage", lambda runs: runs.change(FORECAST, SHRUNK), "+.1%")
    print_table(markets, [level, *map(_change, models[1:]), gain])


def calibration(markets: list[Runs]) -> None:
    def summary(name: str) -> Callable[[Runs], float]:
        return lambda runs: getattr(runs.results[FORECAST].summary, name)

    columns: list[Column] = [
        ("Forecast", summary("forecast_tracking_error"), ".2%"),
        ("Outcome", summary("out_of_sample_tracking_error"), ".2%"),
        ("Outcome over forecast", summary("realised_over_forecast"), ".2f"),
        ("In the interval", Runs.coverage, ".0%"),
        ("`rms`: over in sample", lambda runs: runs.flattery(PLAIN), ".1f"),
        ("`rms`: over forecast", lambda r: r.results[PLAIN].summary.realised_over_forecast, ".2f"),
    ]
    print_table(markets, columns)


def index_weights(folder: Path, runs: Runs, seed: int) -> None:
    case = runs.case
    weighted = backtest(case.market(folder, with_weights=True), case, FORECAST, seed)
    results = runs.results | {f"{FORECAST}, with the weights": weighted}
    header(f"{case.name}, {case.held} held", "Forecast", "Outcome", "One-way turnover")
    for model, result in results.items():
        summary = result.summary
        errors = summary.forecast_tracking_error, summary.out_of_sample_tracking_error
        row(model, *(f"{error:.2%}" for error in errors), f"{summary.average_turnover:.2f}")


def main() -> None:
    numbers = range(1, len(CASES) + 1)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of the datasets")
    parser.add_argument("--cases", nargs="+", type=int, default=numbers, choices=numbers)
    parser.add_argument("--regularised", action="store_true", help="add the other settings")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--size", type=float, default=1, help="a factor on the numbers held")
    options = parser.parse_args()
    models = [PLAIN, *(REGULARISED if options.regularised else ()), SHRUNK, FORECAST]
    markets = []
    with threadpool_limits(1):
        for number in options.cases:
            case = CASES[number - 1]
            case = replace(case, held=round(case.held * options.size))
            market = case.market(options.data)
            results = {model: backtest(market, case, model, options.seed) for model in models}
            markets.append(Runs(case, results))
        tracking(markets, models)
        calibration(markets)
        for runs in markets:
            if runs.case.weights:
                index_weights(options.data, runs, options.seed)


if __name__ == "__main__":
    main()
