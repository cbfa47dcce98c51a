"""A problem as the search sees it: scaled, cut into pieces, and laid out for the kernels."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trackfolio.data.arrays import Flags, Floats, Ints, typical_size
from trackfolio.model.charge import Charge
from trackfolio.model.form import Form
from trackfolio.model.pieces import ROUNDING, cut
from trackfolio.model.region import Region
from trackfolio.solvers.jit.arrays import aligned, padded
from trackfolio.solvers.jit.loss import compiled_loss
from trackfolio.solvers.search.kernels.records import Objective, Pieces
from trackfolio.solvers.search.pieces import free_entries, lay_out
from trackfolio.solvers.search.tuning import TUNING

# A start may hold twice as many assets as the mandate allows, but no more than this beyond it.
MOST_SURPLUS = 100


@dataclass(frozen=True, eq=False)
class ScaledProblem:
    """Scaled so that a typical asset's residuals, and its objective, are about 1.

    Its assets are those that can be held, so no other can change what the search does.
    """

    objective: Objective
    pieces: Pieces
    # The market's number for each asset, and how many the market has.
    universe: Ints
    market_size: int
    # For each piece, how many limits it counts towards that a neighbouring one may not.
    burden: Ints
    periods: int
    # Whether the objective is convex, and whether it is a quadratic, so that one model is exact.
    is_convex: bool
    is_quadratic: bool
    # Whether some choice besides the number of assets is discrete.
    has_discrete_pieces: bool

    @classmethod
    def of(cls, form: Form, region: Region, penalty: Charge | None) -> "ScaledProblem":
        """Some asset must be holdable."""
        cost = penalty or Charge.of(region.holdings)
        whole = cut(region, penalty)
        universe = np.unique(whole.asset[whole.held])
        # The weights have a fixed sum, so a common part of the linear term is a constant.
        linear = form.linear - np.median(form.linear[universe])
        outside = typical_size(linear[universe])
        outside += typical_size((cost.steepest + cost.quadratic + cost.per_trade)[universe])
        objective, unit = _objective(form, region.budget, universe, outside)
        layout = lay_out(region, whole, linear, cost)
        pieces = layout.pieces
        if not (pieces.slope.any() or pieces.offset.any() or pieces.impact.any()):
            # A root changes no ranking where nothing stands beside it.
            objective = objective._replace(root=1.0)
        squared = form.up_power == form.down_power == 2 and np.array_equal(form.up, form.down)
        convex_region = replace(region, max_assets=len(region.low)).is_convex
        return cls(
            objective=objective,
            pieces=pieces._replace(
                slope=pieces.slope / unit, offset=pieces.offset / unit, impact=pieces.impact / unit
            ),
            universe=universe,
            market_size=len(region.low),
            burden=layout.burden,
            periods=len(form.target),
            is_convex=form.is_convex,
            is_quadratic=squared and objective.root == 1,
            has_discrete_pieces=not convex_region or bool(cost.per_trade.any()),
        )

    @property
    def budget(self) -> float:
        return float(self.pieces.upper[0])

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
    def free_entries(self) -> Flags:
        """The pieces that an asset can enter with no buy-in and no fixed charge."""
        return free_entries(self.pieces)

    @cached_property
    def has_free_entry(self) -> bool:
        return bool(self.free_entries.any())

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
        """For each asset of the universe, the piece that its weight is in or nearest to."""
        pieces = self.pieces
        wanted = weights[pieces.asset]
        distance = np.maximum(np.maximum(pieces.low - wanted, wanted - pieces.high), ROUNDING)
        order = np.lexsort((self.burden, distance))
        _, first = np.unique(pieces.asset[order], return_index=True)
        return order[first]


def _objective(
    form: Form, budget: float, universe: Ints, outside: float
) -> tuple[Objective, float]:
    """The scaled objective and its unit. `outside` is the size of the terms beside the root."""
    periods, assets = form.matrix.shape
    target = form.target / budget
    wanted = slice(None) if len(universe) == assets else universe  # a slice copies nothing
    columns = aligned(len(universe), padded(periods))
    for first in range(0, periods, 64):  # in strips, which keeps the transpose in cache
        strip = slice(first, min(first + 64, periods))
        np.subtract(form.matrix[strip, wanted].T, target[strip], out=columns[:, strip])
    residual_unit = typical_size(np.sqrt(np.einsum("it,it->i", columns, columns) / periods)) or 1.0
    columns *= 1 / residual_unit
    singles = aligned(*columns.shape, dtype=np.float32)
    singles[:] = columns

    ridge = form.ridge[universe]
    both_sides = np.abs(form.up) * residual_unit**form.up_power
    both_sides += form.down * residual_unit**form.down_power
    typical_loss = both_sides.mean() if form.ranking else both_sides.sum() / 2
    loss_unit = float(typical_loss + typical_size(ridge)) or 1.0
    if form.tail:
        loss_unit = residual_unit  # which keeps the slope in the tail's shift at 1
    loss = compiled_loss(form, residual_unit, loss_unit, padded(periods) - periods)
    typical_value = form.scale * loss_unit ** (1 / form.root)
    unit = float(typical_value + outside) or 1.0
    objective = Objective(
        columns=columns,
        singles=singles,
        loss=loss._replace(ranks=loss.ranks._replace(tie_width=TUNING.tie_width)),
        ridge=ridge / loss_unit,
        ridge_slope=-2 * ridge * form.centre[universe] / loss_unit,
        constant=float(form.ridge @ form.centre**2 / loss_unit),
        root=float(form.root),
        scale=float(typical_value / unit),
    )
    return objective, unit
