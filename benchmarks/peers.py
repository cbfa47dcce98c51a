"""Other tools on the cardinality model. Each gives its portfolios, with the second each came at."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import highspy
import numpy as np
from scipy import sparse
from scipy.optimize import differential_evolution

from trackfolio.data.arrays import Floats

Portfolios = list[tuple[float, Floats]]


@dataclass(frozen=True, eq=False)
class Task:
    """Hold at most `held` assets, each at `buy_in` or more."""

    # Periods x assets: each asset's return minus the benchmark's.
    excess: Floats
    held: int
    buy_in: float
    # The seconds at which to report. The last is the time limit.
    marks: tuple[float, ...]

    def allows(self, weights: Floats, tolerance: float = 1e-5) -> bool:
        sizes = weights[np.abs(weights) > tolerance]
        invested = abs(weights.sum() - 1) <= tolerance
        return invested and len(sizes) <= self.held and sizes.min() >= self.buy_in - tolerance


def utility(errors: Floats) -> Any:
    return (np.where(errors >= 0, 1.0, -2.25) * np.abs(errors) ** 0.88).sum(axis=0)


MEASURES: dict[str, Callable[[Floats], float]] = {
    "absolute": lambda errors: np.abs(errors).sum(),
    "rms": lambda errors: np.sqrt(np.mean(errors**2)),
    "prospect": utility,
}


def highs(task: Task) -> Portfolios:
    """The paper's programme in weights, switches, over- and underperformance, from a cold start."""
    started, found = perf_counter(), []
    periods, assets = task.excess.shape
    each, period, ones = sparse.eye(assets), sparse.eye(periods), np.ones((1, assets))
    matrix = sparse.block_array(
        [
            [task.excess, None, -period, period],
            [each, -each, None, None],
            [-each, task.buy_in * each, None, None],
            [ones, None, None, None],
            [None, ones, None, None],
        ],
        format="csr",
    )
    lower = np.r_[np.zeros(periods), np.full(2 * assets, -np.inf), 1, 0]
    upper = np.r_[np.zeros(periods + 2 * assets), 1, task.held]
    columns, switches = 2 * (assets + periods), np.arange(assets, 2 * assets)
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("time_limit", float(task.marks[-1]))
    solver.addVars(columns, np.zeros(columns), np.repeat([1, np.inf], [2 * assets, 2 * periods]))
    solver.changeColsCost(2 * periods, np.arange(2 * assets, columns), np.ones(2 * periods))
    solver.changeColsIntegrality(assets, switches, np.ones(assets, np.uint8))
    solver.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    solver.cbMipImprovingSolution.subscribe(
        lambda event: found.append(
            (perf_counter() - started, np.array(event.data_out.mip_solution[:assets]))
        )
    )
    solver.run()
    return found


def skfolio_on_scip(task: Task) -> Portfolios:
    """One fit for each time limit. The limit is SCIP's own, so building the model is free."""
    from skfolio.optimization import BenchmarkTracker

    # skfolio minimises a deviation about the mean. Data stacked on its negative has a mean of 0,
    # which makes that the RMS. Its variance measure, or data in per cent, does far worse on SCIP.
    mirrored, found = np.vstack([task.excess, -task.excess]), []
    for seconds in task.marks:
        tracker = BenchmarkTracker(
            cardinality=task.held,
            threshold_long=task.buy_in,
            solver="SCIP",
            solver_params={"scip_params": {"limits/time": seconds}},
            raise_on_failure=False,
        )
        with warnings.catch_warnings(action="ignore"):
            tracker.fit(mirrored, np.zeros(len(mirrored)))
        if tracker.weights_ is not None:
            found.append((seconds, tracker.weights_))
    return found


def scipy_de(task: Task) -> Portfolios:
    """Vectorised. The largest genes are held: each gets its buy-in and a share of the rest."""
    started, found = perf_counter(), []

    def decode(genes: Floats) -> Floats:
        top = np.argpartition(genes, -task.held, axis=0)[-task.held :]
        sizes, weights = np.take_along_axis(genes, top, 0), np.zeros(genes.shape)
        sizes = sizes - sizes.min(axis=0) + 1e-12
        shares = task.buy_in + (1 - task.held * task.buy_in) * sizes / sizes.sum(axis=0)
        np.put_along_axis(weights, top, shares, 0)
        return weights

    def note(intermediate_result: Any) -> bool:
        found.append((perf_counter() - started, decode(intermediate_result.x)))
        return found[-1][0] >= task.marks[-1]

    differential_evolution(
        lambda genes: -utility(task.excess @ decode(genes)),
        [(0, 1)] * task.excess.shape[1],
        popsize=1,  # A member for each asset. The default of 15 is far behind after a minute.
        maxiter=10**9,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        callback=note,
        rng=0,
    )
    return found
