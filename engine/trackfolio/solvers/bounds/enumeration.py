"""A proof for few assets held: every subset is bounded by its optimum under the budget alone."""

from concurrent.futures import ThreadPoolExecutor, wait
from math import comb
from threading import local

import numpy as np

from trackfolio.data.arrays import Flags, Floats, Ints
from trackfolio.model.form import Form
from trackfolio.solvers.bounds.kernels.subsets import LANES, Levels, find_subsets
from trackfolio.solvers.bounds.squares import Squares
from trackfolio.solvers.run import Run

MOST_ASSETS = 1500
MOST_HELD = 12
# If more subsets than this pass, the budget alone says too little of the mandate.
MOST_SUBSETS = 5000
SUBSETS_A_SECOND = 1.5e9
# This share of its diagonal is added to the matrix. It is far more than rounding can take away,
# so every pivot stays positive, and what it adds to a value is allowed for.
SAFETY = 1e-12
POLL_SECONDS = 0.01


def seconds_to_enumerate(assets: int, held: int) -> float:
    """About how long one thread takes; infinite if it is out of the question."""
    if not 2 <= held <= min(MOST_HELD, assets - 1) or assets > MOST_ASSETS:
        return np.inf
    return (comb(assets, held) + 30 * comb(assets + 1, held - 1)) / SUBSETS_A_SECOND


def subsets_below(
    form: Form, sizes: Floats, budget: float, gross: float, held: int, value: float, run: Run
) -> Ints | None:
    """Sets of `held` assets, one to a row. No other set's `Squares` can be less than `value`.

    `sizes` bounds each |w|, and `gross` their sum. None if there are too many, or time runs out.
    """
    holdable = sizes > 0
    gram, magnitudes = _gram(Squares.of(form, holdable), holdable, budget)
    gram[np.diag_indices_from(gram)] += SAFETY * magnitudes
    value += 2 * SAFETY * gross * np.max(magnitudes * np.minimum(sizes[holdable], gross))
    found = _search(gram, held, budget**2 / value, run)
    return None if found is None else np.flatnonzero(holdable)[found]


def _gram(squares: Squares, holdable: Flags, budget: float) -> tuple[Floats, Floats]:
    """G such that w'Gw is the squares on the budget's plane, and the size of each row's terms."""
    errors = squares.homogeneous(holdable, budget)
    gram = errors.T @ errors + np.diag(squares.diagonal[holdable])
    halves = (squares.slope[holdable] + squares.constant / budget) / (2 * budget)
    magnitudes = gram.diagonal() + 2 * np.abs(halves)
    return gram + halves + halves[:, None], magnitudes


def _search(gram: Floats, held: int, threshold: float, run: Run) -> Ints | None:
    stop = np.zeros(1, np.int64)
    memory = local()
    parts: dict[int, Ints] = {}

    def visit(last: int) -> None:
        if stop[0]:
            return
        if not hasattr(memory, "levels"):
            memory.levels = _levels(gram, held)
        found = np.empty((MOST_SUBSETS, held), np.int64)
        count = find_subsets(memory.levels, last, threshold, stop, found)
        parts[last] = found[: max(count, 0)].copy()
        if count < 0 or sum(map(len, list(parts.values()))) > MOST_SUBSETS:
            stop[0] = 1

    with ThreadPoolExecutor(run.threads, "subsets") as pool:
        # The longest tasks first, so that the threads end together.
        tasks = [pool.submit(visit, last) for last in range(len(gram) - 1, held - 2, -1)]
        while wait(tasks, POLL_SECONDS).not_done:
            run.report(0)
            if run.interrupted():
                stop[0] = 1
    for task in tasks:
        task.result()
    return None if stop[0] else np.concatenate([parts[last] for last in sorted(parts)])


def _levels(gram: Floats, held: int) -> Levels:
    assets = len(gram)
    width = assets + LANES
    levels = Levels(
        complements=np.zeros((held - 1, assets, width)),
        pivots=np.zeros((held - 1, width)),
        remainders=np.zeros((held - 1, width)),
        precisions=np.zeros(held - 1),
        chosen=np.zeros(held, np.int64),
    )
    levels.complements[0, :, :assets] = gram
    levels.pivots[0, :assets] = gram.diagonal()
    levels.remainders[0, :assets] = 1.0
    return levels
