"""Cholesky's method, on the leading part of larger arrays."""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.solvers.bounds.kernels.records import BLOCK
from trackfolio.solvers.jit.blas import multiply_transposed
from trackfolio.solvers.jit.compile import inner

# A pivot is at least this share of its diagonal entry, which rounding could otherwise exceed.
LEAST_PIVOT = 1e-14


@inner
def dot(left: Floats, right: Floats, length: int) -> float:
    total = 0.0
    for j in range(length):
        total += left[j] * right[j]
    return total


@inner
def add_multiple(total: Floats, factor: float, vector: Floats, length: int) -> None:
    for j in range(length):
        total[j] += factor * vector[j]


@inner
def identity_plus_gram(result: Floats, rows: Floats, size: int, depth: int) -> None:
    """Write the lower triangle of I + rows @ rows.T"""
    for start in range(0, size, 4 * BLOCK):
        end = min(start + 4 * BLOCK, size)
        multiply_transposed(result[start:], rows[start:], rows, end - start, end, depth)
    for i in range(size):
        result[i, i] += 1.0


@inner
def solve_definite(matrix: Floats, size: int, sides: Floats, panel: Floats) -> None:
    """Replace each row b of `sides` by inverse(matrix) b, and `matrix` by its Cholesky factor.

    Only the lower triangle is read. The factor's diagonal is stored inverted.
    """
    for start in range(0, size, BLOCK):
        width = min(BLOCK, size - start)
        multiply_transposed(panel, matrix[start:], matrix[start:], size - start, width, start)
        for k in range(width):
            j = start + k
            pivot_row = matrix[j, start:]
            pivot = matrix[j, j] - panel[k, k] - dot(pivot_row, pivot_row, k)
            inverse = 1 / np.sqrt(max(pivot, LEAST_PIVOT * matrix[j, j], 1e-300))
            matrix[j, j] = inverse
            for i in range(j + 1, size):
                known = panel[i - start, k] + dot(matrix[i, start:], pivot_row, k)
                matrix[i, j] = (matrix[i, j] - known) * inverse
    for k in range(len(sides)):
        side = sides[k]
        for i in range(size):
            side[i] = (side[i] - dot(matrix[i], side, i)) * matrix[i, i]
        for i in range(size - 1, -1, -1):
            side[i] *= matrix[i, i]
            add_multiple(side, -side[i], matrix[i], i)
