"""The risk of a portfolio against its index: from a factor model, or from history."""
