"""The convex part of a region, as columns and rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trackfolio.data.arrays import TOLERANCE, Floats, Ints, typical_size
from trackfolio.model.charge import Charge
from trackfolio.model.region import Cap, Region, RiskCap, Row
from trackfolio.solvers.exact.programme import Cone, Programme, Term

# Squared trades are counted in thousandths, to keep them clear of the solvers' tolerances.
SQUARE_UNIT = 1e-3
TANGENTS = np.array([1, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 64, 1 / 256])


@dataclass(frozen=True, eq=False)
class Cash:
    """Lets the weights and their costs leave between nothing and `limit` uninvested."""

    limit: float
    costs: Charge | None


class Portfolio:
    """A programme with a column for each asset that the box lets be held, and the box's rows.

    With `cuts`, squared trades and risks lie above their tangents at those weights, which relaxes
    them; without, a cap on them is an exact cone.
    """

    def __init__(
        self, box: Region, cash: Cash | None = None, cuts: list[Floats] | None = None
    ) -> None:
        self.programme, self.box, self.cash, self.cuts = Programme(), box, cash, cuts
        wanted = (box.low != 0) | (box.high != 0)
        wanted[0] |= not wanted.any()
        self.assets: Ints = np.flatnonzero(wanted)
        self.low, self.high = box.low[self.assets], box.high[self.assets]
        self.held = box.holdings[self.assets]
        self.count = len(self.assets)
        self.weights = self.programme.columns(self.count, self.low, self.high)
        self._shortfalls: dict[bytes, Ints] = {}
        self._add_choices()
        self._fund()
        for row in box.rows:
            self._limit(row)
        for cap in box.caps:
            self._cap(cap)
        for risk_cap in box.risk_caps:
            self._cap_risk(risk_cap)

    def _add_choices(self) -> None:
        """A convex set has none."""

    def weights_of(self, values: Floats) -> Floats:
        weights = np.zeros(len(self.box.low))
        weights[self.assets] = values[self.weights]
        return weights

    @cached_property
    def squares(self) -> Ints:
        """Each squared trade, held between its tangents and its chord."""
        p, ends = self.programme, (self.low - self.held, self.high - self.held)
        squares = p.columns(self.count, 0.0, np.maximum(ends[0] ** 2, ends[1] ** 2) / SQUARE_UNIT)
        points = [end * share for end in ends for share in TANGENTS if end.any()]
        for point in points + [cut[self.assets] - self.held for cut in self.cuts or []]:
            slope, side = 2 * point / SQUARE_UNIT, -point * (point + 2 * self.held) / SQUARE_UNIT
            p.rows(self.count, side, np.inf, (squares, 1.0), (self.weights, -slope))
        slope = (ends[0] + ends[1]) / SQUARE_UNIT
        side = -slope * self.held - ends[0] * ends[1] / SQUARE_UNIT
        p.rows(self.count, -np.inf, side, (squares, 1.0), (self.weights, -slope))
        return squares

    def linear_charge(self, charge: Charge, unit: float = 1.0) -> tuple[list[Term], float]:
        """In `unit`s, the terms and the constant of a charge, less the columns' quadratic part.

        What it charges by the trade counts only where the box forces a trade.
        """
        assets = self.assets
        size = charge.size[assets] / unit
        on_trades = self._kink(self.held, charge.buy[assets] / unit, charge.sell[assets] / unit)
        on_sizes = self._kink(np.zeros(self.count), size, size)
        forced = (self.held < self.low - TOLERANCE) | (self.held > self.high + TOLERANCE)
        constant = self._charge_elsewhere(charge) + float(charge.per_trade[assets] @ forced)
        return on_trades[0] + on_sizes[0], constant / unit + on_trades[1] + on_sizes[1]

    def _charge_elsewhere(self, charge: Charge) -> float:
        """The part that has no column: the constant, and selling what cannot be held."""
        unheld = np.delete(charge.each(0 * charge.holdings), self.assets)
        return charge.constant + float(unheld.sum())

    def _kink(self, at: Floats, above: Floats, below: Floats) -> tuple[list[Term], float]:
        """The sum of above * max(w - at, 0) + below * max(at - w, 0), as terms and a constant."""
        slopes = np.where(self.high <= at, -below, above)
        terms: list[Term] = [(self.weights, slopes)]
        crossed = np.flatnonzero((self.low < at) & (at < self.high))
        if (above + below)[crossed].any():
            terms.append((self._shortfall(at, crossed), (above + below)[crossed]))
        return terms, -float(slopes @ at)

    def _shortfall(self, at: Floats, crossed: Ints) -> Ints:
        """Columns that are at least max(at - w, 0). Charges with the same kink share them."""
        key = at.tobytes()
        if key not in self._shortfalls:
            p = self.programme
            columns = p.columns(len(crossed), 0.0, (at - self.low)[crossed])
            p.rows(len(crossed), at[crossed], np.inf, (self.weights[crossed], 1.0), (columns, 1.0))
            self._shortfalls[key] = columns
        return self._shortfalls[key]

    def _outer_charge(self, charge: Charge, unit: float = 1.0) -> tuple[list[Term], float]:
        terms, constant = self.linear_charge(charge, unit)
        if (rates := charge.quadratic[self.assets]).any():
            terms.append((self.squares, rates * SQUARE_UNIT / unit))
        return terms, constant

    def _fund(self) -> None:
        cash = self.cash
        terms, paid = self._outer_charge(cash.costs) if cash and cash.costs else ([], 0.0)
        most = self.box.budget - paid
        least = most - (cash.limit if cash else 0.0)
        self.programme.rows(1, least, most, (self.weights, 1.0), *terms)

    def _limit(self, row: Row) -> None:
        coefficients = row.coefficients[self.assets]
        largest = max(np.abs(coefficients).max(), 1e-9)
        unit = max(typical_size(coefficients), 1e-6 * largest)
        # A side far beyond reach says no more than one just beyond it, and upsets the solvers.
        reach = (1 + 2 * np.maximum(self.high, -self.low).sum()) * largest / unit
        floor, ceiling = np.clip([row.lower, row.upper], -reach * unit, reach * unit) / unit
        floor = -np.inf if row.lower < -reach * unit else floor
        ceiling = np.inf if row.upper > reach * unit else ceiling
        if np.isfinite(floor) or np.isfinite(ceiling):
            self.programme.rows(1, floor, ceiling, (self.weights, coefficients / unit))

    def _cap(self, cap: Cap) -> None:
        p, charge, rates = self.programme, cap.charge, cap.charge.quadratic[self.assets]
        most = np.maximum(charge.each(self.box.low), charge.each(self.box.high))
        if most.sum() + charge.constant <= cap.limit:
            return
        unit = max(cap.limit, 1e-3 * typical_size(charge.steepest + charge.quadratic), 1e-9)
        if self.cuts is not None or not rates.any():
            terms, constant = self._outer_charge(charge, unit)
            p.rows(1, -np.inf, cap.limit / unit - constant, *terms)
            return
        # |x|^2 <= r is the cone |(2x, r - 1)| <= r + 1.
        terms, constant = self.linear_charge(charge, unit)
        room, roots = p.columns(1, 0.0, np.inf, span=1.0), 2 * np.sqrt(rates / unit)
        p.rows(1, -np.inf, cap.limit / unit - constant, (room, 1.0), *terms)
        head = p.cone_rows(2, [1.0, -1.0], (room, 1.0))
        body = p.cone_rows(self.count, -roots * self.held, (self.weights, roots))
        p.cones.append(Cone(np.append(head, body)))

    def _cap_risk(self, cap: RiskCap) -> None:
        p = self.programme
        risk = cap.risk
        assets = self.assets
        unit = max(cap.limit, 1e-9)
        if self.cuts is not None:
            for point in self.cuts:
                slopes = risk.slopes(point)
                room = cap.limit - risk.volatility(point) + slopes @ point
                p.rows(1, -np.inf, room / unit, (self.weights, slopes[assets] / unit))
            return
        elsewhere = np.sqrt(np.delete(risk.diagonal * risk.centre**2, assets).sum())
        head = p.cone_rows(2, np.array([cap.limit, elsewhere]) / unit)
        common = p.cone_rows(len(risk.target), -risk.target / unit)
        p.entries.put(common[:, None], self.weights, risk.matrix[:, assets] / unit)
        roots = np.sqrt(risk.diagonal[assets]) / unit
        own = p.cone_rows(self.count, -roots * risk.centre[assets], (self.weights, roots))
        p.cones.append(Cone(np.concatenate([head, common, own])))
