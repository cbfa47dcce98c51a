"""The decorators of every compiled kernel.

Kernels are serial and release the GIL. Division by zero gives infinity, as in numpy. With
NUMBA_DISABLE_JIT=1 they run as plain Python, so that a debugger can step through them.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from trackfolio.solvers.jit import locator, reference
from trackfolio.solvers.jit.callee import CalleeCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
# Full fastmath would assume that nothing is infinite, and limits often are.
FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
CALLEE = {"no_cpython_wrapper": True, "_nrt": False, "pipeline_class": CalleeCompiler}

# numba compiles a callee anew for each literal that it is given. These hide the literal.
whole = cast(Callable[[int], int], np.int64)
flag = cast(Callable[[bool], bool], np.bool_)

locator.install()
reference.install()


def kernel(function: Function) -> Function:
    """A cached kernel that Python calls, and that may allocate arrays."""
    return _compile(function, cache=True, nogil=True)


def entry(function: Function) -> Function:
    """A cached kernel that Python calls, and that cannot allocate.

    It has no memory runtime, which would count a reference to every array of a record at every
    call. The caller makes all the arrays that it writes to.
    """
    return _compile(function, cache=True, nogil=True, _nrt=False)


def inner(function: Function) -> Function:
    """A kernel that only kernels call. It cannot allocate, and is cached as part of them."""
    return _compile(function, **CALLEE)


def inlined(function: Function) -> Function:
    """An inner kernel that is compiled into its callers, so that their loops still vectorise."""
    return _compile(function, **CALLEE, forceinline=True)


def compiled_as(intrinsic: Any) -> Callable[[Function], Function]:
    """Kernels call `intrinsic` for the decorated function, whose body runs only if INTERPRETED."""

    def choose(function: Function) -> Function:
        return function if INTERPRETED else cast(Function, intrinsic)

    return choose


def _compile(function: Function, **options: Any) -> Function:
    if INTERPRETED:
        # Compiled code is silent about overflow and division by zero, and kernels rely on both.
        return np.errstate(all="ignore")(function)
    options |= {"fastmath": FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))
