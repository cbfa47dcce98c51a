"""A model restated for the assets that one window can buy."""

from collections.abc import Collection
from math import fsum
from typing import Any, TypeVar

from pydantic import BaseModel

from trackfolio.constraints.spec import Constraints
from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.solving.request import Model

S = TypeVar("S", bound=BaseModel)


def changed(spec: S, **changes: Any) -> S:
    return spec.model_copy(update=changes)


def restricted(model: Model, whole: Market, eligible: Collection[str]) -> Model:
    """Drop what the model says of other assets. The limits themselves stay as they are."""
    # An ineligible holding is sold, and that sale needs its price and its rates.
    traded = {*eligible, *(name for name, weight in (model.holdings or {}).items() if weight)}
    return changed(
        model,
        constraints=_constraints(model.constraints, set(eligible)),
        costs=model.costs and _keeping(model.costs, traded, "proportional", "quadratic"),
        lots=model.lots and _keeping(model.lots, traded, "prices", "lot_sizes"),
        objective=_objective(model.objective, whole, eligible),
        solver=_keeping(model.solver, set(eligible), "benchmark_weights"),
    )


def _keeping(spec: S, names: set[str], *fields: str) -> S:
    changes: dict[str, Any] = {}
    for field in fields:
        value = getattr(spec, field, None)
        if isinstance(value, dict):
            changes[field] = {name: each for name, each in value.items() if name in names}
        elif isinstance(value, list):
            changes[field] = [name for name in value if name in names]
    return changed(spec, **changes)


def _constraints(limits: Constraints, names: set[str]) -> Constraints:
    return changed(
        _keeping(limits, names, "min_weight", "max_weight", "include", "exclude"),
        groups=[_keeping(group, names, "assets") for group in limits.groups],
        linear=[_keeping(row, names, "coefficients") for row in limits.linear],
    )


def _objective(objective: S, whole: Market, eligible: Collection[str]) -> S:
    if len(eligible) == len(whole.assets):
        return objective
    if isinstance(matrix := getattr(objective, "covariance", None), list):
        kept = [whole.position[name] for name in eligible]
        objective = changed(objective, covariance=[[matrix[i][j] for j in kept] for i in kept])
    if index := getattr(objective, "benchmark_weights", None):
        index = {name: index[name] for name in eligible if name in index}
        if (total := fsum(index.values())) <= 0:
            raise InputError("no asset of objective.benchmark_weights is eligible", "objective")
        objective = changed(objective, benchmark_weights={n: w / total for n, w in index.items()})
    return objective
