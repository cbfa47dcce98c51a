"""What a move between two assets does to the score: roughly for many, exactly for one."""

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.model.form import Form
from trackfolio.problem.problem import Problem


class Pricer:
    """Holds the residuals of one portfolio."""

    def __init__(self, problem: Problem, weights: Floats) -> None:
        self.problem, self.weights = problem, weights
        alive = problem.drifts and weights.sum() > 1e-6 and np.isfinite(problem.score(weights))
        self.form = form = problem.form_near(weights) if alive else problem.form
        held = np.flatnonzero(weights)
        self.residuals = form.matrix[:, held] @ weights[held] - form.target
        self.score = self._score(weights, self.residuals)

    def take(self, weights: Floats, assets: list[int], *, if_better: bool) -> bool:
        """Move to `weights`, which differ from the present ones at these assets alone."""
        change = weights[assets] - self.weights[assets]
        residuals = self.residuals + self.form.matrix[:, assets] @ change
        score = self._score(weights, residuals)
        if if_better and not is_better(score, self.score):
            return False
        self.weights, self.residuals, self.score = weights, residuals, score
        return True

    def _score(self, weights: Floats, residuals: Floats) -> float:
        problem, form = self.problem, self.form
        if problem.drifts:
            return problem.score(weights)
        inner = form.loss(residuals) + form.ridge @ (weights - form.centre) ** 2
        score = form.scale * (inner if form.root == 1 else inner ** (1 / form.root))
        if problem.penalty:
            score += problem.penalty.total(weights)
        return float(score + form.linear @ weights + form.constant)

    def estimates(self, pool: Ints, places: Ints, changes: Floats) -> Floats:
        """The change of score for each move, from a quadratic fitted to the loss as it stands.

        `places` (2 x moves) says which of the pool's assets move, and `changes` by what weight.
        """
        form, penalty, now = self.form, self.problem.penalty, self.weights[pool]
        slopes, bends = _local_loss(form, self.residuals)
        inner = form.loss(self.residuals) + form.ridge @ (self.weights - form.centre) ** 2
        factor = form.scale * max(float(inner), 1e-30) ** (1 / form.root - 1) / form.root
        columns, ridge = form.matrix[:, pool], 2 * form.ridge[pool]
        gradient = factor * (slopes @ columns + ridge * (now - form.centre[pool]))
        hessian = factor * ((columns.T * bends) @ columns + np.diag(ridge))
        own = (gradient + form.linear[pool])[places] + hessian.diagonal()[places] * changes / 2
        own *= changes
        if penalty:
            assets = pool[places]
            own += penalty.each(now[places] + changes, assets) - penalty.each(now[places], assets)
        return own.sum(axis=0) + hessian[places[0], places[1]] * changes[0] * changes[1]


def is_better(score: float, other: float) -> bool:
    """By more than rounding noise, which could otherwise send the search round in circles."""
    return score < other - 1e-12 * abs(score) - 1e-18


def _local_loss(form: Form, residuals: Floats) -> tuple[Floats, Floats]:
    """Each row's slope and curvature, with the kink at zero rounded off."""
    if form.tail:
        inside = min(int(1 / form.down.max()), len(residuals) - 1)
        residuals = residuals - np.partition(residuals, inside)[inside]
    sizes = np.abs(residuals)
    width = 0.2 * sizes.mean() or 1e-9
    gain, sizes = np.clip(0.5 + residuals / (2 * width), 0, 1), np.maximum(sizes, width)
    up = form.up * form.up_power * sizes ** (form.up_power - 1)
    down = form.down * form.down_power * sizes ** (form.down_power - 1)
    if form.up_power == form.down_power == 2:
        bends = 2 * np.where(residuals >= 0, form.up, form.down)
        return bends * residuals, bends
    rank = form.ranking.weights(residuals) if form.ranking else 1.0
    bends = np.abs(up + down) / (2 * sizes) * max(form.up_power - 1, 0.5)
    return rank * (gain * up - (1 - gain) * down), rank * bends
