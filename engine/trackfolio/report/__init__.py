"""A finished job as a self-contained page, and its portfolios as a table."""

from trackfolio.report.page import render_page
from trackfolio.report.weights import weights_csv

__all__ = ["render_page", "weights_csv"]
