"""Visits every subset of a given size, by rank-one updates of a Schur complement.

For a positive definite G, the least w'Gw over weights on S that sum to 1 is 1 / precision, where
precision = 1' inverse(G_S) 1. With P the Schur complement of G_S and r what is left of the ones,
adding asset j raises the precision by r_j^2 / P_jj.
"""

from typing import NamedTuple

from trackfolio.data.arrays import Floats, Ints
from trackfolio.solvers.jit.compile import entry, inner, whole

# Rows are run through in whole blocks of this length, so that no loop has a scalar remainder.
LANES = 16


class Levels(NamedTuple):
    """Level d holds P, its diagonal, r and the precision once d assets are chosen."""

    complements: Floats
    pivots: Floats
    remainders: Floats
    precisions: Floats
    # The subset, in falling order.
    chosen: Ints


@entry
def find_subsets(levels: Levels, last: int, threshold: float, stop: Ints, found: Ints) -> int:
    """List the subsets whose highest asset is `last` and whose precision exceeds the threshold.

    Returns their number, or -1 if `found` is too short or `stop` is set.
    """
    chosen = levels.chosen
    size = len(chosen)
    count = depth = whole(0)
    chosen[0] = last
    while depth > 0 or chosen[0] == last:
        i = chosen[depth]
        if i < size - 1 - depth:
            if depth == 0:
                break
            depth -= 1
            chosen[depth] -= 1
            continue
        row = levels.complements[depth, i]
        pivots = levels.pivots[depth]
        remainders = levels.remainders[depth]
        inverse = 1 / pivots[i]
        ratio = remainders[i] * inverse
        precision = levels.precisions[depth] + remainders[i] * ratio
        if stop[0] or not inverse > 0:
            return -1
        if depth < size - 2:
            _eliminate(levels, depth, i, inverse, ratio)
            depth += 1
            levels.precisions[depth] = precision
            chosen[depth] = i - 1
            continue
        needed = threshold - precision
        hits = 0
        for j in range(-(-i // LANES) * LANES):
            remainder = remainders[j] - ratio * row[j]
            pivot = pivots[j] - inverse * row[j] * row[j]
            hits += (remainder * remainder >= needed * pivot) & (j < i)
        for j in range(i if hits else 0):
            remainder = remainders[j] - ratio * row[j]
            # A little wider than above, whose rounding may differ.
            pivot = pivots[j] * (1 - 1e-14) - inverse * row[j] * row[j]
            if remainder * remainder >= needed * pivot:
                if count == len(found):
                    return -1
                chosen[size - 1] = j
                for k in range(size):
                    found[count, k] = chosen[k]
                count += 1
        chosen[depth] -= 1
    return count


@inner
def _eliminate(levels: Levels, depth: int, i: int, inverse: float, ratio: float) -> None:
    """Fill the next level for the assets below i, once i is chosen."""
    row = levels.complements[depth, i]
    for a in range(i):
        factor = row[a] * inverse
        levels.pivots[depth + 1, a] = levels.pivots[depth, a] - factor * row[a]
        levels.remainders[depth + 1, a] = levels.remainders[depth, a] - ratio * row[a]
        before = levels.complements[depth, a]
        after = levels.complements[depth + 1, a]
        for b in range(-(-a // LANES) * LANES):
            after[b] = before[b] - factor * row[b]
