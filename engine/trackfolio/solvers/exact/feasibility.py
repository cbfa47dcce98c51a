"""Whether some rules can hold together: a portfolio that shows it, or a proof that they cannot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trackfolio.constraints.rule import Rule
from trackfolio.data.arrays import Floats
from trackfolio.model.cells import hull, is_empty
from trackfolio.model.region import Region
from trackfolio.problem.obstacles import obstacle
from trackfolio.problem.problem import Problem
from trackfolio.solvers.exact.branching import solve_mixed
from trackfolio.solvers.exact.choices import Choices
from trackfolio.solvers.exact.continuous import is_within_reach, minimise, settle
from trackfolio.solvers.exact.watch import portion
from trackfolio.solvers.run import Run

MOST_ROUNDS = 40
SHORT_LIST = 120


@dataclass(frozen=True, eq=False)
class Verdict:
    """With neither weights nor `impossible`, the question is open."""

    weights: Floats | None = None
    impossible: bool = False


def judge_continuous(problem: Problem, rules: Sequence[Rule], run: Run) -> Verdict:
    """For continuous, fully invested weights."""
    region = problem.region_of(rules)
    box = hull(region)
    if is_empty(box) or obstacle(region, problem.market.assets):
        return Verdict(impossible=True)
    relaxed = minimise(box, None, None, run)
    if relaxed.infeasible:
        return Verdict(impossible=True)
    if (weights := settle(box, relaxed.rough, rules)) is not None:
        return Verdict(weights)
    if relaxed.rough is not None and (narrowed := _short_list(region, relaxed.rough)):
        weights = _branch(narrowed, rules, portion(run, 1 / 2)).weights
        if weights is not None:
            return Verdict(weights)
    return _branch(region, rules, run)


def _short_list(region: Region, relaxed: Floats) -> Region | None:
    """A large region, cut down to its likeliest assets. Failing there proves nothing."""
    size = max(SHORT_LIST, 2 * region.min_assets, 2 * int(region.must_hold.sum()))
    if region.holdable.sum() < 2 * size:
        return None
    promise = np.abs(relaxed) + np.abs(region.holdings) + 1e-9 * region.high
    promise += 1e-12 * np.random.default_rng(0).random(len(relaxed))
    promise[~region.holdable], promise[region.must_hold] = 0.0, np.inf
    listed = np.zeros(len(relaxed), bool)
    listed[np.argsort(-promise, kind="stable")[:size]] = True
    return replace(region, low=region.low * listed, high=region.high * listed)


def _branch(region: Region, rules: Sequence[Rule], run: Run) -> Verdict:
    """Outer approximation: each choice of assets that a quadratic cap defeats adds tangents."""
    curved = bool(region.risk_caps) or any(cap.charge.quadratic.any() for cap in region.caps)
    cuts: list[Floats] = []
    for attempt in range(MOST_ROUNDS if curved else 2):
        if not is_within_reach(region, None, run):
            break
        choices = Choices(region, cuts=cuts)
        solution = solve_mixed(choices.programme, run, tolerance=1e-9 if attempt else 1e-7)
        if solution.values is None:
            return Verdict(impossible=solution.status == "infeasible")
        box, rough = choices.cell_of(solution.values), choices.weights_of(solution.values)
        weights = None if is_empty(box) else settle(box, rough, rules)
        if weights is None:
            weights = settle(box, minimise(box, None, None, run).rough, rules)
        if weights is not None:
            return Verdict(weights)
        cuts += [rough, *least_risky(box, run)]
    return Verdict()


def least_risky(box: Region, run: Run) -> Iterator[Floats]:
    """A tangent where the risk is least rules out the whole of a box that is too risky."""
    for cap in box.risk_caps:
        least = minimise(replace(box, risk_caps=[]), cap.risk.form(), None, run).rough
        if least is not None:
            yield least
