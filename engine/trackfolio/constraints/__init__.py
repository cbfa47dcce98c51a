"""Constraints. Each rule checks a portfolio, and narrows the region that solvers search."""
