"""What regularisation is worth out of sample: python -m benchmarks.out_of_sample

Backtests each setting on the eight datasets, and prints Markdown. Every solve stops on a count of
iterations, so the figures do not depend on the machine or on its load.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.markdown import header, row
from trackfolio import Control, Market, Model, solve
from trackfolio.readers import read_market
from trackfolio.studies.kinds import KINDS

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SOLVER = {"max_iterations": 10, "time_limit": 3600}


@dataclass(frozen=True)
class Case:
    name: str
    file: str
    held: int
    window: int = 104
    step: int = 26

    def market(self, folder: Path) -> Market:
        daily = self.file.endswith(".csv")
        options = {"benchmark": "SP500", "values": "returns"} if daily else {}
        return read_market(folder / self.file, **options)[0]


# The star marks the datasets on which the method's constants were chosen.
CASES = (
    Case("Hang Seng", "orlib/indtrack1.txt", 10),
    Case("DAX 100 *", "orlib/indtrack2.txt", 20),
    Case("FTSE 100", "orlib/indtrack3.txt", 20),
    Case("S&P 100 *", "orlib/indtrack4.txt", 20),
    Case("Nikkei 225", "orlib/indtrack5.txt", 30),
    Case("S&P 500 *", "orlib/indtrack6.txt", 30),
    Case("Russell 2000", "orlib/indtrack7.txt", 50),
    Case("S&P 500, 2010 *", "sp500_2010_returns.csv", 30, window=126, step=21),
)


def settings(case: Case) -> dict[str, dict[str, Any]]:
    return {
        "ridge 0.5": {"ridge": 0.5},
        "half-life": {"half_life": case.window / 2},
        "shrinkage 0.8": {"shrinkage": 0.8},
        "shrinkage 0.8, half-life": {"shrinkage": 0.8, "half_life": case.window / 2},
        "shrinkage auto": {"shrinkage": "auto"},
    }


def backtest(market: Market, case: Case, objective: dict[str, Any]) -> Any:
    kind = KINDS["backtest"]
    request = {
        "objective": objective,
        "constraints": {"max_assets": case.held},
        "schedule": {"window": case.window, "step": case.step},
        "solver": SOLVER,
    }
    spec, control = kind.spec.model_validate(request), Control(threads=1)
    parts = range(len(kind.plan(market, spec)))
    return kind.gather(
        market, spec, [kind.run(market, spec, i, {}, control) for i in parts]
    ).summary


def rolling(folder: Path, objective: str, cases: list[Case], names: list[str]) -> None:
    header(f"`{objective}`", "Held", "Plain, in sample", "Plain, out of sample", *names)
    changes: dict[Case, list[float]] = {}
    for case in cases:
        market, strengths = case.market(folder), settings(case)
        plain = backtest(market, case, {"type": objective})
        others = [{"type": objective, "regularization": strengths[name]} for name in names]
        errors = [backtest(market, case, other).out_of_sample_rmse for other in others]
        changes[case] = [error / plain.out_of_sample_rmse - 1 for error in errors]
        levels = f"{plain.in_sample_rmse:.3%}", f"{plain.out_of_sample_rmse:.3%}"
        row(
            case.name.replace("*", r"\*"), case.held, *levels, *(f"{c:+.0%}" for c in changes[case])
        )
    unseen = [case for case in cases if "*" not in case.name]
    for title, group in (("**Median**", cases), (r"Median without \*", unseen)):
        columns = zip(*(changes[case] for case in group), strict=True)
        row(title, "", "", "", *(f"{median(column):+.1%}" for column in columns))


def half_year(folder: Path) -> None:
    """35 assets, fitted on the first half of 2010 and kept at constant weights in the second."""
    market = CASES[-1].market(folder)
    header("`rms`, 35 assets", "First half", "Second half")
    for name, strengths in (("Plain", None), ("Shrinkage 0.8", {"shrinkage": 0.8})):
        objective = {"type": "rms", "regularization": strengths}
        request = {"objective": objective, "constraints": {"max_assets": 35}, "solver": SOLVER}
        result: Any = solve(market, Model.model_validate(request | {"holdout": 126}), Control(1))
        row(name, f"{result.metrics.rmse:.3%}", f"{result.holdout.metrics.rmse:.3%}")


def main() -> None:
    known = list(settings(CASES[0]))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of the datasets")
    parser.add_argument("--objective", nargs="+", default=["rms"])
    parser.add_argument("--settings", nargs="+", default=known, choices=known)
    parser.add_argument("--cases", nargs="+", type=int, default=range(1, 9), choices=range(1, 9))
    options = parser.parse_args()
    with threadpool_limits(1):
        for objective in options.objective:
            rolling(
                options.data, objective, [CASES[i - 1] for i in options.cases], options.settings
            )
        half_year(options.data)


if __name__ == "__main__":
    main()
