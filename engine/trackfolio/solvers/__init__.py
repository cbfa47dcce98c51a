"""The solvers, and the rules of a run: deadline, cancel and progress."""
