"""Changes to a tracking objective that trade fit in sample for fit out of sample."""

from dataclasses import replace

from engine.form import Form
from engine.market import Market
from engine.spec.base import NonNegative, Spec


class Regularization(Spec):
    """How to hold the fit back from chasing noise."""

    ridge: NonNegative = 0.0
    """Adds this multiple of the sum of squared weights to the loss."""

    def apply(self, form: Form, market: Market) -> Form:
        return replace(form, ridge=form.ridge + self.ridge)
