"""A form's loss as a plain sum of squares, with as much of it on the diagonal as can be found.

The bound sees a choice of assets only through the diagonal, so a larger one makes it tighter.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, cho_solve, cholesky, eigvalsh, solve_triangular
from scipy.linalg.lapack import dpotri

from trackfolio.data.arrays import Flags, Floats
from trackfolio.model.form import Form
from trackfolio.solvers.run import Run

EPSILON = np.finfo(float).eps
# Up to this many assets each gets its own share of the diagonal, and beyond it all the same.
MOST_OPTIMISED = 600
BARRIER_WEIGHTS = (0.3, 0.1, 0.03, 0.01)
NEWTON_STEPS = 8


def is_squared(form: Form) -> bool:
    """Whether it is a convex sum of squares or its root, beside a linear term, or only linear."""
    if not has_loss(form):
        return bool(form.root <= 2 or not form.ridge.any())
    squared = form.up_power == form.down_power == 2 and form.root in (1, 2)
    return squared and not form.tail and form.scale > 0 and form.is_convex and form.down.min() >= 0


def has_loss(form: Form) -> bool:
    return bool(form.scale and (form.tail or form.up.any() or form.down.any()))


def has_diagonal(form: Form, holdable: Flags) -> bool:
    """Whether most of the assets that can be held have a square of their own."""
    return bool(form.scale and np.median(form.ridge[holdable]) > 0)


def seconds_to_find_diagonal(assets: int) -> float:
    """About how long `with_more_diagonal` takes."""
    return assets**2 * 1e-6 + assets**3 * (1e-9 if assets <= MOST_OPTIMISED else 2e-10)


@dataclass(frozen=True, eq=False)
class Squares:
    """|matrix @ w - target|^2 + sum (diagonal * w^2 + slope * w) + constant"""

    matrix: Floats
    target: Floats
    diagonal: Floats
    slope: Floats
    constant: float

    @classmethod
    def of(cls, form: Form, holdable: Flags) -> "Squares":
        """(scale * root of the loss and ridge)^root. A row counts by its steeper side."""
        factor = form.scale**form.root
        weights = np.sqrt(factor * np.maximum(form.up, form.down))
        rows = weights > 0
        matrix = form.matrix[rows] * weights[rows, None]
        matrix[:, ~holdable] = 0.0
        ridge = factor * form.ridge
        target = (weights * form.target)[rows]
        return cls(matrix, target, ridge, -2 * ridge * form.centre, float(ridge @ form.centre**2))

    def homogeneous(self, assets: Flags, budget: float) -> Floats:
        """E, such that |E @ w|^2 is the first term for weights on `assets` that meet the budget."""
        return self.matrix[:, assets] - self.target[:, None] / budget

    def with_more_diagonal(self, holdable: Flags, budget: float, run: Run) -> "Squares":
        """The same function, with a row for each asset. Unchanged if the rows are of lower rank."""
        errors = self.homogeneous(holdable, budget)
        gram = errors.T @ errors
        # On the budget's plane a constant in every entry adds a constant, and it frees the
        # diagonal from the one direction, a perfect tracker's, in which the squares vanish.
        shift = min(np.median(gram.diagonal()), 100 * gram.diagonal().min())
        gram += shift
        try:
            taken = largest_diagonal(gram, run)
            factor = cholesky(gram - np.diag(taken))
        except (LinAlgError, ValueError):
            return self
        # Rounding in the product and the factor is paid for out of the diagonal.
        taken -= EPSILON * len(gram) * np.sqrt(len(errors) + len(gram)) * gram.diagonal()
        if taken.min() <= 0:
            return self
        normal = solve_triangular(factor, np.ones(len(gram)), trans="T")
        target = normal * budget / (normal @ normal)
        matrix = np.zeros((len(gram), len(holdable)))
        matrix[:, holdable] = factor
        diagonal = self.diagonal.copy()
        diagonal[holdable] += taken
        # This slope is a constant on the plane. It keeps the two functions equal just off it too.
        level = (target @ target) / budget - shift * budget
        constant = self.constant - level * budget - len(gram) * EPSILON * shift * budget**2
        return Squares(matrix, target, diagonal, self.slope + 2 * level, float(constant))


def largest_diagonal(gram: Floats, run: Run) -> Floats:
    """A large d that leaves gram - diag(d) positive definite, by a barrier method.

    Each entry is measured against the most that it could be alone, and their sum is maximised.
    """
    inverse = _inverse(gram)
    most = 1 / inverse.diagonal()
    scaling = np.outer(np.sqrt(most), np.sqrt(most))
    last = len(gram) - 1
    common = 1 / eigvalsh(inverse * scaling, subset_by_index=(last, last))[0]
    if len(gram) > MOST_OPTIMISED:
        return 0.99 * common * most
    scaled = gram / scaling
    shares = np.full(len(gram), 0.7 * common)
    for weight in BARRIER_WEIGHTS:
        for _ in range(NEWTON_STEPS):
            if run.interrupted():
                break
            shares, decrement = _barrier_step(scaled, shares, weight * np.mean(shares))
            if decrement < 0.1 * len(gram):
                break
    return shares * most


def _barrier_step(gram: Floats, shares: Floats, weight: float) -> tuple[Floats, float]:
    """A Newton step on  sum(d) / weight + sum(log d) + log det(gram - diag(d))."""
    inverse = _inverse(gram - np.diag(shares))
    gradient = 1 / weight + 1 / shares - inverse.diagonal()
    step = cho_solve((cholesky(inverse**2 + np.diag(shares**-2)), False), gradient)
    length = 1.0
    # Going only part of the way to the boundary keeps the next step well conditioned.
    while length > 1e-6 and not _is_inside(gram, shares + 1.3 * length * step):
        length *= 0.6
    return shares + length * step, float(gradient @ step)


def _is_inside(gram: Floats, shares: Floats) -> bool:
    try:
        cholesky(gram - np.diag(shares))
    except LinAlgError:
        return False
    return bool(shares.min() > 0)


def _inverse(matrix: Floats) -> Floats:
    upper = dpotri(cholesky(matrix))[0]
    return upper + np.triu(upper, 1).T
