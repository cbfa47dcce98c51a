"""A finished job as a self-contained page, and its portfolios and orders as tables."""

from trackfolio.report.orders import orders_csv
from trackfolio.report.page import render_page
from trackfolio.report.weights import weights_csv

__all__ = ["orders_csv", "render_page", "weights_csv"]
