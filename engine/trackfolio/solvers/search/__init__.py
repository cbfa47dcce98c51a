"""Tabu search over sets of pieces, inside a small population. See docs/internals/search.md."""
