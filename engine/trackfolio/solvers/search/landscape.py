"""A problem as the search sees it: scaled, cut into pieces, and laid out for the kernels."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.model.charge import Charge
from trackfolio.model.form import Form
from trackfolio.model.region import Region
from trackfolio.solvers.search.kernels.records import Loss, Pieces, aligned, padded
from trackfolio.solvers.search.pieces import cut

# The most assets that the search holds unless the mandate needs more. Weight solves are cubic.
ROOMY = 600


@dataclass(frozen=True, eq=False)
class Landscape:
    """Scaled so that a typical asset's residuals, and its objective, are about 1."""

    loss: Loss
    pieces: Pieces
    periods: int
    # Whether the objective is a quadratic in the weights, so that one frozen model is exact.
    quadratic: bool
    convex: bool
    # Whether some choice besides the number of assets is discrete.
    lumpy: bool

    @classmethod
    def of(cls, form: Form, region: Region, penalty: Charge | None) -> "Landscape":
        outside = np.ptp(form.linear) + (
            max(penalty.steepest + penalty.quadratic) if penalty else 0
        )
        loss, unit = _scaled(replace(form, target=form.target / region.budget), outside)
        if penalty:
            penalty = penalty.times(1 / unit)
        pieces = cut(region, (form.linear - form.linear.mean()) / unit, penalty)
        pieces = pieces._replace(max_count=_most_held(region))
        square = loss.up_power == loss.down_power == 2 and np.array_equal(loss.up, loss.down)
        lumpy = not replace(region, max_assets=len(region.low)).is_convex
        return cls(loss, pieces, len(form.target), square and loss.root == 1, form.is_convex, lumpy)

    @property
    def assets(self) -> int:
        return len(self.pieces.must_hold)

    @property
    def kinked(self) -> bool:
        """Whether the loss needs smoothing."""
        return min(self.loss.up_power, self.loss.down_power) < 2

    @property
    def has_rows(self) -> bool:
        """Whether anything but the budget ties the weights together."""
        return len(self.pieces.lower) > 1

    @cached_property
    def delicate(self) -> bool:
        """Whether few periods decide each weight, so that a quadratic model is a poor guide."""
        shares = self.loss.down
        effective = round(shares.sum() ** 2 / (shares @ shares or 1.0))
        return self.loss.tail or effective < 4 * min(self.pieces.max_count, 24)

    @cached_property
    def fluid(self) -> bool:
        """Whether assets can enter with no buy-in."""
        return bool((self.pieces.low == 0).any())

    @cached_property
    def sharpness(self) -> float:
        """Scales the smoothing down for a tail, which a few periods decide."""
        return min(1.0, float(np.sqrt(2 / self.loss.down.sum()))) if self.loss.tail else 1.0

    def is_full(self, weights: Floats) -> bool:
        """Whether the limit on the number of assets binds, or nearly."""
        most = self.pieces.max_count
        return most < self.assets and int(np.count_nonzero(weights)) >= most - 1 - most // 20

    def nearest_pieces(self, weights: Floats) -> Ints:
        """For each asset, the piece that its weight is in or nearest to; -1 if it has none."""
        pieces, chosen = self.pieces, np.full(self.assets, -1)
        wanted = weights[pieces.asset]
        distance = np.maximum(np.maximum(pieces.low - wanted, wanted - pieces.high), 0)
        # Among equals the earliest wins, which is the one under the concentration threshold.
        order = np.argsort(distance, kind="stable")
        assets, first = np.unique(pieces.asset[order], return_index=True)
        chosen[assets] = order[first]
        return chosen


def _scaled(form: Form, outside: float) -> tuple[Loss, float]:
    """The loss, and the unit of the objective. `outside` is the size of its other terms."""
    periods, assets = form.matrix.shape
    columns = aligned(assets, padded(periods))
    for first in range(0, periods, 64):  # in strips, which keeps the transpose in cache
        strip = slice(first, min(first + 64, periods))
        np.subtract(form.matrix[strip].T, form.target[strip], out=columns[:, strip])
    sizes = np.sqrt(np.einsum("it,it->i", columns, columns) / periods)
    size = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
    columns *= 1 / size
    singles = aligned(*columns.shape, dtype=np.float32)
    singles[:] = columns
    up, down = form.up * size**form.up_power, form.down * size**form.down_power
    reach = np.abs(up) + down
    inner = reach.mean() if form.ranking else reach.sum() / 2
    # The tail's shift has slope 1 in the residuals' own unit.
    inner = size if form.tail else float(inner + form.ridge.mean()) or 1.0
    # A root changes no ranking where nothing stands outside it.
    root = form.root if outside else 1.0
    height = form.scale * inner ** (1 / form.root)
    unit = float(height + outside) or 1.0

    def by_period(values: Floats) -> Floats:
        return np.pad(values, (0, padded(periods) - periods))

    ranking = form.ranking
    loss = Loss(
        columns=columns,
        singles=singles,
        up=by_period(up / inner),
        down=by_period(down / inner),
        ridge=form.ridge / inner,
        pull=-2 * form.ridge * form.centre / inner,
        chances=by_period(ranking.probabilities) if ranking else np.zeros(0),
        up_power=float(form.up_power),
        down_power=float(form.down_power),
        root=float(root),
        scale=float(height / unit),
        constant=float(form.ridge @ form.centre**2 / inner),
        gain_curvature=float(ranking.gains) if ranking else 1.0,
        loss_curvature=float(ranking.losses) if ranking else 1.0,
        tail=bool(form.tail),
    )
    return loss, unit


def _most_held(region: Region) -> int:
    holdable = region.holdable
    most = min(region.max_assets, int(holdable.sum()))
    if region.low.min() >= 0:
        floors = np.cumsum(np.sort(region.min_size[holdable]))
        most = min(most, int(np.searchsorted(floors, 1 + 1e-9, "right")))
    to_invest = int(np.searchsorted(np.cumsum(np.sort(region.high)[::-1]), 1.0))
    kept = np.count_nonzero(region.holdings) if region.caps else 0
    needed = max(region.min_assets, int(region.must_hold.sum()), to_invest, int(kept))
    return max(min(most, max(ROOMY, needed + needed // 4)), 1)
