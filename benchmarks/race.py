"""Value against time: `auto` over several seeds, beside the peers."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks import peers
from benchmarks.markdown import header, row
from trackfolio import Market, Model, solve

BUY_IN = 0.01
PEERS: dict[str, dict[str, Callable[[peers.Task], peers.Portfolios]]] = {
    "absolute": {"HiGHS MILP": peers.highs},
    "rms": {"skfolio on SCIP": peers.skfolio_on_scip},
    "prospect": {"scipy DE": peers.scipy_de},
}
UNITS = {"absolute": "Sum of |e|", "rms": "RMS error", "prospect": "Prospect utility"}


@dataclass(frozen=True)
class Trace:
    """The values that one run found, and when. `sign` times a value is to be minimised."""

    points: list[tuple[float, float]]
    sign: int

    def score_at(self, seconds: float) -> float:
        return min((self.sign * v for t, v in self.points if t <= seconds), default=np.inf)

    def time_to(self, score: float) -> float:
        reached = (t for t, v in self.points if self.sign * v <= score + 1e-6 * abs(score))
        return min(reached, default=np.inf)


def our_trace(market: Market, task: peers.Task, objective: str, **solver: object) -> Trace:
    request = {
        "objective": {"type": objective},
        "constraints": {"max_assets": task.held, "min_weight": task.buy_in},
        "solver": {"time_limit": task.marks[-1], **solver},
    }
    result = solve(market, Model.model_validate(request))
    weights = np.array([result.weights.get(name, 0.0) for name in market.assets])
    value = peers.MEASURES[objective](task.excess @ weights)
    if not task.allows(weights, 1e-9) or not np.isclose(value, result.history[-1].objective):
        raise SystemExit(f"{request} gave a portfolio that the benchmark's own check refuses.")
    return Trace([(point.seconds, point.objective) for point in result.history], _sign(objective))


def race(market: Market, task: peers.Task, objective: str, seeds: int) -> dict[str, list[Trace]]:
    runs = {"auto": [our_trace(market, task, objective, seed=seed) for seed in range(seeds)]}
    measure = peers.MEASURES[objective]
    for name, peer in PEERS[objective].items():
        points = [(t, measure(task.excess @ w)) for t, w in peer(task) if task.allows(w)]
        runs[name] = [Trace(points, _sign(objective))]
    if objective == "prospect":
        runs["Our ga"] = [our_trace(market, task, objective, type="ga", generations=10**6)]
    return runs


def print_values(results: dict[str, dict[str, list[Trace]]], marks: tuple[float, ...]) -> None:
    header("Objective", "Solver", *(f"{mark:g} s" for mark in marks), text_columns=2)
    for objective, runs in results.items():
        for name, traces in runs.items():
            scores = [[trace.score_at(mark) for trace in traces] for mark in marks]
            picks = {", median": median, ", worst": max} if len(traces) > 1 else {"": max}
            for label, pick in picks.items():
                cells = (_sign(objective) * pick(column) for column in scores)
                shown = (f"{cell:#.5g}" if np.isfinite(cell) else "none" for cell in cells)
                row(f"`{objective}`", name + label, *shown)


def print_leads(results: dict[str, dict[str, list[Trace]]], limit: float) -> None:
    header(
        f"Value of a peer at {limit:g} s",
        "It had it by",
        "`auto`, median",
        "`auto`, worst",
        f"{limit:g} s over our median",
        "Over our worst",
    )
    for runs in results.values():
        for name, (trace, *_) in list(runs.items())[1:]:
            if (score := trace.score_at(limit)) < np.inf:
                ours = [run.time_to(score) for run in runs["auto"]]
                times = median(ours), max(ours)
                leads = (f"{limit / time:,.0f}" for time in times)
                row(name, f"{trace.time_to(score):.1f} s", *(f"{t:.3f} s" for t in times), *leads)


def plot(results: dict[str, dict[str, list[Trace]]], limit: float, path: Path) -> None:
    from matplotlib.figure import Figure

    figure, times = Figure((11, 3.4), layout="constrained"), np.geomspace(0.01, limit, 300)
    for axes, (objective, runs) in zip(figure.subplots(1, 3), results.items(), strict=True):
        for name, traces in runs.items():
            scores = np.array([[trace.score_at(time) for time in times] for trace in traces])
            values = _sign(objective) * np.where(np.isfinite(scores), scores, np.nan)
            (line,) = axes.step(times, np.median(values, axis=0), where="post", label=name)
            axes.fill_between(times, values.min(0), values.max(0), fc=line.get_color(), alpha=0.3)
        best = _sign(objective) * min(trace.score_at(limit) for trace in runs["auto"])
        span = (0, 1.05 * best) if objective == "prospect" else (0.95 * best, 2 * best)
        better = "higher" if objective == "prospect" else "lower"
        title = f"{UNITS[objective]} ({better} is better)"
        axes.set(xscale="log", xlabel="Seconds", ylim=span, title=title)
        axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main(market: Market, held: int, marks: tuple[float, ...], seeds: int, picture: Path) -> None:
    assert market.benchmark is not None
    task = peers.Task(market.returns - market.benchmark[:, None], held, BUY_IN, marks)
    results = {objective: race(market, task, objective, seeds) for objective in PEERS}
    print_values(results, marks)
    print_leads(results, marks[-1])
    plot(results, marks[-1], picture)


def _sign(objective: str) -> int:
    return -1 if objective == "prospect" else 1
