"""A region's pieces in whole lots, and every limit on them as a total, for the kernels."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trackfolio.constraints.lots.grid import Grid
from trackfolio.constraints.lots.rules import Funding
from trackfolio.data.arrays import TOLERANCE, Floats, Ints, typical_size
from trackfolio.model.charge import Charge
from trackfolio.model.form import Form
from trackfolio.model.pieces import PieceRow, Pieces, PieceSum, cut
from trackfolio.model.region import SUM_ROUNDING, Region, Row
from trackfolio.model.risk.shape import Risk
from trackfolio.solvers.jit.arrays import aligned, padded
from trackfolio.solvers.jit.loss import compiled_loss
from trackfolio.solvers.lots.kernels.records import NO_SET, Lattice, Sums

# Running totals gather rounding errors, so a limit is eased by this part of the verifier's margin.
SLACK = TOLERANCE / 10


@dataclass(frozen=True, eq=False)
class LotProblem:
    """A region and its funding, on the grid. Piece p of the lattice is `source[p]` of `pieces`."""

    region: Region
    funding: Funding
    max_cash: float
    pieces: Pieces
    source: Ints
    lattice: Lattice

    @classmethod
    def of(
        cls, region: Region, funding: Funding, max_cash: float, penalty: Charge | None
    ) -> "LotProblem":
        pieces = cut(region, penalty, [funding.costs] if funding.costs else [])
        return cls(region, funding, max_cash, pieces, *_on_grid(pieces, funding.grid, region.rows))

    @property
    def is_stuck(self) -> bool:
        """Whether an asset must be held, and no whole number of its lots may be."""
        return bool((np.diff(self.lattice.first_piece) == 0).any())

    def sums(self, form: Form) -> Sums:
        """The totals and residuals, for minimising `form` plus the penalty."""
        region = self.region
        count = len(region.low)
        on_pieces = [*self._objective_rows(form), self._spending(), *self._limit_rows()]
        limits = [(row.lower, row.upper) for row in on_pieces]
        limits += [(row.lower - SLACK, row.upper + SLACK) for row in region.rows]
        limits += [(-np.inf, (cap.limit + SLACK) ** 2) for cap in region.risk_caps]
        constants = np.zeros(len(limits))
        constants[: len(on_pieces)] = [row.terms.constant for row in on_pieces]
        terms = np.array([(r.terms.offset, r.terms.slope, r.terms.curvature) for r in on_pieces])
        risks = [cap.risk for cap in region.risk_caps]
        columns, target, starts = _stacked([form, *risks])
        return Sums(
            constants=constants,
            floor=np.array([lower for lower, _ in limits], float),
            ceiling=np.array([upper for _, upper in limits], float),
            terms=terms.T[self.source].copy(),
            coefficients=_table([row.coefficients for row in region.rows], count).T.copy(),
            set_of=self._set_of(),
            large=len(on_pieces) - 1,
            level=region.threshold.level + SUM_ROUNDING if region.threshold else np.inf,
            columns=columns,
            target=target,
            risk_start=starts[1:].copy(),
            risk_diagonal=_table([risk.diagonal for risk in risks], count),
            risk_centre=_table([risk.centre for risk in risks], count),
            loss=compiled_loss(form, padding=int(starts[1]) - len(form.target)),
            scale=float(form.scale),
            root=float(form.root),
        )

    def units(self, sums: Sums, size: float) -> Floats:
        """About how much each total changes when a position of this size opens."""
        terms = np.abs(sums.terms)
        on_pieces = terms[:, 0] + size * (terms[:, 1] + size * terms[:, 2])
        changes = [*on_pieces.T, *(size * sums.coefficients.T)]
        units = [typical_size(change) for change in changes]
        units += [size * cap.limit**2 for cap in self.region.risk_caps]
        return np.array([unit or 1.0 for unit in units])

    def _objective_rows(self, form: Form) -> Iterator[PieceRow]:
        cost = self.pieces.cost
        asset = self.pieces.asset
        slope = cost.slope + form.linear[asset]
        outside = PieceSum(cost.offset, slope, cost.curvature, cost.constant + form.constant)
        yield PieceRow("outside", outside, -np.inf, np.inf)
        ridge = form.ridge[asset]
        centre = form.centre[asset]
        inside = PieceSum(ridge * centre**2, -2 * ridge * centre, ridge)
        yield PieceRow("ridge", inside, -np.inf, np.inf)

    def _spending(self) -> PieceRow:
        """Positions and costs take all of the budget, but for the cash that may be left."""
        funding = self.funding
        costs = self.pieces.terms(funding.costs or Charge.of(self.region.holdings))
        spent = PieceSum(costs.offset, costs.slope + 1, costs.curvature, costs.constant)
        # The verifier forgives no overdraft. Coarse lots may use up the budget exactly, and get a
        # margin too small for a real price to fall in. Very fine lots keep clear of the budget.
        margin = min(1e-7 * funding.grid.steps.min(), 1e-13) - 1e-14
        return PieceRow(
            "spent", spent, funding.budget - self.max_cash - SLACK, funding.budget + margin
        )

    def _limit_rows(self) -> list[PieceRow]:
        """The pieces' rows. The last is the threshold's, if any, which its sets count in whole."""
        rows = [PieceRow(r.name, r.terms, r.lower, r.upper + SLACK) for r in self.pieces.rows]
        if self.region.threshold:
            large = rows.pop()
            alone = self._set_of()[self.pieces.asset] == NO_SET
            sizes = PieceSum(large.terms.offset, large.terms.slope * alone, large.terms.curvature)
            rows.append(PieceRow(large.name, sizes, large.lower, large.upper))
        return rows

    def _set_of(self) -> Ints:
        set_of = np.full(len(self.region.low), NO_SET)
        for each, members in enumerate(self.region.threshold.sets if self.region.threshold else ()):
            set_of[members] = each
        return set_of


def _on_grid(pieces: Pieces, grid: Grid, rows: list[Row]) -> tuple[Ints, Lattice]:
    """The pieces that hold whole lots, and one more for each holding that may stay."""
    least = -grid.lots_within(-pieces.low, pieces.asset)
    most = grid.lots_within(pieces.high, pieces.asset)
    least = np.where(pieces.held & (pieces.middle > 0), np.maximum(least, 1), least)
    most = np.where(pieces.held & (pieces.middle < 0), np.minimum(most, -1), most)
    filled = np.flatnonzero(least <= most)
    owned, staying = _staying(pieces, grid)
    source = np.append(filled, staying)
    least = np.append(least[filled], grid.kept_counts[owned]) + 0.0
    most = np.append(most[filled], grid.kept_counts[owned]) + 0.0
    is_rest = np.append(~pieces.held[filled], np.ones(len(owned), bool))
    asset = pieces.asset[source]
    order = np.lexsort((pieces.large[source], ~is_rest, asset))

    count = len(grid.steps)
    lowest = np.full(count, np.inf)
    highest = np.full(count, -np.inf)
    np.minimum.at(lowest, asset, least)
    np.maximum.at(highest, asset, most)
    movable = np.flatnonzero(lowest < highest)
    kept = np.zeros(count)
    kept[owned] = grid.kept_counts[owned]
    peers, peers_start, peers_stop = _peers(rows, movable, count)
    return source[order], Lattice(
        steps=grid.steps,
        first_piece=np.searchsorted(asset[order], np.arange(count + 1)),
        least=least[order],
        most=most[order],
        is_rest=is_rest[order],
        kept=kept,
        movable=movable,
        owned=np.intersect1d(owned, movable),
        peers=peers,
        peers_start=peers_start,
        peers_stop=peers_stop,
    )


def _staying(pieces: Pieces, grid: Grid) -> tuple[Ints, Ints]:
    """The assets whose holding the grid and the region both allow, and the piece it is in."""
    chosen = pieces.nearest(grid.holdings)
    assets = np.flatnonzero((chosen >= 0) & np.isfinite(grid.kept_counts))
    chosen = chosen[assets]
    holdings = grid.holdings[assets]
    beyond = np.maximum(pieces.low[chosen] - holdings, holdings - pieces.high[chosen])
    inside = pieces.held[chosen] & (beyond <= TOLERANCE)
    return assets[inside], chosen[inside]


def _peers(rows: list[Row], movable: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    """Sort assets by the groups that they are in: the rows that leave out half of all or more."""
    members = _table([row.coefficients for row in rows], count) != 0
    members = members[members.mean(axis=1) <= 0.5]
    kinds = np.zeros(count, np.int64)
    if len(members):
        kinds = np.unique(np.packbits(members, axis=0), axis=1, return_inverse=True)[1].ravel()
    peers = movable[np.argsort(kinds[movable], kind="stable")]
    start = np.searchsorted(kinds[peers], kinds, side="left")
    stop = np.searchsorted(kinds[peers], kinds, side="right")
    return peers, start, stop


def _table(lines: list[Floats], count: int) -> Floats:
    """An array that is len(lines) x count, also when there are no lines."""
    return np.array(lines, float).reshape(len(lines), count)


def _stacked(parts: list[Form | Risk]) -> tuple[Floats, Floats, Ints]:
    """Each asset's columns of all the matrices in one row, their targets, and where each begins."""
    starts = np.cumsum([0, *(padded(len(part.target)) for part in parts)])
    columns = aligned(parts[0].matrix.shape[1], int(starts[-1]))
    targets = np.zeros(starts[-1])
    for start, part in zip(starts, parts, strict=False):
        span = slice(start, start + len(part.target))
        columns[:, span] = part.matrix.T
        targets[span] = part.target
    return columns, targets, starts
