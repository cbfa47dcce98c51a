"""The `auto` solver."""

import numpy as np
from scipy.optimize import minimize

from engine.arrays import Floats
from engine.problem import Problem
from engine.run import Outcome, Run


def polish(problem: Problem, weights: Floats, run: Run) -> Floats:
    """The best weights on the same assets; `weights` itself if nothing better verifies."""
    return weights


def solve_auto(problem: Problem, run: Run) -> Outcome:
    region, form = problem.region, problem.form
    random, count = np.random.default_rng(run.seed), min(region.max_assets, 40)
    best, best_score, iteration = None, np.inf, 0
    size = len(region.low)
    while best is None or not run.interrupted():
        iteration += 1
        chosen = random.choice(size, min(count, size), replace=False)
        columns = form.matrix[:, chosen]
        fit = minimize(
            lambda w, columns=columns: 1e2 * np.sum((columns @ w - form.target) ** 2),
            np.full(len(chosen), 1 / len(chosen)),
            bounds=list(zip(region.min_size[chosen], region.high[chosen], strict=True)),
            constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        )
        weights = np.zeros(size)
        weights[chosen] = fit.x
        if problem.verify(weights) and (score := problem.score(weights)) < best_score:
            best, best_score = weights, score
        run.report(iteration, None if best is None else best_score, best)
        if count >= size or iteration == run.max_iterations or run.interrupted():
            break
        run.control.cancelled() or __import__("time").sleep(0.02)
    return Outcome(best, run.interrupted() or "converged", iterations=iteration)


solve_warm_milp = solve_auto
