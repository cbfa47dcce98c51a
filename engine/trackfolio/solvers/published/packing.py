"""Lays a problem out for the kernels."""

from dataclasses import replace
from math import isqrt

import numpy as np

from trackfolio.constraints.lots.rules import cash_limit
from trackfolio.data.arrays import Floats
from trackfolio.model.charge import Charge
from trackfolio.model.context import Context
from trackfolio.model.region import Region
from trackfolio.problem.problem import Problem
from trackfolio.solvers.jit.loss import compiled_loss, new_periods
from trackfolio.solvers.published.kernels.records import (
    ASSET,
    CHARGE,
    DRIFT_LOG,
    DRIFT_SIMPLE,
    LIMIT,
    TERMS,
    ActiveSet,
    CompiledLots,
    CompiledObjective,
    CompiledRegion,
    Drift,
    Table,
    Work,
    table,
)
from trackfolio.solvers.published.kernels.tuning import TUNING


def compiled_objective(problem: Problem) -> CompiledObjective:
    form = problem.form
    nothing = np.zeros(len(problem.market.assets))
    costs = problem.penalty or Charge.of(problem.holdings.weights)
    columns = form.matrix
    linear = form.linear
    drift = Drift()
    if problem.drift:
        columns = problem.drift.levels
        linear = nothing
        drift = _drift(problem)
    loss = compiled_loss(form)
    return CompiledObjective(
        columns=contiguous(columns.T),
        target=contiguous(form.target),
        loss=loss,
        terms=table(TERMS, linear=linear, ridge=form.ridge, centre=form.centre),
        costs=_charge_table(costs),
        root=float(form.root),
        scale=float(form.scale),
        constant=float(form.constant + costs.total(nothing)),
        ridge_at_zero=float(np.sum(form.ridge * form.centre**2)),
        drift=drift,
        residuals=np.zeros(len(columns)),
        periods=new_periods(loss),
    )


def contiguous(array: Floats) -> Floats:
    """In the one array type that the kernels are compiled for."""
    return np.require(array, float, ["C", "W", "A"])


def _drift(problem: Problem) -> Drift:
    """How the form reads a series of returns, found from its form on a constant and an impulse."""
    periods = problem.market.periods
    probes = np.column_stack([np.ones(periods), np.arange(periods) == 0])
    market = replace(problem.market, assets=("constant", "impulse"), returns=probes)
    form = problem.objective.form(Context.of(market))
    of_constant, of_impulse = form.matrix.T
    # The mean adds the same to every period, so the impulse's step down is the return's own part.
    on_return = of_impulse[0]
    if periods > 1:
        on_return -= of_impulse[1]
    return Drift(
        kind=DRIFT_LOG if market.return_type == "log" else DRIFT_SIMPLE,
        on_return=float(on_return),
        on_mean=float(of_constant[0] - on_return),
        mean_reward=float(form.linear[0]),
    )


def _charge_table(charge: Charge) -> Table:
    return table(
        CHARGE,
        holding=charge.holdings,
        buy=charge.buy,
        sell=charge.sell,
        quadratic=charge.quadratic,
        gross=charge.size,
    )


def compiled_region(region: Region, projects: bool) -> CompiledRegion:
    count = len(region.low)
    # Each limit's value at w = 0, and its lower and upper side.
    limits = []

    coefficients = np.zeros((count, len(region.rows)))
    for column, row in enumerate(region.rows):
        unit = _unit(row.coefficients)
        coefficients[:, column] = row.coefficients / unit
        limits.append((0.0, row.lower / unit, row.upper / unit))

    charges = np.zeros((count, len(region.caps)), CHARGE)
    for column, cap in enumerate(region.caps):
        unit = _unit(np.maximum(cap.charge.steepest, cap.charge.quadratic))
        charge = cap.charge.times(1 / unit)
        charges[:, column] = _charge_table(charge)
        limits.append((charge.total(np.zeros(count)), -np.inf, cap.limit / unit))

    threshold = np.inf
    large_limit = np.inf
    if region.threshold:
        threshold = region.threshold.level
        large_limit = region.threshold.limit
    limits.append((0.0, -np.inf, large_limit))
    limits.append((0.0, region.budget, region.budget))

    at_zero, lower, upper = np.array(limits, float).T
    return CompiledRegion(
        assets=_asset_table(region),
        coefficients=coefficients,
        charges=charges,
        limits=table(LIMIT, at_zero=at_zero, lower=lower, upper=upper),
        first_cap=len(region.rows),
        large_slot=len(limits) - 2,
        budget_slot=len(limits) - 1,
        budget=float(region.budget),
        min_assets=int(region.min_assets),
        max_assets=int(min(region.max_assets, count)),
        threshold=float(threshold),
        projects=projects,
    )


def _asset_table(region: Region) -> Table:
    long_low, long_high = region.long_range
    short_low, short_high = region.short_range
    return table(
        ASSET,
        long_low=long_low,
        long_high=long_high,
        short_low=short_low,
        short_high=short_high,
        must_hold=region.must_hold,
        holding=region.holdings,
    )


def _unit(coefficients: Floats) -> float:
    """Makes small coefficients comparable with weights, and is never laxer than the verifier."""
    largest = float(np.abs(coefficients).max()) or 1.0
    return max(min(largest, 1.0), largest / 1e3)


def compiled_lots(in_lots: Problem | None) -> CompiledLots:
    if in_lots is None:
        return CompiledLots(np.zeros(0), np.zeros(0, CHARGE), funds=0.0, max_cash=0.0)
    steps = in_lots.funding.grid.steps
    costs = in_lots.costs or Charge.of(in_lots.holdings.weights)
    return CompiledLots(
        steps=contiguous(steps),
        costs=_charge_table(costs),
        funds=float(in_lots.region.budget - costs.total(np.zeros(len(steps)))),
        max_cash=float(cash_limit(in_lots.rules)),
    )


def new_work(region: CompiledRegion) -> Work:
    assets = len(region.assets)
    limits = len(region.limits)
    active = min(limits, TUNING.active_limits, isqrt(TUNING.step_operations // assets))
    return Work(
        held=np.zeros(assets, np.int64),
        weights=np.zeros(assets),
        low=np.zeros(assets),
        high=np.zeros(assets),
        large=np.zeros(assets, bool),
        free=np.zeros(assets, bool),
        values=np.zeros(limits),
        active=ActiveSet(
            slots=np.zeros(active, np.int64),
            targets=np.zeros(active),
            gradients=np.zeros((active, assets)),
            system=np.zeros((active, active + 1)),
        ),
        order=np.zeros(assets, np.int64),
        keys=np.zeros(max(assets, active)),
    )
