"""Changes to a tracking objective that trade fit in sample for fit out of sample."""

from trackfolio.model.regularization.spec import Regularization

__all__ = ["Regularization"]
