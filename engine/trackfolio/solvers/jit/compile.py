"""Compiles kernels with numba, and caches them by their source."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from trackfolio.solvers.jit import locator

Function = TypeVar("Function", bound=Callable[..., Any])

# Full fastmath would assume that nothing is infinite, and limits often are.
FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}

locator.install()


def kernel(function: Function) -> Function:
    """Serial, cached and free of the GIL. Division by zero gives infinity, as in numpy."""
    options: dict[str, Any] = {"fastmath": FAST_MATH, "error_model": "numpy"}
    return cast(Function, numba.njit(cache=True, nogil=True, **options)(function))


def inlined(function: Function) -> Function:
    """A small function that is compiled into its callers, so that their loops still vectorise."""
    options: dict[str, Any] = {"fastmath": FAST_MATH, "error_model": "numpy"}
    options |= {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))
