"""The Lagrangian, which falls apart by column once every row has a multiplier.

Its least value is a bound, but has a kink wherever two pieces tie. So the ascent works on a
smooth version, in which a column spreads itself over its pieces in shares z, and pays

    smoothing / 2 * |z - centre's z|^2  +  sum of z * stiffness * (w - centre's w)^2.

These proximal terms vanish as the centre follows the solution.
"""

from trackfolio.data.arrays import Floats
from trackfolio.solvers.bounds.kernels.algebra import add_multiple, dot
from trackfolio.solvers.bounds.kernels.records import Separable, Workspace
from trackfolio.solvers.jit.compile import inlined, inner

ROUNDING = 1e-14
# Rows of a `response`, which has a column for each piece.
SHARE, WEIGHT, VALUE, STIFFNESS = range(4)


@inner
def price(model: Separable, multipliers: Floats, parabolas: Floats) -> None:
    """Write each piece's offset, slope and curvature in  sum of multiplier * row."""
    columns = model.columns
    terms = model.terms
    first = model.first
    dense = columns.shape[1]
    for i in range(len(columns)):
        common = dot(columns[i], multipliers, dense)
        for p in range(first[i], first[i + 1]):
            offset = curvature = 0.0
            slope = common
            for j in range(terms.shape[1]):
                offset += multipliers[dense + j] * terms[p, j, 0]
                slope += multipliers[dense + j] * terms[p, j, 1]
                curvature += multipliers[dense + j] * terms[p, j, 2]
            parabolas[0, p] = offset
            parabolas[1, p] = slope
            parabolas[2, p] = curvature


@inner
def conjugate(
    model: Separable, multipliers: Floats, direction: Floats, step: float
) -> tuple[float, float]:
    """What the rows take off the dual at multipliers + step * direction, and its slope in step."""
    caps = model.cap
    lower = model.lower
    upper = model.upper
    value = slope = 0.0
    for j in range(len(multipliers)):
        y = multipliers[j] + step * direction[j]
        if j < len(caps):
            weight = 1.0
            if caps[j] >= 0:
                weight = multipliers[caps[j]] + step * direction[caps[j]]
                slope -= direction[caps[j]] * y * y / (4 * weight * weight)
            value += y * (lower[j] + y / (4 * weight))
            slope += direction[j] * (lower[j] + y / (2 * weight))
            continue
        # A step never crosses zero, so the side is that of the way there.
        midway = multipliers[j] + direction[j] / 2
        if midway != 0:
            side = upper[j] if midway > 0 else lower[j]
            value += y * side
            slope += direction[j] * side
    return value, slope


@inner
def respond(
    model: Separable,
    parabolas: Floats,
    change: Floats,
    step: float,
    smoothing: float,
    work: Workspace,
) -> tuple[float, float]:
    """Minimise each column's smoothed cost, for parabolas + step * change.

    Writes `work.response`. Returns the sum of the minima, and its slope in `step`.
    """
    centre = work.centre
    response = work.response
    low = model.low
    high = model.high
    first = model.first
    for p in range(len(low)):
        slope = parabolas[1, p] + step * change[1, p]
        curvature = parabolas[2, p] + step * change[2, p]
        stiffness = response[STIFFNESS, p]
        weight = (stiffness * centre[1, p] - slope / 2) / (curvature + stiffness)
        weight = min(max(weight, low[p]), high[p])
        value = parabolas[0, p] + step * change[0, p] + weight * (slope + weight * curvature)
        response[WEIGHT, p] = weight
        moved = weight - centre[1, p]
        response[VALUE, p] = value + stiffness * moved * moved
        response[SHARE, p] = centre[0, p] - response[VALUE, p] / smoothing
    shares = response[SHARE]
    for i in range(len(first) - 1):
        _project_on_simplex(shares, first[i], first[i + 1])
    total = rate = 0.0
    for p in range(len(low)):
        weight = response[WEIGHT, p]
        moved = shares[p] - centre[0, p]
        total += shares[p] * response[VALUE, p] + smoothing / 2 * moved * moved
        rate += shares[p] * (change[0, p] + weight * (change[1, p] + weight * change[2, p]))
    return total, rate


@inlined
def _project_on_simplex(values: Floats, start: int, end: int) -> None:
    """Michelot's method, on values[start:end]."""
    if end - start == 2:
        values[start] = min(max((1 + values[start] - values[start + 1]) / 2, 0.0), 1.0)
        values[start + 1] = 1 - values[start]
        return
    top = values[start]
    for p in range(start + 1, end):
        top = max(top, values[p])
    level = -1.0
    for _ in range(end - start):
        total = count = 0.0
        for p in range(start, end):
            if values[p] - top > level:
                total += values[p] - top
                count += 1
        if (total - 1) / count <= level:
            break
        level = (total - 1) / count
    for p in range(start, end):
        values[p] = max(values[p] - top - level, 0.0)


@inner
def least(
    model: Separable, parabolas: Floats, response: Floats, excess: Floats
) -> tuple[float, float]:
    """The sum of the columns' least costs with no smoothing, and how much more `response` pays.

    The sum is rounded down. `excess` gets each piece's least cost over its column's.
    """
    low = model.low
    high = model.high
    first = model.first
    paid = 0.0
    for p in range(len(low)):
        slope = parabolas[1, p]
        curvature = parabolas[2, p]
        weight = low[p] if slope > 0 else high[p]
        if curvature > 0:
            weight = min(max(-slope / (2 * curvature), low[p]), high[p])
        value = parabolas[0, p] + weight * (slope + weight * curvature)
        magnitude = abs(parabolas[0, p]) + abs(weight * slope) + weight * weight * curvature
        excess[p] = value - ROUNDING * magnitude
        chosen = response[WEIGHT, p]
        paid += response[SHARE, p] * (chosen - weight) * (slope + (chosen + weight) * curvature)
    total = 0.0
    for i in range(len(first) - 1):
        best = excess[first[i]]
        for p in range(first[i] + 1, first[i + 1]):
            best = min(best, excess[p])
        total += best
        for p in range(first[i], first[i + 1]):
            excess[p] -= best
            paid += response[SHARE, p] * excess[p]
    return total, paid


@inner
def activities(model: Separable, response: Floats, values: Floats) -> None:
    """Write each row's value in the response, without the squares that count in caps."""
    columns = model.columns
    terms = model.terms
    first = model.first
    dense = columns.shape[1]
    for j in range(len(values)):
        values[j] = 0.0
    for i in range(len(columns)):
        mean = 0.0
        for p in range(first[i], first[i + 1]):
            share = response[SHARE, p]
            if share > 0:
                weight = response[WEIGHT, p]
                mean += share * weight
                for j in range(terms.shape[1]):
                    term = terms[p, j, 0] + weight * (terms[p, j, 1] + weight * terms[p, j, 2])
                    values[dense + j] += share * term
        if mean != 0:
            add_multiple(values, mean, columns[i], dense)
