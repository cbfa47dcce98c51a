"""Jobs of many solves or simulations: backtests, frontiers, comparisons and stress tests."""
