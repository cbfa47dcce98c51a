"""Choosing a few portfolios that lie far apart (Gavriushina's 4.3)."""

from collections.abc import Callable

import numpy as np

from trackfolio.data.arrays import Floats

# The distance from one of the candidates to each of them.
Distances = Callable[[int], Floats]


def squared_weight_distances(weights: Floats) -> Distances:
    """Between sums of squared weights. `weights` is candidates x held."""
    sums = np.einsum("ck,ck->c", weights, weights)
    return lambda chosen: np.abs(sums - sums[chosen])


def pearson_distances(weights: Floats, shared: Floats, added: Floats) -> Distances:
    """1 minus the correlation of returns.

    Candidate c holds the assets whose returns are the rows of `shared`, and row c of `added`.
    """
    series = weights[:, :-1] @ shared + weights[:, -1:] * added
    series -= series.mean(axis=1, keepdims=True)
    series /= np.maximum(np.linalg.norm(series, axis=1, keepdims=True), 1e-300)
    return lambda chosen: 1 - np.einsum("ct,t->c", series, series[chosen])


def disperse(distances: Distances, count: int, rule: str) -> list[int]:
    """Candidate 0, and then one at a time those that raise the rule's measure most.

    `sum` adds all pairwise distances; `min_sum` adds each member's distance to its nearest. The
    exact choice is NP-hard.
    """
    chosen = [0]
    table = distances(0)[None]  # chosen x candidates
    while len(chosen) < min(count, table.shape[1]):
        if rule == "sum":
            measure = table.sum(axis=0)
        else:
            among = np.where(np.eye(len(chosen), dtype=bool), np.inf, table[:, chosen])
            nearest = among.min(axis=1, keepdims=True)
            measure = np.minimum(table, nearest).sum(axis=0) + table.min(axis=0)
        measure[chosen] = -np.inf
        chosen.append(int(measure.argmax()))
        table = np.vstack([table, distances(chosen[-1])])
    return chosen
