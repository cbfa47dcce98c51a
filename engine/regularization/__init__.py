"""Changes to a tracking objective that trade fit in sample for fit out of sample."""

from engine.regularization.spec import Regularization

__all__ = ["Regularization"]
