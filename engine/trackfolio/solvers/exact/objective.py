"""A convex form and a trading penalty, as a programme's objective."""

import numpy as np

from trackfolio.data.arrays import Floats, Ints, typical_size
from trackfolio.model.charge import Charge
from trackfolio.model.form import Form
from trackfolio.solvers.exact.portfolio import Portfolio
from trackfolio.solvers.exact.programme import Cone


def can_state(form: Form) -> bool:
    """Whether the form is convex, with a root only of a norm and a tail only of a linear loss."""
    is_norm = form.root == 1 or form.root == form.up_power == form.down_power
    return (
        form.is_convex and is_norm and not (form.tail and max(form.up_power, form.down_power) > 1)
    )


class Objective:
    """Adds the objective to a portfolio's programme, in units that keep its numbers near 1.

    `residual` is the size that residuals are expected to have at the optimum.
    """

    def __init__(
        self,
        portfolio: Portfolio,
        form: Form,
        penalty: Charge | None,
        residual: float | None = None,
    ) -> None:
        self._portfolio, self._form, self._p = portfolio, form, portfolio.programme
        assets = portfolio.assets
        self._matrix, self._target = form.matrix[:, assets], form.target
        if portfolio.cash is None:
            # The weights' sum is known, so the target can go into the columns with the market.
            self._matrix = self._matrix - form.target[:, None] / portfolio.box.budget
            self._target = 0 * form.target
        typical = typical_size(np.sqrt(np.mean(self._matrix**2, axis=0))) or 1.0
        self._residual = max(residual or typical / 4, 1e-5 * typical)
        self._matrix, self._target = self._matrix / self._residual, self._target / self._residual
        self._up = form.up * self._residual**form.up_power
        self._down = form.down * self._residual**form.down_power
        alone = penalty is None and not form.linear.any()
        self._floor = form.constant if alone and form.up.min() >= 0 and not form.tail else -np.inf
        # A root with nothing beside it can be taken after the solve.
        self._root_later = alone and form.root == 2
        ridge = typical_size(form.ridge[assets]) / len(assets)
        inner = max(np.abs(self._up).max(), self._down.max(), ridge) or 1.0
        if self._root_later:
            self._unit = inner
            self._add_sum(1 / inner)
        else:
            self._add_all(inner, penalty)

    def score_bound(self, bound: float) -> float | None:
        """A bound on the programme's objective, as one on the score."""
        value, form = bound * self._unit, self._form
        if self._root_later:
            value = form.scale * np.sqrt(max(value, 0.0)) + form.constant
        value = max(value, self._floor)
        return float(value) if np.isfinite(value) else None

    def _add_all(self, inner: float, penalty: Charge | None) -> None:
        form, portfolio, p = self._form, self._portfolio, self._p
        linear = form.linear[portfolio.assets]
        rates = (
            penalty.steepest + penalty.quadratic + penalty.per_trade if penalty else 0 * form.linear
        )
        steepest = typical_size(rates[portfolio.assets])
        loss = form.scale * inner ** (1 / form.root)
        self._unit = unit = max(loss, 1e-2 * typical_size(linear), 1e-6 * steepest) or 1.0
        if form.scale and form.root == 1:
            self._add_sum(form.scale / unit)
        elif form.scale:
            p.charge((self._norm(inner), loss / unit))
        p.charge((portfolio.weights, linear / unit))
        p.offset += form.constant / unit
        if penalty:
            terms, constant = portfolio.linear_charge(penalty, unit)
            p.charge(*terms)
            p.offset += constant
            rates = penalty.quadratic[portfolio.assets] / unit
            p.charge_squares(portfolio.weights, rates, portfolio.held)

    @property
    def _reach(self) -> Floats:
        """The most that each residual can be."""
        portfolio, sizes = self._portfolio, np.abs(self._matrix)
        reach = sizes @ np.maximum(portfolio.high, -portfolio.low)
        if portfolio.low.min() >= 0:
            reach = np.minimum(reach, sizes.max(axis=1))
        return reach + np.abs(self._target)

    @property
    def _ridge_elsewhere(self) -> float:
        terms = self._form.ridge * self._form.centre**2
        return float(np.delete(terms, self._portfolio.assets).sum())

    @property
    def _is_symmetric(self) -> bool:
        form = self._form
        return form.up_power == form.down_power == 2 and np.array_equal(form.up, form.down)

    def _sides(self) -> list[tuple[Ints, Floats, float]]:
        """Columns for the residuals' sizes, each set with its rates and its power."""
        form, p, count, reach = self._form, self._p, len(self._target), self._reach
        rows = p.rows(count, self._target, self._target)
        p.entries.put(rows[:, None], self._portfolio.weights, self._matrix)
        if self._is_symmetric:
            both = p.columns(count, -np.inf, np.inf, span=reach)
            p.entries.put(rows, both, -1.0)
            return [(both, self._up, 2.0)]
        sides = []
        if form.tail:
            level = p.columns(1, -np.inf, np.inf, span=reach.max())
            p.entries.put(rows, level, 1.0)
            sides.append((level, np.array([self._residual]), 1.0))
            reach = reach + reach.max()
        gains, losses = (p.columns(count, 0.0, np.inf, span=reach) for _ in range(2))
        p.entries.put(rows, gains, -1.0)
        p.entries.put(rows, losses, 1.0)
        return [*sides, (gains, self._up, form.up_power), (losses, self._down, form.down_power)]

    def _add_sum(self, factor: float) -> None:
        """Charge `factor` times the loss and the ridge."""
        form, portfolio, p = self._form, self._portfolio, self._p
        weights, assets = portfolio.weights, portfolio.assets
        p.charge_squares(weights, factor * form.ridge[assets], form.centre[assets])
        p.offset += factor * self._ridge_elsewhere
        if self._is_symmetric and portfolio.count <= min(len(self._target), 150):
            weighted = self._matrix.T * (factor * self._up)
            p.curvature.put(weights[:, None], weights, 2 * weighted @ self._matrix)
            p.charge((weights, -2 * weighted @ self._target))
            p.offset += factor * float(self._up @ self._target**2)
            return
        for columns, rates, power in self._sides():
            if power == 2:
                p.charge_squares(columns, factor * rates)
            elif rates.any():
                p.charge((columns if power == 1 else self._powers(columns, power), factor * rates))

    def _powers(self, columns: Ints, power: float, norm: Ints | None = None) -> Ints:
        """Columns that are at least x^power, or x^power / norm^(power - 1)."""
        p, count = self._p, len(columns)
        span = p.most[columns] ** power if norm is None else p.most[norm]
        powers = p.columns(count, -np.inf, np.inf, span=span)
        middle = p.cone_rows(count, 1.0) if norm is None else p.cone_rows(count, 0.0, (norm, 1.0))
        first, last = (p.cone_rows(count, 0.0, (part, 1.0)) for part in (powers, columns))
        p.cones += [Cone(rows, 1 / power) for rows in np.column_stack([first, middle, last])]
        return powers

    def _norm(self, inner: float) -> Ints:
        """A column that is at least the root of (loss + ridge) / inner."""
        p, root = self._p, self._form.root
        parts = [(columns, rates / inner) for columns, rates, _ in self._sides() if rates.any()]
        if self._form.ridge.any():
            length = self._ridge_length(inner)
            parts.append((length if root == 2 else self._powers(length, 2 / root), np.ones(1)))
        columns, rates = map(np.concatenate, zip(*parts, strict=True))
        norm = p.columns(1, 0.0, np.inf, span=(rates @ p.most[columns] ** root) ** (1 / root))
        if root == 2:
            head = p.cone_rows(1, 0.0, (norm, 1.0))
            body = p.cone_rows(len(columns), 0.0, (columns, np.sqrt(rates)))
            p.cones.append(Cone(np.append(head, body)))
        else:
            shares = self._powers(columns[rates > 0], root, norm)
            p.most[shares] /= rates[rates > 0]
            p.rows(1, 0.0, np.inf, (norm, 1.0), (shares, -rates[rates > 0]))
        return norm

    def _ridge_length(self, inner: float) -> Ints:
        """A column that is at least the square root of ridge / inner."""
        portfolio, p = self._portfolio, self._p
        roots = np.sqrt(self._form.ridge[portfolio.assets] / inner)
        centre, rest = self._form.centre[portfolio.assets], np.sqrt(self._ridge_elsewhere / inner)
        furthest = roots * np.maximum(portfolio.high - centre, centre - portfolio.low)
        length = p.columns(1, 0.0, np.inf, span=np.linalg.norm(furthest) + rest)
        head = p.cone_rows(2, [0.0, rest], (length, [1.0, 0.0]))
        body = p.cone_rows(portfolio.count, -roots * centre, (portfolio.weights, roots))
        p.cones.append(Cone(np.append(head, body)))
        return length
