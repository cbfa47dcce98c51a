"""A problem as the search sees it: scaled, cut into pieces, and laid out for the kernels."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.model.charge import Charge
from trackfolio.model.form import Form
from trackfolio.model.region import Region
from trackfolio.solvers.jit.arrays import aligned, padded
from trackfolio.solvers.jit.loss import compiled_loss
from trackfolio.solvers.search.kernels.records import NONE, Objective, Pieces
from trackfolio.solvers.search.pieces import lay_out
from trackfolio.solvers.search.tuning import TUNING

# The most assets that the search holds unless the mandate needs more. Weight solves are cubic.
MOST_HELD = 600
# A start may hold twice as many assets as the mandate allows, but no more than this beyond it.
MOST_SURPLUS = 100


@dataclass(frozen=True, eq=False)
class ScaledProblem:
    """Scaled so that a typical asset's residuals, and its objective, are about 1."""

    objective: Objective
    pieces: Pieces
    periods: int
    # Whether the objective is convex, and whether it is a quadratic, so that one model is exact.
    is_convex: bool
    is_quadratic: bool
    # Whether some choice besides the number of assets is discrete.
    has_discrete_pieces: bool

    @classmethod
    def of(cls, form: Form, region: Region, penalty: Charge | None) -> "ScaledProblem":
        outside = float(np.ptp(form.linear))
        if penalty:
            outside += max(penalty.steepest + penalty.quadratic)
        objective, unit = _objective(form, region.budget, outside)
        if penalty:
            penalty = penalty.times(1 / unit)
        pieces = lay_out(region, (form.linear - form.linear.mean()) / unit, penalty)
        squared = form.up_power == form.down_power == 2 and np.array_equal(form.up, form.down)
        return cls(
            objective=objective,
            pieces=pieces._replace(max_count=_most_held(region)),
            periods=len(form.target),
            is_convex=form.is_convex,
            is_quadratic=squared and objective.root == 1,
            has_discrete_pieces=not replace(region, max_assets=len(region.low)).is_convex,
        )

    @property
    def assets(self) -> int:
        return len(self.pieces.must_hold)

    @property
    def capacity(self) -> int:
        """The most assets that a walk may start with: more than it may end with."""
        most = self.pieces.max_count
        return min(self.assets, most + min(most, MOST_SURPLUS))

    @property
    def has_kink(self) -> bool:
        """Whether the loss needs smoothing."""
        loss = self.objective.loss
        return min(loss.up_power, loss.down_power) < 2

    @property
    def has_rows(self) -> bool:
        """Whether anything but the budget ties the weights together."""
        return len(self.pieces.lower) > 1

    @cached_property
    def has_free_entry(self) -> bool:
        """Whether assets can enter with no buy-in."""
        return bool((self.pieces.low == 0).any())

    @cached_property
    def model_guides_poorly(self) -> bool:
        """Whether few periods decide each weight, so that a quadratic model is a poor guide."""
        loss = self.objective.loss
        effective_periods = round(loss.down.sum() ** 2 / (loss.down @ loss.down or 1.0))
        held = min(self.pieces.max_count, TUNING.most_assets_counted)
        return loss.tail or effective_periods < TUNING.periods_per_asset * held

    @cached_property
    def smoothing_factor(self) -> float:
        """Scales the smoothing down for a tail, which a few periods decide."""
        loss = self.objective.loss
        return min(1.0, float(np.sqrt(2 / loss.down.sum()))) if loss.tail else 1.0

    def count_binds(self, weights: Floats) -> bool:
        """Whether the limit on the number of assets binds, or nearly."""
        most = self.pieces.max_count
        nearly = most - 1 - int(TUNING.unused_share * most)
        return most < self.assets and int(np.count_nonzero(weights)) >= nearly

    def nearest_pieces(self, weights: Floats) -> Ints:
        """For each asset, the piece that its weight is in or nearest to; NONE if it has none."""
        pieces = self.pieces
        wanted = weights[pieces.asset]
        distance = np.maximum(np.maximum(pieces.low - wanted, wanted - pieces.high), 0)
        # Among equals the earliest wins, which is the one under the concentration threshold.
        order = np.argsort(distance, kind="stable")
        assets, first = np.unique(pieces.asset[order], return_index=True)
        chosen = np.full(self.assets, NONE)
        chosen[assets] = order[first]
        return chosen


def _objective(form: Form, budget: float, outside: float) -> tuple[Objective, float]:
    """The scaled objective and its unit. `outside` is the size of the terms beside the root."""
    periods, assets = form.matrix.shape
    target = form.target / budget
    columns = aligned(assets, padded(periods))
    for first in range(0, periods, 64):  # in strips, which keeps the transpose in cache
        strip = slice(first, min(first + 64, periods))
        np.subtract(form.matrix[strip].T, target[strip], out=columns[:, strip])
    sizes = np.sqrt(np.einsum("it,it->i", columns, columns) / periods)
    residual_unit = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
    columns *= 1 / residual_unit
    singles = aligned(*columns.shape, dtype=np.float32)
    singles[:] = columns

    both_sides = np.abs(form.up) * residual_unit**form.up_power
    both_sides += form.down * residual_unit**form.down_power
    typical_loss = both_sides.mean() if form.ranking else both_sides.sum() / 2
    loss_unit = float(typical_loss + form.ridge.mean()) or 1.0
    if form.tail:
        loss_unit = residual_unit  # which keeps the slope in the tail's shift at 1
    typical_value = form.scale * loss_unit ** (1 / form.root)
    unit = float(typical_value + outside) or 1.0
    objective = Objective(
        columns=columns,
        singles=singles,
        loss=compiled_loss(form, residual_unit, loss_unit, padded(periods) - periods),
        ridge=form.ridge / loss_unit,
        ridge_slope=-2 * form.ridge * form.centre / loss_unit,
        constant=float(form.ridge @ form.centre**2 / loss_unit),
        # A root changes no ranking where nothing stands outside it.
        root=float(form.root) if outside else 1.0,
        scale=float(typical_value / unit),
    )
    return objective, unit


def _most_held(region: Region) -> int:
    holdable = region.holdable
    most = min(region.max_assets, int(holdable.sum()))
    if region.low.min() >= 0:
        floors = np.cumsum(np.sort(region.min_size[holdable]))
        most = min(most, int(np.searchsorted(floors, 1 + 1e-9, "right")))
    to_invest = int(np.searchsorted(np.cumsum(np.sort(region.high)[::-1]), 1.0))
    kept = np.count_nonzero(region.holdings) if region.caps else 0
    needed = max(region.min_assets, int(region.must_hold.sum()), to_invest, int(kept))
    return max(min(most, max(MOST_HELD, needed + needed // 4)), 1)
