"""The convex part of a region, as columns and rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.model.region import Region, Row, TradeCap, TradeCharge
from trackfolio.solvers.exact.programme import Cone, Programme, Term

# Squared trades are counted in thousandths, to keep them clear of the solvers' tolerances.
SQUARE_UNIT = 1e-3
TANGENTS = np.array([1, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 64, 1 / 256])


@dataclass(frozen=True, eq=False)
class Cash:
    """Lets the weights and their costs leave between nothing and `limit` uninvested."""

    limit: float
    costs: TradeCharge | None


class Portfolio:
    """A programme with a column for each asset that the box lets be held, and the box's rows.

    With `cuts`, squared trades lie above their tangents at those weights, which relaxes them;
    without, a cap on them is an exact cone.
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
        # Assets that may be either bought or sold.
        self.two_way = np.flatnonzero((self.low < self.held) & (self.held < self.high))
        self._fund()
        for row in box.rows:
            self._limit(row)
        for cap in box.trade_caps:
            self._cap(cap)

    def weights_of(self, values: Floats) -> Floats:
        weights = np.zeros(len(self.box.low))
        weights[self.assets] = values[self.weights]
        return weights

    @cached_property
    def sales(self) -> Ints:
        """At least what is sold of each two-way asset, so that |trade| <= trade + 2 * sale."""
        count, held = len(self.two_way), self.held[self.two_way]
        sales = self.programme.columns(count, 0.0, held - self.low[self.two_way])
        self.programme.rows(count, held, np.inf, (self.weights[self.two_way], 1.0), (sales, 1.0))
        return sales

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

    def linear_charge(self, charge: TradeCharge, unit: float = 1.0) -> tuple[list[Term], float]:
        """In `unit`s, the terms and the constant of all but the columns' quadratic charges."""
        rates = charge.linear[self.assets] / unit
        slopes = np.where(self.high <= self.held, -rates, rates)
        terms: list[Term] = [(self.weights, slopes)]
        if rates[self.two_way].any():
            terms.append((self.sales, 2 * rates[self.two_way]))
        closed = -self.box.holdings
        closed[self.assets] = 0.0
        return terms, charge.total(closed) / unit - float(slopes @ self.held)

    def _outer_charge(self, charge: TradeCharge, unit: float = 1.0) -> tuple[list[Term], float]:
        terms, constant = self.linear_charge(charge, unit)
        if (rates := charge.quadratic[self.assets]).any():
            terms.append((self.squares, rates * SQUARE_UNIT / unit))
        return terms, constant

    def _fund(self) -> None:
        cash = self.cash
        terms, paid = self._outer_charge(cash.costs) if cash and cash.costs else ([], 0.0)
        least = 1 - paid - (cash.limit if cash else 0.0)
        self.programme.rows(1, least, 1 - paid, (self.weights, 1.0), *terms)

    def _limit(self, row: Row) -> None:
        coefficients = row.coefficients[self.assets]
        unit = max(np.abs(coefficients).max(), 1e-9)
        # A side far beyond reach says no more than one just beyond it, and upsets the solvers.
        reach = 1 + 2 * np.maximum(self.high, -self.low).sum()
        floor, ceiling = np.clip([row.lower, row.upper], -reach * unit, reach * unit) / unit
        floor = -np.inf if row.lower < -reach * unit else floor
        ceiling = np.inf if row.upper > reach * unit else ceiling
        if np.isfinite(floor) or np.isfinite(ceiling):
            self.programme.rows(1, floor, ceiling, (self.weights, coefficients / unit))

    def _cap(self, cap: TradeCap) -> None:
        p, charge, rates = self.programme, cap.charge, cap.charge.quadratic[self.assets]
        ends = (np.abs(end - self.box.holdings) for end in (self.box.low, self.box.high))
        if charge.total(np.maximum(*ends)) <= cap.limit:
            return
        unit = max(cap.limit, 1e-3 * max(charge.linear.max(), rates.max()), 1e-9)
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
