"""A fund's daily problems beside cvxpy with SCIP and a conic relaxation, and how they scale.

Needs `pip install '.[benchmark]'` and the cases in the shared folder. With the defaults SCIP takes
a minute on each of twelve cases.
"""

import argparse
import json
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from benchmarks import fund_peers
from benchmarks.markdown import header, row
from benchmarks.scale import apart
from trackfolio import Model, SolveResult, solve, warm_up
from trackfolio.data.arrays import Floats

SHARED = Path(__file__).resolve().parents[2] / "shared"
PEERS = {"SCIP": fund_peers.scip, "Relaxation, rounded": fund_peers.rounded_relaxation}
# A peer's value is off by about this share, since it lets a row be broken by its tolerance.
PEER_ERROR = 1e-5
SECTORS = 20


def beside_peers(shared: Path, names: list[str], seconds: float) -> None:
    """For each peer: its value over ours, its time, and how much sooner we had that value."""
    sys.path.insert(0, str(shared))
    checker = import_module("check_fund")
    cases = json.loads((shared / "fund_cases.json").read_text())
    titles = [title for peer in PEERS for title in (peer, "Took", "We are sooner by")]
    header("Case", "Over the best known", "Gap", "Took", *titles)
    for case in cases:
        if case["name"] not in names and (names or case["suite"] == "by-hand"):
            continue
        market = checker.load_market(case["market"])
        request = checker.request_of(case, market)
        solver = {"time_limit": case["seconds"]}
        ours = solve(None, Model.model_validate(request | {"solver": solver}))
        fund = fund_peers.Fund(request, market, list(checker.linear_rows(request, market)))
        cells = [
            cell for peer in PEERS.values() for cell in _race(peer, fund, seconds, ours, checker)
        ]
        excess = f"{ours.objective / case['best'] - 1:+.3%}"
        row(f"`{case['name']}`", excess, f"{ours.gap:.3%}", f"{ours.solve_seconds:.2f} s", *cells)


def _race(
    peer: Callable[[fund_peers.Fund, float], Floats | None],
    fund: fund_peers.Fund,
    seconds: float,
    ours: SolveResult,
    checker: Any,
) -> list[str]:
    started = perf_counter()
    weights = peer(fund, seconds)
    took = perf_counter() - started
    if weights is None:
        return ["no portfolio", f"{took:.2f} s", ""]
    # The utilities of these cases are negative, so a smaller size is always the better.
    value = checker.objective_value(fund.request, fund.market, weights)
    times = [p.seconds for p in ours.history if p.objective / value <= 1 + PEER_ERROR]
    sooner = f"{min(took, seconds) / times[0]:,.0f} times" if times else "never"
    return [f"{value / ours.objective - 1:+.3%}", f"{took:.2f} s", sooner]


def sampled_index(assets: int, factors: int, seconds: float) -> SolveResult:
    """An eighth of a seeded index, with a buy-in and sector bands."""
    random = np.random.default_rng(assets)
    names = np.array([f"S{i}" for i in range(assets)])
    sectors = np.arange(assets) % SECTORS
    styles = random.normal(size=(assets, factors - SECTORS))
    volatilities = np.where(np.arange(factors) < SECTORS, 0.08, 0.02)
    covariance = np.diag(volatilities**2)
    covariance[:SECTORS, :SECTORS] += 0.15**2
    index = random.lognormal(0, 1.5, assets)
    band = {"min": -0.002, "max": 0.002, "relative": "difference"}
    groups = [
        {"name": f"sector {k}", "assets": names[sectors == k].tolist(), **band}
        for k in range(SECTORS)
    ]
    request = {
        "benchmark_weights": dict(zip(names.tolist(), (index / index.sum()).tolist(), strict=True)),
        "risk_model": {
            "assets": names.tolist(),
            "factors": [f"factor {k}" for k in range(factors)],
            "exposures": np.hstack([np.eye(SECTORS)[sectors], styles]).tolist(),
            "factor_covariance": covariance.tolist(),
            "specific_variances": (random.uniform(0.15, 0.5, assets) ** 2).tolist(),
            "periods_per_year": 1,
        },
        "constraints": {"max_assets": assets // 8, "min_weight": 1 / assets, "groups": groups},
        "solver": {"time_limit": seconds, "gap": 0.01},
    }
    return solve(None, Model.model_validate(request))


def growth(sizes: list[int], factors: int) -> None:
    """The time to a proved gap of 1%, each in a new process."""
    header("Names", "Held", "Gap", "Took", "For 1,000 names", "Peak memory")
    for assets in sizes:
        result, peak = apart(sampled_index, assets, factors, 30.0)
        seconds = result.solve_seconds
        times = f"{seconds:.2f} s", f"{1000 * seconds / assets:.3f} s"
        row(f"{assets:,}", len(result.weights), f"{result.gap:.3%}", *times, f"{peak:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.fund", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=["peers", "growth"])
    parser.add_argument("--shared", type=Path, default=SHARED, help="where the cases are")
    parser.add_argument("--cases", nargs="+", default=[], help="their names; all by default")
    parser.add_argument("--seconds", type=float, default=60, help="each peer's time limit")
    parser.add_argument("--names", nargs="+", type=int, default=[1250, 2500, 5000, 10_000])
    parser.add_argument("--factors", type=int, default=100)
    options = parser.parse_args()
    parts = options.parts or ["peers", "growth"]
    warm_up()
    if "peers" in parts:
        beside_peers(options.shared, options.cases, options.seconds)
    if "growth" in parts:
        growth(options.names, options.factors)


if __name__ == "__main__":
    main()
