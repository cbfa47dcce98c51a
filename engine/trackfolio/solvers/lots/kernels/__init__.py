"""Simulated annealing on whole lots, compiled."""
