"""Whole lots: their spec, their rule, and the search for the best rounding."""
