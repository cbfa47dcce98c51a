"""A sum of squares that stands in for any form around given weights."""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.form import Form


def quadratic_model(form: Form, weights: Floats, smoothing: float) -> Form:
    """It has the form's gradient at `weights`, once the loss's kink is rounded off.

    The kink is rounded over `smoothing` times the mean size of a residual. Each row's curvature is
    that of iteratively reweighted least squares.
    """
    residuals = form.matrix @ weights - form.target
    slopes, curvatures = _by_row(form, residuals, smoothing)
    inner = form.loss(residuals) + form.ridge @ (weights - form.centre) ** 2
    # The slope of the root.
    factor = form.scale / form.root
    if form.root != 1:
        factor *= max(float(inner), 1e-30) ** (1 / form.root - 1)
    curvatures = np.maximum(curvatures, 1e-3 * curvatures.mean()) + 1e-300
    rates = factor * curvatures / 2
    return Form.of(
        form.matrix,
        form.target + residuals - slopes / curvatures,
        power=2,
        up=rates,
        down=rates,
        ridge=factor * form.ridge,
        centre=form.centre,
        linear=form.linear,
    )


def _by_row(form: Form, residuals: Floats, smoothing: float) -> tuple[Floats, Floats]:
    """The loss's slope and curvature in each residual."""
    if form.tail:
        # The kink is at the edge of the tail.
        inside = min(int(1 / form.down.max()), len(residuals) - 1)
        residuals = residuals - np.partition(residuals, inside)[inside]
    width = smoothing * np.abs(residuals).mean() or 1e-9
    sizes = np.maximum(np.abs(residuals), width)
    up = form.up * form.up_power * sizes ** (form.up_power - 1) * np.exp(-form.up_decay * sizes)
    down = form.down * form.down_power * sizes ** (form.down_power - 1)
    down = down * np.exp(-form.down_decay * sizes)
    gain = np.clip(0.5 + residuals / (2 * width), 0, 1)
    slopes = gain * up - (1 - gain) * down
    curvatures = np.abs(up + down) / (2 * sizes) * max(form.up_power - 1, 1)
    if form.tail:
        # The slopes of a tail's mean sum to -1, wherever its edge is.
        slopes = slopes / -slopes.sum()
    decision_weights = form.ranking.weights(residuals) if form.ranking else 1.0
    return decision_weights * slopes, decision_weights * curvatures
