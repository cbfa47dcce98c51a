"""`auto` beside SCIP's optimum, over random mandates with and without whole lots.

Needs `pip install '.[benchmark]'`. Mandate k is the same in every run, so a miss can be studied
with `--first k --count 1`.
"""

import argparse
from dataclasses import dataclass
from statistics import median

import numpy as np

from benchmarks.markdown import header, row
from benchmarks.random_mandates import random_mandate
from benchmarks.scip import Answer, solve_with_scip
from trackfolio import Control, Model, SolveResult, solve, warm_up

CLOSE = 1e-3
# SCIP's values are off by about this share, since it lets a row be broken by its tolerance.
PEER_ERROR = 1e-4


@dataclass(frozen=True)
class Comparison:
    seed: int
    ours: SolveResult
    peer: Answer

    @property
    def excess(self) -> float:
        """How far our value is above SCIP's, as a share of it."""
        if self.ours.objective is None:
            return np.inf
        return (self.ours.objective - self.peer.value) / abs(self.peer.value)

    @property
    def is_false_proof(self) -> bool:
        """Whether SCIP has a portfolio that our status or our bound rules out."""
        bound = np.inf if self.ours.status == "infeasible" else self.ours.bound
        return bound is not None and bound > self.peer.value + PEER_ERROR * abs(self.peer.value)


def compare(seed: int, lots: bool, options: argparse.Namespace) -> Comparison:
    market, request = random_mandate(seed, lots, options.assets)
    model = Model(**request, solver={"time_limit": options.seconds})
    ours = solve(market, model, Control(threads=1))
    return Comparison(seed, ours, solve_with_scip(market, request, options.peer_seconds))


def summarise(title: str, comparisons: list[Comparison]) -> None:
    if not comparisons:
        return
    excesses = np.array([comparison.excess for comparison in comparisons])
    row(
        title,
        len(comparisons),
        int(np.sum(excesses <= CLOSE)),
        int(np.sum(excesses < -CLOSE)),
        f"{excesses.max():.2%}",
        sum(comparison.is_false_proof for comparison in comparisons),
        f"{median(comparison.ours.solve_seconds for comparison in comparisons):.2f}",
        f"{median(comparison.peer.seconds for comparison in comparisons):.2f}",
    )


def report(title: str, comparisons: list[Comparison]) -> None:
    answered = [comparison for comparison in comparisons if np.isfinite(comparison.peer.value)]
    print(f"\n## {title}")
    header(
        "SCIP",
        "Mandates",
        f"Within {CLOSE:.1%}",
        "Better than SCIP",
        "Worst excess",
        "False proofs",
        "Median seconds",
        "SCIP's",
    )
    summarise("Proved its optimum", [each for each in answered if each.peer.proved])
    summarise("Ran out of time", [each for each in answered if not each.peer.proved])
    print(f"\nSCIP found no portfolio for {len(comparisons) - len(answered)}.")
    for each in answered:
        if each.excess > CLOSE or each.is_false_proof:
            print(f"- Mandate {each.seed}: {each.excess:+.2%}, {each.ours.stop_reason}")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.mandates", description=__doc__)
    parser.add_argument("--count", type=int, default=300, help="how many mandates")
    parser.add_argument("--first", type=int, default=0, help="the first mandate's seed")
    parser.add_argument("--assets", type=int, default=25, help="the largest universe")
    parser.add_argument("--seconds", type=float, default=2.0, help="our time limit")
    parser.add_argument("--peer-seconds", type=float, default=5.0, help="SCIP's, in CPU time")
    parser.add_argument("--only", choices=["lots", "continuous"], help="one of the two tables")
    options = parser.parse_args()
    warm_up()
    seeds = range(options.first, options.first + options.count)
    if options.only != "continuous":
        report("With whole lots", [compare(seed, True, options) for seed in seeds])
    if options.only != "lots":
        report("Without lots", [compare(seed, False, options) for seed in seeds])


if __name__ == "__main__":
    main()
