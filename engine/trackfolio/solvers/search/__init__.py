"""Tabu search over sets of pieces, inside a small population. docs/search.md describes it."""
