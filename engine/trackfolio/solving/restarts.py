"""Independent runs of a stochastic solver."""

from dataclasses import replace

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.results import RestartSummary
from trackfolio.problem.problem import Problem
from trackfolio.solvers.base import Stochastic
from trackfolio.solvers.run import Outcome, Run

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def solve_repeatedly(solver: Stochastic, problem: Problem, run: Run) -> Outcome:
    """Run i has the seed plus i, and an equal share of the time that is left."""
    outcomes: list[Outcome] = []
    for done in range(solver.restarts):
        share = run.part(run.remaining / (solver.restarts - done))
        outcomes.append(solver.solve(problem, replace(share, seed=(run.seed + done) % 2**63)))
        if outcomes[-1].infeasible or run.interrupted():
            break
    scored = [(problem.score(o.weights), o) for o in outcomes if o.weights is not None]
    scored = [(score, outcome) for score, outcome in scored if np.isfinite(score)]
    if not scored:
        return outcomes[-1]
    best = min(scored, key=lambda pair: pair[0])[1]
    return replace(
        best,
        stop_reason=run.interrupted() or best.stop_reason,
        iterations=sum(outcome.iterations for outcome in outcomes),
        restarts=_summary(np.array([score for score, _ in scored]), problem.sign, len(outcomes)),
    )


def _summary(scores: Floats, sign: float, runs: int) -> RestartSummary:
    values = sign * scores
    return RestartSummary(
        runs=runs,
        values=values.tolist(),
        best=sign * scores.min(),
        worst=sign * scores.max(),
        mean=values.mean(),
        range=np.ptp(values),
        quantiles={str(level): np.quantile(values, level) for level in QUANTILES},
    )
