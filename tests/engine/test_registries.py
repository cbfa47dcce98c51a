"""What must hold of every objective, constraint and solver. A new one is covered unasked."""

from contextlib import suppress

import numpy as np
import pytest
from pydantic import ValidationError

from tests.support.funds import Fund
from trackfolio import InputError, Model, solve
from trackfolio.constraints import Constraints
from trackfolio.model.pieces import cut
from trackfolio.objectives import OBJECTIVES
from trackfolio.problem.problem import Problem
from trackfolio.solvers.registry import SOLVERS

FUND = Fund(1, "tracking_error")
FUND.owner[1] = 0
FUND.holdings = np.array([0.3, 0.25, 0.0, 0.3, 0.15])
NAMES = list(FUND.market.assets)
BASE = FUND.request | {"constraints": {}, "costs": None, "unknown_names": "ignore"}
SCORES = FUND.named(FUND.carbon / 100)
# Each field is tried with every one of these that it accepts.
CANDIDATES = [
    *(True, "benchmark", 2, 3, 0.0, 0.004, 0.1, 0.35, 0.6, 1.4),
    NAMES[1:3],
    SCORES,
    {"threshold": 0.25, "limit": 0.5},
    [{"name": "g", "max": 0.0}],
    [{"name": "g", "assets": NAMES[:2], "min": -0.1, "max": 0.1, "relative": "difference"}],
    [{"name": "g", "coefficients": SCORES, "max": 0.95, "relative": "ratio"}],
]


def settings(field):
    for value in CANDIDATES:
        with suppress(ValidationError):
            Constraints.model_validate({field: value})
            yield value


def example(objective):
    """The objective with its defaults, and scores for any field that has none."""
    required = [name for name, field in objective.model_fields.items() if field.is_required()]
    return objective.model_validate(dict.fromkeys(required, SCORES))


def portfolios(problem, count=150):
    """Weights with zeros, shorts and untouched holdings, moved onto the budget and any target."""
    random, region = np.random.default_rng(0), problem.region
    equalities = [row for row in region.rows if row.lower == row.upper]
    for _ in range(count):
        weights = random.dirichlet(np.full(len(NAMES), random.choice([1, 20])))
        weights[random.integers(len(NAMES))] *= random.choice([1, 1, -1])
        kind = random.choice(3, len(NAMES), p=[0.5, 0.2, 0.3])
        weights = np.choose(kind, [weights, 0, FUND.holdings])
        rows = np.array([np.ones(len(NAMES)), *(row.coefficients for row in equalities)])
        missing = [region.budget, *(row.lower for row in equalities)] - rows @ weights
        if np.sum(kind == 0) >= len(rows):
            weights[kind == 0] += np.linalg.lstsq(rows[:, kind == 0], missing)[0]
            yield np.where(np.abs(weights) < 1e-12, 0, weights)


def in_shapes(problem, weights, slack=1e-9):
    """Whether the weights are allowed by the pieces, rows, risks and thresholds alone."""
    region = problem.region
    if region.threshold:
        region = region.deciding(region.threshold.large_sets(weights))
    pieces = cut(region)
    chosen = pieces.nearest(weights)
    if (chosen < 0).any():
        return False
    limits = list(zip(pieces.low[chosen], weights, pieces.high[chosen], strict=True))
    for row in pieces.rows:
        terms = row.terms
        each = (
            terms.offset[chosen]
            + (terms.slope[chosen] + terms.curvature[chosen] * weights) * weights
        )
        limits.append((row.lower, each.sum() + terms.constant, row.upper))
    limits += [(row.lower, row.coefficients @ weights, row.upper) for row in region.rows]
    limits += [(0, cap.risk.volatility(weights), cap.limit) for cap in region.risk_caps]
    return all(low - slack <= value <= high + slack for low, value, high in limits)


@pytest.mark.parametrize("shorts", [False, True])
@pytest.mark.parametrize("field", Constraints.model_fields)
def test_the_shapes_of_each_constraint_restate_its_check(field, shorts):
    verdicts = set()
    for value in settings(field):
        limits = {"allow_short": shorts, field: value}
        problem = Problem(FUND.market, Model(**BASE | {"constraints": limits}))
        for weights in portfolios(problem, 40):
            verdicts.add(problem.verify(weights))
            assert in_shapes(problem, weights) == problem.verify(weights), (value, weights)
    assert True in verdicts, f"add a value that {field} accepts to CANDIDATES"


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_form_of_each_objective_restates_its_value(objective):
    problem = Problem(FUND.market, Model(**BASE | {"objective": example(objective)}))
    for weights in portfolios(problem, 10):
        assert problem.form.value(weights) == pytest.approx(problem.score(weights), rel=1e-9)


def served_or_refused(solver, **request):
    """`solve` verifies what it returns, so a portfolio or a clear refusal are the only outcomes."""
    options = {"type": solver().type, "time_limit": 60, "max_iterations": 4}
    try:
        result = solve(FUND.market, Model(**BASE | request, solver=options))
    except InputError as refusal:
        assert refusal.field in ("solver.type", "constraints")  # noqa: PT017
        return None
    assert all(check.satisfied for check in result.constraints)
    return result


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solver_serves_or_refuses_each_objective(solver):
    results = [served_or_refused(solver, objective=example(each)) for each in OBJECTIVES]
    assert all(result.weights for result in results if result)
    assert all(results) if solver().type == "auto" else any(results)


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solver_serves_or_refuses_each_constraint(solver):
    for field in Constraints.model_fields:
        values = list(settings(field))
        limits = {field: values[len(values) // 2]}
        result = served_or_refused(solver, objective={"type": "absolute"}, constraints=limits)
        if result and solver().type in ("auto", "milp"):
            assert result.status != "no_solution", limits
