"""Whole lots: simulated annealing on them, and an integer programme for proofs."""
