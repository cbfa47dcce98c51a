"""The decorators of this package's kernels."""

from typing import Any, cast

import numba

from trackfolio.solvers.jit.compile import FAST_MATH, Function

OPTIONS: dict[str, Any] = {
    "fastmath": FAST_MATH,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def lean(function: Function) -> Function:
    """As `trackfolio.solvers.jit.compile.kernel`, without reference counts, so it cannot allocate.

    These kernels hand tuples of many arrays to each other for every candidate, and each array
    would be counted at each call.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, **OPTIONS)(function))


def inner(function: Function) -> Function:
    """The same, for a function that only other kernels call; their cache then holds it."""
    options: dict[str, Any] = {**OPTIONS, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))
