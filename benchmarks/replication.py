"""Print our figures beside those of Grishina et al., the replication thesis and Krink et al.

    python -m benchmarks.replication FOLDER [--runs 10]

FOLDER holds the OR-Library files indtrack1.txt to indtrack5.txt; any that are missing are left out.
"""

import argparse
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np

import trackfolio
from benchmarks.fine_tuning import fine_tuning_rows
from benchmarks.markdown import header, row
from trackfolio import Market, SolveResult

Request = dict[str, Any]
TUNED, PROSPECT = {"type": "ga", "preset": "tuned"}, {"type": "prospect"}
BASIC_PERIODS = 100


@dataclass(frozen=True)
class Published:
    """One market's parameters and figures. A portfolio is (assets, TE, over / TE in %, seconds)."""

    name: str
    max_assets: int
    min_return: float
    reference: float
    # The basic model under the GA, as (utility, range, seconds).
    paper_ga: tuple[float, ...]
    thesis_ga: tuple[float, ...]
    thesis_tuned: tuple[float, ...]
    # The portfolio of Grishina et al., and then the replication thesis's.
    tracking: tuple[tuple[float, ...], ...]
    tracking_k: tuple[tuple[float, ...], ...]
    prospect: tuple[tuple[float, ...], ...]
    prospect_k: tuple[tuple[float, ...], ...]


# fmt: off
MARKETS = (
    Published(
        "Hang Seng", 15, 0.0118, 0.00005,
        (0.6235, 0.0002, 36.2), (0.5485, 0.0590, 2.45), (0.6235, 0.0005, 5.03),
        ((30, 0.4290, 57.0, 0.047), (30, 0.4289, 57.0, 0.014)),
        ((15, 0.5760, 57.6, 102), (15, 0.5763, 58.8, 16.46)),
        ((20, 0.8420, 67.6, 70), (19, 0.8263, 68.4, 5.48)),
        ((15, 1.1871, 65.9, 74), (15, 0.8835, 67.9, 5.2)),
    ),
    Published(
        "DAX 100", 20, 0.006, 0.000025,
        (0.6442, 0.0002, 550), (0.6020, 0.0515, 60.22), (0.6573, 0.0001, 27.26),
        ((69, 0.3354, 54.7, 0.109), (69, 0.3354, 54.7, 0.034)),
        ((20, 0.5889, 55.7, 200), (20, 0.5776, 57.0, 7200)),
        ((51, 1.1763, 62.4, 242), (27, 1.0493, 73.8, 38.61)),
        ((20, 1.3309, 72.3, 275), (20, 1.2545, 73.1, 37.2)),
    ),
    Published(
        "FTSE 100", 25, 0.0077, 0.000025,
        (0.8429, 0.0004, 630), (0.7900, 0.0432, 68.08), (0.8564, 0.0002, 30.31),
        ((81, 0.2855, 58.0, 0.141), (81, 0.2855, 58.0, 0.035)),
        ((25, 0.6650, 57.4, 193), (25, 0.5707, 56.2, 7200)),
        ((46, 1.1463, 69.1, 250), (40, 0.9807, 77.6, 42.98)),
        ((24, 1.4432, 71.5, 323), (25, 1.2500, 75.5, 41.98)),
    ),
    Published(
        "S&P 100", 25, 0.0109, 0.00005,
        (0.7822, 0.0006, 721), (0.7555, 0.0519, 84.7), (0.8007, 0.0007, 35.44),
        ((83, 0.2682, 57.9, 0.125), (83, 0.2682, 57.9, 0.041)),
        ((25, 0.5555, 58.0, 176), (25, 0.5121, 55.8, 7200)),
        ((67, 0.9409, 62.5, 347), (45, 0.7168, 74.8, 51.73)),
        ((22, 1.2972, 70.2, 459), (25, 1.0257, 72.4, 49.73)),
    ),
    Published(
        "Nikkei 225", 25, 0.0005, 0.000001,
        (-0.9894, 0, 1179), (-0.9566, 0.0097, 126.68), (-0.9369, 0.0022, 55.26),
        ((159, 0.1686, 54.6, 0.266), (159, 0.1686, 54.6, 0.081)),
        ((25, 0.7211, 53.3, 612), (25, 0.6169, 58.1, 7200)),
        ((69, 0.9802, 64.3, 1803), (67, 0.7222, 80.2, 83.83)),
        ((25, 1.3179, 73.1, 2780), (25, 1.1742, 75.4, 81.45)),
    ),
)
# fmt: on
SOURCES = ("Grishina et al.", "Replication thesis")
PAPER_DE, THESIS_DE = (0.6237, 0, 61.8), (0.6194, 0.0028, 12.28)

Cases = list[tuple[Published, Market]]


def read_market(path: Path) -> Market:
    """Log returns. The file has N, T, the index's T + 1 levels, then each asset's prices."""
    numbers = np.array(path.read_text().split(), float)
    table = numbers[2:].reshape(-1, int(numbers[1]) + 1).T
    return trackfolio.build_market(prices=table[:, 1:], benchmark=table[:, 0], return_type="log")


def basic_model(published: Published) -> Request:
    return {
        "objective": {"type": "prospect", "reference": published.reference},
        "constraints": {"min_return": published.min_return},
    }


def solve(market: Market, request: Request, solver: Request) -> SolveResult:
    model = trackfolio.Model.model_validate({**request, "solver": {"time_limit": 600, **solver}})
    return trackfolio.solve(market, model)


def utilities(case: tuple[Published, Market], solver: Request, runs: int, best: bool) -> str:
    market, request = case[1].window(0, BASIC_PERIODS), basic_model(case[0])
    results = [solve(market, request, {**solver, "seed": seed}) for seed in range(runs)]
    values = [result.objective for result in results if result.objective is not None]
    if not values:
        return "none met the return floor"
    seconds = mean(result.solve_seconds for result in results)
    cell = utility_cell((max(values) if best else mean(values), max(values) - min(values), seconds))
    return cell if len(values) == runs else f"{cell}; {runs - len(values)} found none"


def utility_cell(figures: tuple[float, ...]) -> str:
    return "{:.4f} ({:.4f}), {:.4g} s".format(*figures[:2], round(figures[2], 2))


def portfolio_cell(figures: tuple[float, ...]) -> str:
    return "{}, {:.4f}, {:.1f}%, {:.4g} s".format(*figures[:3], round(figures[3], 3))


def our_portfolio(result: SolveResult, utility: bool) -> str:
    found = result.metrics
    if found is None or found.te is None or found.o_tot is None:
        return result.status
    share, seconds = 100 * found.o_tot / found.te, round(result.solve_seconds, 2)
    cell = portfolio_cell((len(result.weights), found.te, share, seconds))
    return f"{cell}; utility {result.objective:.4f}" if utility else cell


def original_rows(cases: Cases, runs: int) -> Iterator[list[str]]:
    for case in cases:
        published, paper = case[0], {"preset": "grishina"}
        if published is MARKETS[0]:
            ours = utilities(case, {"type": "de", **paper}, runs, best=False)
            yield ["Hang Seng, DE", *map(utility_cell, (PAPER_DE, THESIS_DE)), ours, ""]
        theirs = map(utility_cell, (published.paper_ga, published.thesis_ga))
        readings = ({"type": "ga", **paper, "mutation_per": per} for per in ("asset", "child"))
        # These are far from any optimum and slow, so the large markets get a third of the runs.
        count = runs if published is MARKETS[0] else -(-runs // 3)
        yield [published.name, *theirs, *(utilities(case, ga, count, False) for ga in readings)]


def tuned_rows(cases: Cases, runs: int) -> Iterator[list[str]]:
    for case in cases:
        auto = utilities(case, {"type": "auto", "time_limit": 1}, 1, True)
        ours = utilities(case, TUNED, runs, True)
        yield [case[0].name, utility_cell(case[0].thesis_tuned), ours, auto]


def portfolio_rows(cases: Cases, field: str) -> Iterator[list[str]]:
    prospect = field.startswith("prospect")
    for published, market in cases:
        request: Request = {"objective": PROSPECT} if prospect else {}
        if field.endswith("_k"):
            request["constraints"] = {"max_assets": published.max_assets, "min_weight": 0.01}
        solvers = [TUNED] * prospect + [{"type": "auto", "time_limit": 2 if prospect else 1}]
        ours = (our_portfolio(solve(market, request, solver), prospect) for solver in solvers)
        yield [published.name, *map(portfolio_cell, getattr(published, field)), *ours]


def show(title: str, legend: str, titles: list[str], rows: Iterable[list[str]]) -> None:
    print(f"### {title}\n\n{legend}")
    header("Market", *titles, text_columns=len(titles) + 1)
    for cells in rows:
        row(*cells)
    print()


def report(cases: Cases, runs: int) -> None:
    show(
        "Basic prospect model, the parameters of Grishina et al.",
        f"Mean utility (range), mean time. Our runs: {runs} on Hang Seng, else {-(-runs // 3)}.",
        [*SOURCES, "`grishina`", "`grishina`, `mutation_per: child`"],
        original_rows(cases, runs),
    )
    show(
        "Basic prospect model, the tuned GA",
        f"Best utility (range), mean time. Our runs: {runs} of the GA, 1 of `auto`.",
        ["Replication thesis", "`tuned`", "`auto`"],
        tuned_rows(cases, runs),
    )
    for field, title in (
        ("tracking", "Absolute error"),
        ("tracking_k", "Absolute error with cardinality"),
        ("prospect", "Prospect tracking"),
        ("prospect_k", "Prospect tracking with cardinality"),
    ):
        titles = [*SOURCES, *["`tuned`"] * field.startswith("prospect"), "`auto`"]
        legend = "Assets held, TE, the share of TE above the index, time."
        show(title, legend, titles, portfolio_rows(cases, field))
    published, market = cases[-1]
    print(f"### How precisely DECS finds known weights ({published.name})")
    titles = ["Covariance", "Median eigenvalue over the least", "Largest error in a weight"]
    header(*titles, text_columns=len(titles))
    for cells in fine_tuning_rows(market):
        row(*cells)


def main() -> None:
    parser = argparse.ArgumentParser(description="Our figures beside the published tables.")
    parser.add_argument("folder", type=Path, help="holds indtrack1.txt to indtrack5.txt")
    parser.add_argument("--runs", type=int, default=5, help="runs of each GA; the papers make 10")
    arguments = parser.parse_args()
    paths = [arguments.folder / f"indtrack{number}.txt" for number in range(1, 6)]
    cases = [
        (m, read_market(path)) for m, path in zip(MARKETS, paths, strict=True) if path.exists()
    ]
    if not cases or arguments.runs < 1:
        sys.exit(
            f"need --runs of 1 or more, and indtrack1.txt to indtrack5.txt in {paths[0].parent}"
        )
    trackfolio.warm_up()
    report(cases, arguments.runs)


if __name__ == "__main__":
    main()
