"""An objective that is not squared, under a risk cap or a threshold on sets of assets.

The search reads any loss but not those rules, and the dual reads any rule but only squares. So the
search goes first without the rules. If its answer breaks them, the dual minimises a series of
quadratic models of the loss, and each of its portfolios is polished on the loss itself.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.cells import cell_around
from trackfolio.model.quadratic import quadratic_model
from trackfolio.model.region import Region
from trackfolio.model.results import StopReason
from trackfolio.problem.problem import Problem
from trackfolio.solvers.bounds import prover
from trackfolio.solvers.exact import continuous, convex
from trackfolio.solvers.exact.milp import Incumbent, find_feasible, solve_milp
from trackfolio.solvers.exact.objective import can_state
from trackfolio.solvers.exact.watch import portion
from trackfolio.solvers.run import Outcome, Run

# The search, from the given weights if any.
Searcher = Callable[[Problem, Run, Floats | None], Outcome]

# Shares of the time left: for the search without the rules, the bound, and one quadratic model.
RELAXED_SHARE = 0.25
BOUND_SHARE = 0.15
MODEL_SHARE = 0.15
# A model guides the choice of assets, and is not worth solving more closely than this.
MODEL_GAP = 0.02
# Smoothings, as shares of a residual's mean size: the range that models draw from, and a polish's.
MODEL_SMOOTHING = (0.3, 3.0)
POLISH_SMOOTHINGS = (0.5, 0.25, 0.12, 0.06, 0.03, 0.015, 0.008, 0.004)
# The rounds end when this many in a row gain less than this share of the score.
PATIENCE = 12
LEAST_GAIN = 1e-5
# Up to this many assets, branch and bound proves a linear problem in a moment.
PROVABLE_ASSETS = 14
PROOF_NODES = 2000


def is_beyond_search(region: Region) -> bool:
    return bool(region.risk_caps or (region.threshold and region.threshold.sets))


def solve_by_surrogates(problem: Problem, run: Run, search: Searcher) -> Outcome:
    if problem.is_convex:
        exact = convex.solve_convex(problem, portion(run, 0.9))
        if exact.weights is not None or exact.infeasible:
            return exact
    relaxed = search(_relaxed(problem), portion(run, RELAXED_SHARE).quiet(), None)
    if relaxed.infeasible:
        return relaxed
    best = Incumbent(problem, run)
    best.raise_bound(relaxed.bound, 0)
    best.raise_bound(convex.relaxation_bound(problem, portion(run, BOUND_SHARE)), 0)
    for weights in (relaxed.weights, problem.holdings.weights):
        _offer(best, weights)
    if relaxed.weights is not None and best.weights is relaxed.weights:
        if relaxed.stop_reason == "proved":
            return relaxed
    elif _model_rounds(best, relaxed.weights):
        return Outcome(None, "proved", infeasible=True)
    if best.weights is None:
        first = find_feasible(problem, run)
        if first.weights is None:
            return first
        best.offer(first.weights)
        _model_rounds(best, first.weights)
    return _finished(best, search)


def _model_rounds(best: Incumbent, around: Floats | None) -> bool:
    """Improves on the incumbent. Returns whether the region is proved empty."""
    problem = best.problem
    run = best.run
    random = np.random.default_rng(run.seed)
    if around is None:
        around = np.full(len(problem.region.low), 1 / len(problem.region.low))
    else:
        _polish(best, around)
    stale = 0
    while stale < PATIENCE and not run.interrupted() and best.nodes != run.max_iterations:
        smoothing = np.exp(random.uniform(*np.log(MODEL_SMOOTHING)))
        model = quadratic_model(problem.form_near(around), around, smoothing)
        # Until there is a portfolio, a model may take all the time.
        part = portion(run, 1.0 if best.weights is None else MODEL_SHARE).quiet()
        part = replace(part, seed=int(random.integers(2**62)), max_iterations=1, gap=MODEL_GAP)
        outcome = prover.minimise(
            model, problem.region, part, problem.penalty, None, problem.verify
        )
        if outcome.infeasible and best.weights is None:
            return True
        before = best.score
        best.nodes += 1
        if outcome.weights is not None:
            polished = _polish(best, outcome.weights)
            # Going on from a portfolio that is not the best keeps the rounds from repeating.
            around = best.weights if best.weights is not None and stale % 3 == 2 else polished
        stale = 0 if best.score < before - LEAST_GAIN * abs(best.score) else stale + 1
    return False


def _polish(best: Incumbent, weights: Floats) -> Floats:
    """Offers, and returns, the best weights found with the same discrete choices."""
    problem = best.problem
    run = best.run
    _offer(best, weights)
    if can_state(problem.form):
        exact = convex.polish(problem, weights, run)
        _offer(best, exact)
        return weights if exact is None else exact
    cell = cell_around(problem.region, weights, problem.penalty)
    for smoothing in POLISH_SMOOTHINGS:
        model = quadratic_model(problem.form_near(weights), weights, smoothing)
        rough = continuous.minimise(cell, model, problem.penalty, run).rough
        settled = continuous.settle(cell, rough, problem.mandate)
        if settled is None or not np.isfinite(problem.score(settled)):
            break
        weights = settled
        _offer(best, weights)
    return weights


def _finished(best: Incumbent, search: Searcher) -> Outcome:
    """The search's last word, and for a small linear problem a proof."""
    problem = best.problem
    run = best.run
    region = problem.region
    assert best.weights is not None
    reason: StopReason = "max_iterations" if best.nodes == run.max_iterations else "converged"
    if problem.form.is_linear and not problem.drifts and len(region.low) <= PROVABLE_ASSETS:
        proof = solve_milp(problem, replace(run, max_iterations=PROOF_NODES), best.weights)
        if proof.stop_reason == "proved":
            return proof
    at_a_cap = any(c.risk.volatility(best.weights) > 0.999 * c.limit for c in region.risk_caps)
    if not at_a_cap and not run.interrupted():
        # With the sets decided, the search can see all that binds. What it proves is of that part.
        large = region.threshold.large_sets(best.weights) if region.threshold else []
        part = copy(problem)
        part.region = replace(region.deciding(large), risk_caps=[])
        _offer(best, search(_relaxed(part), run.quiet(), best.weights).weights)
    outcome = best.outcome()
    return replace(outcome, stop_reason=reason) if outcome.stop_reason == "converged" else outcome


def _offer(best: Incumbent, weights: Floats | None) -> None:
    if weights is not None and best.problem.verify(weights):
        best.offer(weights)


def _relaxed(problem: Problem) -> Problem:
    """Without its risk caps, and with each asset of a set counted alone."""
    region = problem.region
    hidden = [rule for rule in problem.mandate if is_beyond_search(problem.region_of([rule]))]
    relaxed = copy(problem)
    vars(relaxed).pop("pieces", None)
    relaxed.mandate = [rule for rule in problem.mandate if rule not in hidden]
    relaxed.rules = [rule for rule in problem.rules if rule not in hidden]
    threshold = region.threshold and replace(region.threshold, sets=())
    relaxed.region = replace(region, risk_caps=[], threshold=threshold)
    return relaxed
