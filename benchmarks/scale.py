"""How the search scales with the market and with threads, on the synthetic market."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.markdown import header, row
from trackfolio import Control, Model, SolveResult, solve, warm_up
from trackfolio.data.arrays import Ints
from trackfolio.problem.problem import Problem
from trackfolio.solvers.run import Run
from trackfolio.solvers.search.local import LocalSearch
from trackfolio.solvers.search.search import Search
from trackfolio.synthetic import SECTORS, synthetic_market

OBJECTIVES = ("absolute", "rms", "prospect")
HELD = 50


class Counted(Search):
    """A search that runs to its time limit, and counts the steps of its walks."""

    workers: tuple[LocalSearch, ...] = ()
    _has_converged = False

    def new_worker(self, stop: Ints, abort: Ints) -> LocalSearch:
        worker = super().new_worker(stop, abort)
        self.workers += (worker,)
        return worker


def step_seconds(objective: str, size: tuple[int, int], threads: int, seconds: float) -> float:
    """The search's whole time, weight solves and breeding included, over its steps."""
    request = {"objective": {"type": objective}, "constraints": _sparse(min(HELD, size[0] // 8))}
    problem = Problem(synthetic_market(*size), Model.model_validate(request))
    search = Counted(problem, problem.form, Run.lasting(seconds, control=Control(threads)))
    started = perf_counter()
    with threadpool_limits(1):
        search.solve()
    return (perf_counter() - started) / sum(worker.steps for worker in search.workers)


def fund_solve(objective: str, assets: int, periods: int, seconds: float) -> SolveResult:
    market = synthetic_market(assets, periods)
    sectors = [
        {"name": f"sector {k}", "assets": market.assets[k::SECTORS], "min": 0.07, "max": 0.11}
        for k in range(SECTORS)
    ]
    mandate = _sparse(assets // 20) | {"max_weight": 0.1, "concentration": {}, "groups": sectors}
    request = {"objective": {"type": objective}, "constraints": mandate}
    return solve(market, Model.model_validate(request | {"solver": {"time_limit": seconds}}))


def apart(work: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    """The work's answer from a new, warm process, and that process's peak memory in MB."""
    with ProcessPoolExecutor(1, get_context("spawn"), warm_up) as pool:
        return pool.submit(work, *args).result(), pool.submit(_peak_megabytes).result()


def growth(assets: int, periods: int, seconds: float) -> None:
    """From this size to ten times the assets, the periods, and both."""
    header("Assets x periods", *(f"`{name}`" for name in OBJECTIVES), "Peak memory")
    first: list[float] = []
    for size in [(assets * a, periods * p) for p in (1, 10) for a in (1, 10)]:
        runs = [apart(step_seconds, name, size, 1, seconds) for name in OBJECTIVES]
        steps = [step for step, _ in runs]
        first = first or steps
        cells = (f"{s * 1e6:,.0f} µs ({s / f:.1f})" for s, f in zip(steps, first, strict=True))
        row("{:,} x {:,}".format(*size), *cells, f"{max(peak for _, peak in runs):.0f} MB")


def threads(sizes: list[tuple[int, int]], seconds: float) -> None:
    """A step's cost changes as the search matures, so one thread gets twice the time of two."""
    header("Assets x periods", *(f"`{name}`" for name in OBJECTIVES))
    for size in sizes:
        times = [[step_seconds(o, size, n, 2 * seconds / n) for n in (1, 2)] for o in OBJECTIVES]
        row("{:,} x {:,}".format(*size), *(f"{one / two:.2f}" for one, two in times))


def fund(assets: int, periods: int, limits: tuple[float, ...]) -> None:
    header("Objective", "Time limit", "Took", "Value", "Above the last", "Held", "Peak memory")
    for objective in OBJECTIVES[:2]:
        runs = [apart(fund_solve, objective, assets, periods, seconds) for seconds in limits]
        for seconds, (result, peak) in zip(limits, runs, strict=True):
            times = f"{seconds:g} s", f"{result.solve_seconds:.2f} s"
            value, last = result.objective, runs[-1][0].objective
            figures = (f"{value:.5g}", f"{value / last - 1:.2%}") if value else ("none", "")
            row(f"`{objective}`", *times, *figures, len(result.weights), f"{peak:.0f} MB")


def _sparse(held: int) -> dict[str, Any]:
    return {"max_assets": held, "min_weight": 0.001}


def _peak_megabytes() -> float:
    """From Linux's own count, since `getrusage` starts from the parent's peak."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
