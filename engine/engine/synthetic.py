"""`trackfolio.synthetic` under its first name."""

from trackfolio.synthetic import SECTORS, synthetic_market

__all__ = ["SECTORS", "synthetic_market"]
