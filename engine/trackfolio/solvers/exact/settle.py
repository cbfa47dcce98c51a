"""Turns a solver's approximate weights into ones that the verifier accepts."""

from collections.abc import Iterable, Iterator

import numpy as np

from trackfolio.constraints.budget import Budget
from trackfolio.constraints.rule import Rule
from trackfolio.data.arrays import Flags, Floats
from trackfolio.model.charge import Charge
from trackfolio.model.form import Form
from trackfolio.model.region import Region

# How near to a bound, to zero or to its holding a weight may be and still be moved onto it.
DUST = (1e-4, 1e-6, 1e-8, 1e-11)
LARGEST_NEWTON = 4e8


def obeys(mandate: Iterable[Rule], weights: Floats, budget: float) -> bool:
    """Whether the weights sum to the budget and keep to these rules."""
    rules: list[Rule] = [Budget("budget", budget), *mandate]
    return bool(np.isfinite(weights).all()) and all(r.check(weights).satisfied for r in rules)


def settlements(
    box: Region, rough: Floats, form: Form | None = None, penalty: Charge | None = None
) -> Iterator[Floats]:
    """Versions of `rough` that sit exactly on the limits they nearly met, the tidiest first."""
    rough, last = np.clip(rough, box.low, box.high), -1
    for dust in DUST:
        weights, free = _snapped(box, rough, dust)
        if free.sum() == last:
            continue
        last = free.sum()
        if form is not None and _is_quadratic(form, penalty, last):
            yield _repaired(box, _newton(box, weights, free, form, penalty), free)
        yield _repaired(box, weights, free)


def _snapped(box: Region, rough: Floats, dust: float) -> tuple[Floats, Flags]:
    marks = np.clip([0 * rough, box.holdings, box.low, box.high], box.low, box.high)
    nearest = marks[np.abs(marks - rough).argmin(axis=0), np.arange(len(rough))]
    free = np.abs(nearest - rough) > dust
    return np.where(free, rough, nearest), free


def _limits(box: Region, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Each limit's gradient, and the least and the most that its value may change by."""
    limits = [(np.ones(len(weights)), weights.sum(), box.budget, box.budget)]
    limits += [(r.coefficients, r.coefficients @ weights, r.lower, r.upper) for r in box.rows]
    for cap in box.caps:
        limits.append((cap.charge.slopes(weights), cap.charge.total(weights), -np.inf, cap.limit))
    for capped in box.risk_caps:
        risk = capped.risk
        limits.append((risk.slopes(weights), risk.volatility(weights), -np.inf, capped.limit))
    normals, values, floors, ceilings = map(np.array, zip(*limits, strict=True))
    units = np.abs(normals).max(axis=1)
    units[units < 1e-30] = 1.0
    return normals / units[:, None], (floors - values) / units, (ceilings - values) / units


def _repaired(box: Region, weights: Floats, free: Flags) -> Floats:
    """The least move of the free weights that meets every limit."""
    weights, free = weights.copy(), free.copy()
    pressed = np.zeros(1 + len(box.rows) + len(box.caps) + len(box.risk_caps), bool)
    for _ in range(12):
        normals, least, most = _limits(box, weights)
        needed = np.clip(0.0, least, most)
        if np.abs(needed).max() < 1e-15 or not free.any():
            break
        pressed |= (needed != 0) | (least == most)
        weights[free] += np.linalg.lstsq(normals[pressed][:, free], needed[pressed], 1e-10)[0]
        free &= (weights > box.low) & (weights < box.high)
        weights = np.clip(weights, box.low, box.high)
    return weights


def _is_quadratic(form: Form, penalty: Charge | None, free: int) -> bool:
    squares = form.up_power == form.down_power == 2 and form.scale > 0
    plain = form.root == 1 or (penalty is None and not form.linear.any())
    return squares and plain and 0 < free**2 * max(free, len(form.target)) <= LARGEST_NEWTON


def _newton(
    box: Region, weights: Floats, free: Flags, form: Form, penalty: Charge | None
) -> Floats:
    """One step along the limits that bind, which takes a quadratic to its exact optimum."""
    residuals = form.matrix @ weights - form.target
    rates, columns = form.scale * np.where(residuals >= 0, form.up, form.down), form.matrix[:, free]
    diagonal, slopes = form.scale * form.ridge, form.linear / 2
    slopes = slopes + diagonal * (weights - form.centre)
    if penalty:
        diagonal = diagonal + penalty.quadratic
        slopes += penalty.slopes(weights) / 2
    hessian = (columns.T * rates) @ columns + np.diag(diagonal[free])
    slopes = slopes[free] + (rates * residuals) @ columns
    normals, least, most = _limits(box, weights)
    gaps = np.where(np.abs(least) < np.abs(most), least, most)
    tight = (least > -1e-7) | (most < 1e-7)
    normals, unit = normals[tight][:, free], hessian.diagonal().max() or 1.0
    # The small diagonals choose the shortest step where the optimum is not unique.
    system = np.block(
        [
            [hessian / unit + 1e-11 * np.eye(len(slopes)), normals.T],
            [normals, -1e-13 * np.eye(len(normals))],
        ]
    )
    moved = weights.copy()
    try:
        moved[free] += np.linalg.solve(system, np.append(-slopes / unit, gaps[tight]))[
            : len(slopes)
        ]
    except np.linalg.LinAlgError:
        return weights
    return np.clip(moved, box.low, box.high)
