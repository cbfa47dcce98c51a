"""Markets, names and the field types of every spec. It knows nothing of optimisation."""
