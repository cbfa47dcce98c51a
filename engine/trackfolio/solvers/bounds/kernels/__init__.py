"""The compiled parts: Newton ascent on the dual, and the enumeration of subsets."""
