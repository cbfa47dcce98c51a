"""Exact solves with HiGHS and Clarabel, and proofs that a mandate is impossible."""
