"""Time to a proof beside SCIP, the gaps where there is none, and the largest histories.

Needs `pip install '.[benchmark]'` and the data in the shared folder. With the defaults SCIP takes
up to a minute on each of ten cases.
"""

import argparse
import sys
from importlib import import_module
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import pyscipopt

from benchmarks.markdown import header, row
from benchmarks.replication import read_market
from benchmarks.scale import apart
from trackfolio import Model, SolveResult, build_market, solve, warm_up
from trackfolio.model.form import Form
from trackfolio.problem.problem import Problem
from trackfolio.synthetic import synthetic_market

SHARED = Path(__file__).resolve().parents[2] / "shared"
OBJECTIVES = {
    "shrunk": {"type": "rms", "regularization": {"shrinkage": 0.8}},
    "plain": {"type": "rms"},
}
PARTS = ["peers", "variance", "size"]


class Case(NamedTuple):
    market: str
    file: int
    periods: int
    objective: str
    held: int
    seconds: float

    @property
    def name(self) -> str:
        return f"{self.market}-{self.objective}-{self.held}"


CASES = [
    Case("hang-seng", 1, 145, "shrunk", 10, 1),
    Case("dax", 2, 145, "shrunk", 20, 1),
    Case("ftse", 3, 145, "shrunk", 20, 1),
    Case("sp100", 4, 145, "shrunk", 20, 1),
    Case("nikkei", 5, 145, "shrunk", 10, 10),
    Case("nikkei", 5, 145, "shrunk", 25, 2),
    Case("sp500", 6, 290, "shrunk", 40, 3),
    Case("hang-seng", 1, 290, "plain", 10, 2),
    Case("sp100", 4, 290, "plain", 5, 2),
    Case("nikkei", 5, 145, "plain", 5, 10),
]


def tracker(objective: str, held: int | None, seconds: float) -> Model:
    request = {"objective": OBJECTIVES[objective], "constraints": {"max_assets": held}}
    return Model.model_validate(request | {"solver": {"time_limit": seconds}})


def beside_scip(shared: Path, names: list[str], seconds: float) -> None:
    header("Case", "Limit", "Gap", "Took", "SCIP's value over ours", "SCIP's gap", "SCIP took")
    for case in CASES:
        if names and case.name not in names:
            continue
        market = read_market(shared / "data" / "orlib" / f"indtrack{case.file}.txt")
        market = market.window(0, case.periods)
        model = tracker(case.objective, case.held, case.seconds)
        ours = solve(market, model)
        form = Problem(market, model).form
        started = perf_counter()
        value, bound = scip(form, case.held, ours.objective, seconds)
        took = f"{perf_counter() - started:.1f} s"
        theirs = f"{value / ours.objective - 1:+.2%}", _gap(1 - bound / value), took
        row(f"`{case.name}`", f"{case.seconds:g} s", *_gap_and_time(ours), *theirs)


def scip(form: Form, held: int, unit: float, seconds: float) -> tuple[float, float]:
    """Its value and bound. Each square stands alone, so that SCIP can take its perspective."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": seconds, "limits/gap": 2e-4})
    # The squares sum to about 100, and the weights too, clear of SCIP's tolerances.
    factor = 10 / unit
    errors = (form.matrix - form.target[:, None]) * np.sqrt(form.up)[:, None] * factor / 100
    weights = [model.addVar(ub=100) for _ in form.ridge]
    chosen = [model.addVar(vtype="B") for _ in form.ridge]
    model.addCons(pyscipopt.quicksum(weights) == 100)
    model.addCons(pyscipopt.quicksum(chosen) <= held)
    total: Any = 0.0
    for weight, is_held, ridge, centre in zip(
        weights, chosen, form.ridge, form.centre, strict=True
    ):
        model.addCons(weight <= 100 * is_held)
        if ridge:
            square = model.addVar()
            model.addCons(square >= weight * weight)
            total += factor**2 * ridge * (square / 100**2 - centre * weight / 50 + centre**2)
    for line in np.linalg.qr(errors, mode="r"):
        error = model.addVar(lb=None)
        square = model.addVar()
        terms = (entry * weight for entry, weight in zip(line, weights, strict=True) if entry)
        model.addCons(error == pyscipopt.quicksum(terms))
        model.addCons(square >= error * error)
        total += square
    model.setObjective(total)
    model.optimize()
    value = model.getObjVal() if model.getNSols() else np.inf
    return np.sqrt(value) / factor, np.sqrt(max(model.getDualbound(), 0.0)) / factor


def least_variance(shared: Path) -> None:
    """The instances of Frangioni and Gentile, at 5 s."""
    sys.path.insert(0, str(shared))
    header("Instance", "Over the published optimum", "Gap", "Took")
    for name, optimum, request in import_module("gentile").instances():
        market = build_market(**request.pop("data"))
        result = solve(market, Model.model_validate(request | {"solver": {"time_limit": 5}}))
        row(f"`{name}`", f"{result.objective / optimum - 1:+.3%}", *_gap_and_time(result))


def broad_index(held: int | None) -> SolveResult:
    return solve(synthetic_market(3000, 1260), tracker("shrunk", held, 20))


def size() -> None:
    """Shrunk `rms` on 3,000 assets by 1,260 periods at 20 s, each in a new process."""
    header("`max_assets`", "Held", "First portfolio", "Gap", "Took", "Peak memory")
    for held in (None, 1000):
        result, peak = apart(broad_index, held)
        first = f"{result.history[0].seconds:.1f} s"
        row(held or "none", len(result.weights), first, *_gap_and_time(result), f"{peak:.0f} MB")


def _gap(gap: float | None) -> str:
    if gap is None:
        return "none"
    return "proved" if gap <= 1e-4 else f"{gap:.2%}"


def _gap_and_time(result: SolveResult) -> tuple[str, str]:
    return _gap(result.gap), f"{result.solve_seconds:.2f} s"


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.proofs", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--shared", type=Path, default=SHARED, help="where the data is")
    parser.add_argument("--cases", nargs="+", default=[], choices=[case.name for case in CASES])
    parser.add_argument("--seconds", type=float, default=60, help="SCIP's time limit")
    options = parser.parse_args()
    warm_up()
    if "peers" in options.parts:
        beside_scip(options.shared, options.cases, options.seconds)
    if "variance" in options.parts:
        least_variance(options.shared)
    if "size" in options.parts:
        size()


if __name__ == "__main__":
    main()
