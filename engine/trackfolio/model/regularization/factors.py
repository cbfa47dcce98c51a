"""A statistical factor model, without an assets x assets matrix."""

import numpy as np

from trackfolio.data.arrays import Floats

SPARE_DIRECTIONS = 10
ROUNDS = 8


def residuals_of(table: Floats, shares: Floats, count: int) -> Floats:
    """What the first `count` principal components leave of `table`, whose rows weigh `shares`.

    The components are those of the columns scaled to one size, so that no volatile asset becomes
    a factor by itself. They use at most half of the table's rank, so some residual always remains.
    """
    count = min(count, min(table.shape) // 2)
    if not count:
        return table.copy()
    weighted = table * np.sqrt(shares)[:, None]
    sizes = np.linalg.norm(weighted, axis=0)
    sizes[sizes <= 1e-9 * sizes.max()] = np.inf
    weighted /= sizes
    scores = table @ (leading_directions(weighted, count) / sizes[:, None])
    loadings = np.linalg.pinv(scores * np.sqrt(shares)[:, None], 1e-9) * np.sqrt(shares) @ table
    return table - scores @ loadings


def leading_directions(table: Floats, count: int) -> Floats:
    """The first right singular vectors, as columns, by subspace iteration from a fixed start."""
    width = min(count + SPARE_DIRECTIONS, *table.shape)
    basis = np.random.default_rng(0).standard_normal((len(table), width))
    for _ in range(ROUNDS):
        basis = np.linalg.qr(table @ (table.T @ basis))[0]
    return np.linalg.svd(table.T @ basis, full_matrices=False)[0][:, :count]
