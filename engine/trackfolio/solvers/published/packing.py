"""Lays a problem out for the kernels."""

from dataclasses import replace
from math import isqrt

import numpy as np

from trackfolio.constraints.lots.rules import cash_limit
from trackfolio.data.arrays import Floats
from trackfolio.model.charge import Charge
from trackfolio.model.context import Context
from trackfolio.model.form import Form
from trackfolio.model.region import Region
from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.kernels.layout import (
    CONSTANT,
    DRIFT_LOG,
    DRIFT_SIMPLE,
    Goal,
    Limits,
    Lots,
    Work,
)

# A step of repair costs assets times the square of the limits it lands on, and cannot be
# interrupted. This bounds it; any further broken limits are left to selection.
STEP_OPERATIONS = 50_000_000


def goal_of(problem: Problem) -> Goal:
    form, holdings = problem.form, problem.holdings.weights
    costs = problem.penalty or Charge.of(holdings)
    columns, linear, drift, series = form.matrix, form.linear, CONSTANT, (1.0, 0.0, 0.0)
    if problem.drift:
        columns, linear, series = problem.drift.levels, 0 * linear, _series_terms(problem)
        drift = DRIFT_LOG if problem.market.return_type == "log" else DRIFT_SIMPLE
    ranking = form.ranking
    terms = np.column_stack([linear, form.ridge, form.centre, costs.buy, costs.quadratic, holdings])
    chances = ranking.probabilities if ranking else np.zeros(0)
    arrays = map(owned, (columns.T, form.target, form.up, form.down, terms, chances))
    numbers = (
        *(form.up_power, form.down_power, form.root, form.scale),
        *(form.constant + costs.total(0 * holdings), np.sum(form.ridge * form.centre**2)),
        *((ranking.gains, ranking.losses) if ranking else (1, 1)),
    )
    return Goal._make((*arrays, *map(float, numbers), bool(form.tail), drift, *series))


def owned(array: Floats) -> Floats:
    """In the one array type that the kernels are compiled for."""
    return np.require(array, float, ["C", "W", "A"])


def _series_terms(problem: Problem) -> tuple[float, float, float]:
    """How the form reads a series of returns, found from its form on a constant and an impulse."""
    probes = np.zeros((problem.market.periods, 2))
    probes[:, 0], probes[0, 1] = 1.0, 1.0
    market = replace(problem.market, assets=("constant", "impulse"), returns=probes)
    form: Form = problem.objective.form(Context.of(market))
    own = form.matrix[0, 1] - (form.matrix[1, 1] if len(probes) > 1 else 0.0)
    return float(own), float(form.matrix[0, 0] - own), float(form.linear[0])


def limits_of(region: Region, projects: bool) -> Limits:
    assets, rows, caps = len(region.low), region.rows, region.caps
    coefficients, charges = np.zeros((assets, len(rows))), np.zeros((assets, len(caps), 2))
    bands = []
    for j, row in enumerate(rows):
        unit = _unit(row.coefficients)
        coefficients[:, j] = row.coefficients / unit
        bands.append((0.0, row.lower / unit, row.upper / unit))
    for j, cap in enumerate(caps):
        rates = np.column_stack([cap.charge.buy, cap.charge.quadratic])
        charges[:, j] = rates / (unit := _unit(rates))
        bands.append((cap.charge.total(0 * region.holdings) / unit, -np.inf, cap.limit / unit))
    threshold = region.threshold.level if region.threshold else np.inf
    limit = region.threshold.limit if region.threshold else np.inf
    base, lower, upper = np.array([*bands, (0, -np.inf, limit), (0, 1, 1)], float).T.copy()
    return Limits(
        ranges=np.column_stack([*region.long_range, *region.short_range]),
        must_hold=region.must_hold,
        holdings=owned(region.holdings),
        coefficients=coefficients,
        charges=charges,
        base=base[:-2],
        lower=lower,
        upper=upper,
        min_assets=int(region.min_assets),
        max_assets=int(min(region.max_assets, assets)),
        threshold=float(threshold),
        large_limit=float(limit),
        projects=projects,
    )


def _unit(coefficients: Floats) -> float:
    """Makes small coefficients comparable with weights, and is never laxer than the verifier."""
    largest = float(np.abs(coefficients).max()) or 1.0
    return max(min(largest, 1.0), largest / 1e3)


def lots_of(whole: Problem | None) -> Lots:
    if whole is None:
        return Lots(np.zeros((0, 3)), 0.0, 0.0)
    steps = whole.funding.grid.steps
    costs = whole.costs or Charge.of(whole.holdings.weights)
    terms = np.column_stack([steps, costs.buy, costs.quadratic])
    return Lots(terms, 1 - costs.total(0 * steps), float(cash_limit(whole.rules)))


def work_for(goal: Goal, limits: Limits) -> Work:
    (assets, rows), every = goal.columns.shape, len(limits.lower)
    active = min(every, 200, isqrt(STEP_OPERATIONS // assets))
    longest = max(assets, rows, active)
    return Work(
        held=np.zeros(assets, np.int64),
        weights=np.zeros(assets),
        low=np.zeros(assets),
        high=np.zeros(assets),
        large=np.zeros(assets, bool),
        free=np.zeros(assets, bool),
        order=np.zeros(longest, np.int64),
        keys=np.zeros(longest),
        residuals=np.zeros(rows),
        values=np.zeros(every),
        active=np.zeros(active, np.int64),
        goals=np.zeros(active),
        slopes=np.zeros((active, assets)),
        system=np.zeros((active, active + 1)),
    )


def has_no_choice_of_assets(region: Region) -> bool:
    """Whether the rules that the kernels take for granted already clash."""
    must, holdable = region.must_hold, region.holdable
    return bool((must & ~holdable).any() or must.sum() > region.max_assets or not holdable.any())
