"""A solve from end to end: the request, holdout, restarts and validation."""
