"""The decorator of this package's kernels."""

from typing import Any, cast

import numba

from engine.kernels.jit import FAST_MATH, Function


def lean(function: Function) -> Function:
    """As `engine.kernels.jit.kernel`, without reference counts, so it cannot allocate.

    These kernels hand tuples of many arrays to each other for every candidate, and counting the
    references would cost more than judging it.
    """
    options: dict[str, Any] = {"fastmath": FAST_MATH, "error_model": "numpy", "_nrt": False}
    return cast(
        Function, numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True, **options)(function)
    )


def inner(function: Function) -> Function:
    """The same, for a function that only other kernels call; their cache then holds it."""
    options: dict[str, Any] = {"fastmath": FAST_MATH, "error_model": "numpy", "_nrt": False}
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))
