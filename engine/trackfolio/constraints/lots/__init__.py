"""Whole lots: their fields, their grid of weights, and the rules that stand in for the budget's."""
