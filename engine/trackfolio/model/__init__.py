"""The shapes that solvers read, and the records that a solve answers with."""
