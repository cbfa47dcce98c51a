"""Maximises the dual by the proximal point method, with damped Newton steps."""

import numpy as np

from trackfolio.data.arrays import Flags, Floats
from trackfolio.solvers.bounds.kernels.algebra import add_multiple
from trackfolio.solvers.bounds.kernels.lagrangian import (
    ROUNDING,
    SHARE,
    STIFFNESS,
    WEIGHT,
    conjugate,
    least,
    price,
    respond,
)
from trackfolio.solvers.bounds.kernels.newton import newton_direction
from trackfolio.solvers.bounds.kernels.records import (
    BOUND,
    CUT_OFF,
    ESTIMATE,
    RADIUS,
    SMOOTHING,
    SOLVED,
    STALLED,
    STEPS,
    UNFINISHED,
    Goal,
    Iterate,
    Separable,
    System,
    Workspace,
)
from trackfolio.solvers.jit.compile import entry, inner, whole

# The centre moves, and the smoothing falls, once a step promises less than this share of what the
# smoothing costs the bound.
RECENTRE_AT = 0.3
SMOOTHING_FALL = 0.5
RADIUS_GROWTH = 10.0
# Weights count as feasible when no row is off by more than this share of its slack.
BREACH = 0.01
LINE_SEARCH_TRIALS = 30


@entry
def ascend(
    full: Separable,
    allowed: Flags,
    iterate: Iterate,
    goal: Goal,
    steps: int,
    work: Workspace,
    system: System,
) -> int:
    """Take up to `steps` steps, with only the allowed pieces. Returns how the ascent stands."""
    model = _restricted(full, allowed, iterate, work)
    multipliers = iterate.multipliers
    scalars = iterate.scalars
    response = work.response
    count = len(model.low)
    status = whole(UNFINISHED)
    for taken in range(steps + 1):
        smoothing = scalars[SMOOTHING]
        value, loss, noise = _evaluate(model, iterate, work)
        if not abs(value + loss) < np.inf:
            status = STALLED
            break
        if scalars[BOUND] >= goal.cutoff:
            status = CUT_OFF
            break
        if taken == steps:
            break

        scalars[STEPS] += 1
        radius = scalars[RADIUS]
        rise, breach = newton_direction(model, multipliers, smoothing, radius, work, system)
        allowance = max(goal.absolute, goal.relative * abs(scalars[ESTIMATE]), noise)
        allowance = max(allowance, goal.share_of_gap * (goal.cutoff - scalars[ESTIMATE] - rise))
        if loss + abs(rise) <= allowance and (breach <= BREACH or not goal.feasible):
            status = SOLVED
            break
        step = 0.0
        if rise > 0:
            step = _line_search(model, multipliers, smoothing, value, rise, noise, work)
            add_multiple(multipliers, step, work.direction, len(multipliers))
            reach = smoothing
            for j in range(len(model.cap), len(multipliers)):
                reach = max(reach, abs(multipliers[j]))
            radius *= max(RADIUS_GROWTH * step, 0.25)
            scalars[RADIUS] = max(min(radius, RADIUS_GROWTH * reach), smoothing)
        if rise <= RECENTRE_AT * loss and loss > allowance / 2:
            for p in range(count):
                work.centre[0, p] = response[SHARE, p]
                work.centre[1, p] = response[WEIGHT, p]
            scalars[SMOOTHING] = max(SMOOTHING_FALL * smoothing, goal.least_smoothing)
        elif step == 0:
            status = STALLED
            break
    for p in range(count):
        piece = work.pieces[p]
        iterate.shares[piece] = response[SHARE, p]
        iterate.weights[piece] = response[WEIGHT, p]
        iterate.centre[0, piece] = work.centre[0, p]
        iterate.centre[1, piece] = work.centre[1, p]
    return status


@inner
def _evaluate(model: Separable, iterate: Iterate, work: Workspace) -> tuple[float, float, float]:
    """Find the columns' response to the multipliers, and keep the bounds that these give.

    Returns the smoothed dual, what the smoothing costs the bound, and the rounding error.
    """
    multipliers = iterate.multipliers
    scalars = iterate.scalars
    smoothing = scalars[SMOOTHING]
    price(model, multipliers, work.parabolas)
    stiffness = smoothing / (model.size * model.size)
    for p in range(len(model.low)):
        for k in range(3):
            work.parabolas[k, p] += model.cost[p, k]
        work.response[STIFFNESS, p] = max(stiffness - model.cost[p, 2], 0.0)
    # At a step of zero, the multipliers themselves serve as a direction that keeps their signs.
    rows = conjugate(model, multipliers, multipliers, 0.0)[0]
    smoothed = respond(model, work.parabolas, work.parabolas, 0.0, smoothing, work)[0]
    columns, loss = least(model, work.parabolas, work.response, work.excess)

    bound = model.constant + columns - rows
    scalars[ESTIMATE] = bound + loss
    noise = ROUNDING * (abs(model.constant) + abs(columns) + abs(rows))
    bound -= noise
    for j in range(len(multipliers)):
        bound -= abs(multipliers[j]) * model.slack[j]
    if abs(bound) < np.inf:
        for p in range(len(model.low)):
            piece = work.pieces[p]
            iterate.bounds[piece] = max(iterate.bounds[piece], bound + work.excess[p])
        if bound > scalars[BOUND]:
            scalars[BOUND] = bound
            for j in range(len(multipliers)):
                iterate.certificate[j] = multipliers[j]
    return smoothed - rows, loss, noise


@inner
def _line_search(
    model: Separable,
    multipliers: Floats,
    smoothing: float,
    start: float,
    rise: float,
    noise: float,
    work: Workspace,
) -> float:
    """A step of at most 1 that meets Wolfe's conditions, from value `start` and slope `rise`."""
    price(model, work.direction, work.change)
    short = short_gain = long_gain = long_slope = 0.0
    short_slope = rise
    long = step = 1.0
    for _ in range(LINE_SEARCH_TRIALS):
        value, slope = respond(model, work.parabolas, work.change, step, smoothing, work)
        rows, rows_slope = conjugate(model, multipliers, work.direction, step)
        slope -= rows_slope
        gain = value - rows - start
        if slope >= 0 or (gain >= 0.01 * step * rise - noise and slope >= -rise):
            if step == 1 or slope <= rise / 2:
                return step
            short = step
            short_gain = gain
            short_slope = slope
        else:
            long = step
            long_gain = gain
            long_slope = slope
        # The secant on the slope suits a parabola, and the tangents' crossing a kink.
        share = short_slope / (short_slope - long_slope)
        if short_slope * (long - short) > 100 * noise:
            chord = (long_gain - short_gain) / (long - short)
            crossing = (chord - long_slope) / (short_slope - long_slope)
            share = min(max(share, 2 * crossing - 1), 2 * crossing)
        step = short + (long - short) * min(max(share, 0.05), 0.9)
    return short


@inner
def _restricted(full: Separable, allowed: Flags, iterate: Iterate, work: Workspace) -> Separable:
    """The model on the allowed pieces. Every column must have one.

    A column that is left with one point goes into the limits and the constant.
    """
    part = work.part
    first = part.first
    dense = full.columns.shape[1]
    sums = full.terms.shape[1]
    shift = work.direction
    for j in range(len(shift)):
        shift[j] = 0.0
    constant = full.constant
    count = first[0] = 0
    for i in range(len(full.columns)):
        end = first[count]
        for p in range(full.first[i], full.first[i + 1]):
            iterate.shares[p] = 0.0
            if allowed[p]:
                work.pieces[end] = p
                end += 1
        p = work.pieces[first[count]]
        weight = full.low[p]
        if end > first[count] + 1 or weight < full.high[p]:
            for j in range(dense):
                part.columns[count, j] = full.columns[i, j]
            count += 1
            first[count] = end
            continue
        iterate.shares[p] = 1.0
        iterate.weights[p] = weight
        constant += full.cost[p, 0] + weight * (full.cost[p, 1] + weight * full.cost[p, 2])
        if weight != 0:
            add_multiple(shift, weight, full.columns[i], dense)
        for j in range(sums):
            slope = full.terms[p, j, 1] + weight * full.terms[p, j, 2]
            shift[dense + j] += full.terms[p, j, 0] + weight * slope

    for j in range(len(shift)):
        part.lower[j] = full.lower[j] - shift[j]
        part.upper[j] = full.upper[j] - shift[j]
    end = first[count]
    for p in range(end):
        piece = work.pieces[p]
        work.centre[0, p] = iterate.centre[0, piece]
        work.centre[1, p] = iterate.centre[1, piece]
        part.low[p] = full.low[piece]
        part.high[p] = full.high[piece]
        for k in range(3):
            part.cost[p, k] = full.cost[piece, k]
            for j in range(sums):
                part.terms[p, j, k] = full.terms[piece, j, k]
    return Separable(
        columns=part.columns[:count],
        cap=full.cap,
        lower=part.lower,
        upper=part.upper,
        slack=full.slack,
        first=first[: count + 1],
        low=part.low[:end],
        high=part.high[:end],
        cost=part.cost,
        terms=part.terms,
        constant=constant,
        size=full.size,
    )
