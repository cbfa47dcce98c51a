"""The one compiled loss: `Form.loss` on T residuals, exactly or smoothed with its derivatives."""

from typing import NamedTuple

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.model.form import Form
from trackfolio.solvers.jit.arrays import aligned
from trackfolio.solvers.jit.compile import inlined, inner, whole
from trackfolio.solvers.jit.power import power
from trackfolio.solvers.jit.ranks import (
    GAINS,
    LOSSES,
    Pools,
    Ranks,
    compiled_ranks,
    decision_weights,
    find_pools,
    sort_periods,
)

# Below this, rounding error would decide the weights within a pool of ties.
LEAST_TIE_WIDTH = 1e-8


class Loss(NamedTuple):
    """The fields of a `Form` that define its loss, as kernels read them."""

    up: Floats  # T, and then zeros if the residuals are padded
    down: Floats
    up_power: float
    down_power: float
    up_decay: float
    down_decay: float
    tail: bool
    ranks: Ranks


class Periods(NamedTuple):
    """One thread's memory for the loss. Each of the first seven has the length of `Loss.up`."""

    slope: Floats
    curvature: Floats
    dual_sign: Floats  # an estimate in [-1, 1] of each residual's sign at the optimum
    size: Floats  # each residual's smoothed size
    gain_rate: Floats  # the loss per unit of size, were the residual positive
    loss_rate: Floats  # and were it negative
    tie_curvature: Floats  # what smoothing the ties of ranked losses adds to the curvature
    order: Ints  # T: the periods from the least residual up
    buckets: Ints  # for `sort_periods`
    pools: Pools


def compiled_loss(
    form: Form, residual_unit: float = 1.0, loss_unit: float = 1.0, padding: int = 0
) -> Loss:
    """The loss over `loss_unit`, of residuals over `residual_unit` followed by `padding` zeros."""
    up = form.up * residual_unit**form.up_power / loss_unit
    down = form.down * residual_unit**form.down_power / loss_unit
    return Loss(
        up=np.append(up, np.zeros(padding)),
        down=np.append(down, np.zeros(padding)),
        up_power=float(form.up_power),
        down_power=float(form.down_power),
        up_decay=float(form.up_decay * residual_unit),
        down_decay=float(form.down_decay * residual_unit),
        tail=bool(form.tail),
        ranks=compiled_ranks(form.ranking),
    )


def new_periods(loss: Loss) -> Periods:
    length = len(loss.up)
    ranked = len(loss.ranks.chances) or length
    return Periods(
        slope=aligned(length),
        curvature=aligned(length),
        dual_sign=aligned(length),
        size=aligned(length),
        gain_rate=aligned(length),
        loss_rate=aligned(length),
        tie_curvature=aligned(length),
        order=np.zeros(ranked, np.int64),
        buckets=np.zeros(3 * ranked + 1, np.int64),
        pools=Pools(np.zeros(ranked, np.int64), np.zeros(ranked), np.zeros(ranked)),
    )


@inner
def exact_loss(loss: Loss, residual: Floats, periods: Periods) -> float:
    """`Form.loss` of the first len(loss.up) residuals."""
    if loss.tail:
        return _tail_mean(loss.down, residual, periods)
    if len(loss.ranks.chances) == 0:
        return _weighted_sum(loss, residual, loss.up, loss.down)
    for t in range(len(loss.up)):
        periods.gain_rate[t] = loss.up[t]
        periods.loss_rate[t] = loss.down[t]
    _weigh_by_rank(loss, residual, periods, np.float64(0))
    return _weighted_sum(loss, residual, periods.gain_rate, periods.loss_rate)


@inner
def _weighted_sum(loss: Loss, residual: Floats, up: Floats, down: Floats) -> float:
    """The sum of  up * e^up_power  where e >= 0, and of  down * |e|^down_power  elsewhere."""
    total = 0.0
    if loss.up_decay or loss.down_decay:
        for t in range(len(up)):
            gains = residual[t] >= 0
            size = abs(residual[t])
            size *= _saturation(size * (loss.up_decay if gains else loss.down_decay))
            total += size * (up[t] * gains + down[t] * (not gains))
    elif loss.up_power == loss.down_power == 1:
        for t in range(len(up)):
            total += up[t] * max(residual[t], 0.0) + down[t] * max(-residual[t], 0.0)
    elif loss.up_power == loss.down_power == 2:
        for t in range(len(up)):
            total += up[t] * max(residual[t], 0.0) ** 2 + down[t] * max(-residual[t], 0.0) ** 2
    else:
        for t in range(len(up)):
            gains = residual[t] >= 0
            exponent = loss.up_power if gains else loss.down_power
            total += power(abs(residual[t]), exponent) * (up[t] * gains + down[t] * (not gains))
    return total


@inner
def _tail_mean(shares: Floats, residual: Floats, periods: Periods) -> float:
    """CVaR: the mean of -e over the worst periods, taken until their shares sum to 1."""
    sort_periods(residual, periods.order, periods.buckets)
    total = 0.0
    left = 1.0
    for rank in range(len(periods.order)):
        t = periods.order[rank]
        total -= residual[t] * min(shares[t], left)
        left -= shares[t]
        if left <= 0:
            break
    return total


@inner
def _weigh_by_rank(loss: Loss, residual: Floats, periods: Periods, tie_width: float) -> float:
    """Multiply the periods' two rates by their decision weights. Overwrites the slopes.

    Returns what smoothing the ties adds to the loss.
    """
    weights = periods.slope
    sort_periods(residual, periods.order, periods.buckets)
    decision_weights(loss.ranks, periods.order, whole(GAINS), weights)
    for t in range(len(periods.order)):
        periods.gain_rate[t] *= weights[t]
    decision_weights(loss.ranks, periods.order, whole(LOSSES), weights)
    added = 0.0
    if tie_width > LEAST_TIE_WIDTH:
        added = _smooth_ties(loss, residual, periods, tie_width)
    for t in range(len(periods.order)):
        periods.loss_rate[t] *= weights[t]
    return added


@inner
def _smooth_ties(loss: Loss, residual: Floats, periods: Periods, tie_width: float) -> float:
    """Round off the kinks where two losses swap ranks, by the Moreau envelope in their pains.

    A worse loss weighs more, so an optimum ties many of the worst, as it does for a maximum. The
    envelope comes from an isotonic regression. Within each of its pools, the decision weights in
    `periods.slope` give way to ones with the same sum that rise evenly with the pain. Returns the
    envelope less the sum of the pains at those weights.
    """
    chances = loss.ranks.chances
    weights = periods.slope
    order = periods.order
    pain = periods.curvature  # each period's loss before it is weighted
    width = 0.0
    for t in range(len(order)):
        width += tie_width * loss.down[t] / len(order)
        pain[t] = 0.5 * periods.loss_rate[t] * (periods.size[t] - residual[t])
    if loss.down_decay:
        for t in range(len(order)):
            pain[t] *= _saturation(loss.down_decay * periods.size[t])
    pools = periods.pools
    added = 0.0
    end = len(order)
    for pool in range(find_pools(loss.ranks, order, pain, weights, pools, width) - 1, -1, -1):
        first = pools.first[pool]
        if end - first > 1:
            level = pools.total[pool] / pools.chance[pool]
            for rank in range(first, end):
                t = order[rank]
                if chances[t] > 0:
                    pooled = chances[t] * (pain[t] - level) / width
                    added += 0.5 * width * (weights[t] ** 2 - pooled**2) / chances[t]
                    weights[t] = pooled
                    periods.tie_curvature[t] = chances[t] / width * (pain[t] / periods.size[t]) ** 2
        end = first
    return added


@inner
def smoothed_loss(
    loss: Loss, residual: Floats, shift: float, smoothing: float, periods: Periods
) -> float:
    """shift + the sum of  up * e+ * S^a + down * e- * S^b,  where e = residual + shift.

    a and b are the two powers less 1. S = sqrt(e^2 + smoothing^2) stands for |e|, and e+ and e-
    are (S + e) / 2 and (S - e) / 2. `shift` is the variable of a tail, and otherwise 0. On a side
    that saturates, (1 - exp(-decay * S)) / (decay * S) takes the place of the power of S.

    Leaves each period's slope and curvature in `periods`. The curvature at the kink is Chan, Golub
    and Mulet's primal-dual one: Newton's where `periods.dual_sign` is e / S, and that of
    reweighted least squares where it is 0.
    """
    size = periods.size
    gain_rate = periods.gain_rate
    loss_rate = periods.loss_rate
    a = loss.up_power - 1
    b = loss.down_power - 1
    for t in range(len(size)):
        size[t] = np.sqrt((residual[t] + shift) ** 2 + smoothing**2)
    if a == b and a != 0 and a != 1:
        for t in range(len(size)):
            raised = power(size[t], a)
            gain_rate[t] = loss.up[t] * raised
            loss_rate[t] = loss.down[t] * raised
    else:
        _scale_by_power(gain_rate, loss.up, size, a)
        _scale_by_power(loss_rate, loss.down, size, b)
    total = shift
    if len(loss.ranks.chances):
        for t in range(len(size)):
            periods.tie_curvature[t] = 0.0
        total += _weigh_by_rank(loss, residual, periods, loss.ranks.tie_width * smoothing)
    # A square has no kink, so its curvature is exact whatever the dual sign is.
    gain_kink = max(1 - a * a, 0.0)
    loss_kink = max(1 - b * b, 0.0)
    for t in range(len(size)):
        inverse = 1 / size[t]
        sign = (residual[t] + shift) * inverse
        over = 0.5 * gain_rate[t] * (1 + sign)
        under = 0.5 * loss_rate[t] * (1 - sign)
        total += (over + under) * size[t]
        periods.slope[t] = over - under + sign * (a * over + b * under)
        kink = 0.5 * (gain_kink * gain_rate[t] + loss_kink * loss_rate[t])
        kink *= 1 - periods.dual_sign[t] * sign
        periods.curvature[t] = max(kink + a * (a + 1) * over + b * (b + 1) * under, 0.0) * inverse
    if loss.up_decay or loss.down_decay:
        total += _saturate(loss, residual, periods)
    if len(loss.ranks.chances):
        for t in range(len(size)):
            periods.curvature[t] += periods.tie_curvature[t]
    return total


@inner
def _saturate(loss: Loss, residual: Floats, periods: Periods) -> float:
    """Turn the slopes and curvatures of a piecewise linear loss into those of a saturating one.

    Returns what that adds to the loss. The curvature takes in the gains' convex bend and leaves out
    the losses' concave one, which keeps Newton's steps short.
    """
    added = 0.0
    for t in range(len(periods.size)):
        size = periods.size[t]
        sign = residual[t] / size
        over = 0.5 * periods.gain_rate[t] * (1 + sign)
        under = 0.5 * periods.loss_rate[t] * (1 - sign)
        # For each side: the chord's slope from 0 to the size, and the tangent's there.
        gain_chord = _saturation(loss.up_decay * size)
        loss_chord = _saturation(loss.down_decay * size)
        gain_tangent = 1 - loss.up_decay * size * gain_chord
        loss_tangent = 1 - loss.down_decay * size * loss_chord
        added += (over * (gain_chord - 1) + under * (loss_chord - 1)) * size
        periods.slope[t] = over * gain_chord - under * loss_chord
        periods.slope[t] += sign * over * (gain_tangent - gain_chord)
        periods.slope[t] += sign * under * (loss_tangent - loss_chord)
        periods.curvature[t] *= loss_chord
        periods.curvature[t] += max(-over, 0.0) * loss.up_decay * gain_tangent
    return added


@inlined
def _saturation(x: float) -> float:
    """(1 - exp(-x)) / x for x >= 0."""
    series = 1 - x * (1 / 2 - x * (1 / 6 - x / 24))
    # Near 0 the difference would cancel.
    return series if x < 1e-3 else (1 - power(np.e, -x)) / x


@inner
def _scale_by_power(out: Floats, factor: Floats, size: Floats, exponent: float) -> None:
    """out = factor * size^exponent."""
    if exponent == 0:
        for t in range(len(out)):
            out[t] = factor[t]
    elif exponent == 1:
        for t in range(len(out)):
            out[t] = factor[t] * size[t]
    else:
        for t in range(len(out)):
            out[t] = factor[t] * power(size[t], exponent)
