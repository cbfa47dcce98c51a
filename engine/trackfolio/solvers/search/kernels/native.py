"""Machine-level pieces of the search: decorators, short vector loops and BLAS.

The search's kernels are compiled without numba's memory runtime. They cannot allocate, and
passing an array costs no reference count. Matrices are row-major and may be wider than the part
in use, so every routine takes its sizes.
"""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from trackfolio.solvers.jit.compile import FAST_MATH, Function

_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "fastmath": FAST_MATH,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_INNER: dict[str, Any] = {"no_cpython_wrapper": True, **_OPTIONS}
_INT, _LONG = ir.IntType(32), ir.IntType(64)

# numba compiles a callee anew for each literal that it is given. These hide the literal.
whole = cast(Callable[[int], int], np.int64)
flag = cast(Callable[[bool], bool], np.bool_)

for _name in ("sgemm", "dgemm", "sgemv", "dgemv"):
    _address = get_cython_function_address("scipy.linalg.cython_blas", _name)
    binding.add_symbol(f"trackfolio_{_name}", _address)


def entry(function: Function) -> Function:
    """A kernel that Python calls."""
    return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def inner(function: Function) -> Function:
    """A kernel that only kernels call. It is cached as part of them."""
    return cast(Function, numba.njit(**_INNER)(function))


def inlined(function: Function) -> Function:
    """An inner kernel that is small enough to be compiled into its callers' loops."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


def _primitive(typer: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(typer))


def _blas(context: Any, builder: Any, routine: str, dtype: Any, arguments: list[Any]) -> None:
    """Call a Fortran routine, which takes even its scalars by address."""
    addresses = []
    for value in arguments:
        if isinstance(value, str):
            value = ir.IntType(8)(ord(value))
        elif isinstance(value, float):
            value = context.get_constant(dtype, value)
        elif value.type == _LONG:
            value = builder.trunc(value, _INT)
        if not isinstance(value.type, ir.PointerType):
            value = cgutils.alloca_once_value(builder, value)
        addresses.append(builder.bitcast(value, cgutils.voidptr_t))
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(addresses))
    name = f"trackfolio_{'s' if dtype == types.float32 else 'd'}{routine}"
    builder.call(cgutils.get_or_insert_function(builder.module, kind, name), addresses)


def _unpack(context: Any, builder: Any, signature: Any, values: Any, count: int) -> list[Any]:
    """The data pointer and the row length of the first `count` arguments."""
    kinds = signature.args[:count]
    assert all(kind.layout == "C" and kind.dtype == kinds[0].dtype for kind in kinds)
    arrays = [context.make_array(k)(context, builder, values[i]) for i, k in enumerate(kinds)]
    return [(a.data, cgutils.unpack_tuple(builder, a.shape)[-1]) for a in arrays]


def _matrix_product(transposed: bool) -> Callable[..., Any]:
    def typer(_: Any, out: Any, left: Any, right: Any, rows: Any, columns: Any, depth: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            c, a, b = _unpack(context, builder, signature, values, 3)
            m, n, k = values[3:]
            call = ["T" if transposed else "N", "N", n, m, k, 1.0, *b, *a, 0.0, *c]
            _blas(context, builder, "gemm", out.dtype, call)

        return types.void(out, left, right, types.int64, types.int64, types.int64), generate

    return _primitive(typer)


def _vector_product(along_rows: bool) -> Callable[..., Any]:
    def typer(_: Any, out: Any, matrix: Any, vector: Any, rows: Any, columns: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            y, a, x = _unpack(context, builder, signature, values, 3)
            m, n = values[3:]
            call = ["T" if along_rows else "N", n, m, 1.0, *a, x[0], _INT(1), 0.0, y[0], _INT(1)]
            _blas(context, builder, "gemv", out.dtype, call)

        return types.void(out, matrix, vector, types.int64, types.int64), generate

    return _primitive(typer)


# (out, left, right, rows, columns, depth): out = left @ right, and out = left @ right.T.
multiply = _matrix_product(transposed=False)
multiply_transposed = _matrix_product(transposed=True)
# (out, matrix, vector, rows, columns): out = matrix @ vector, and out = vector @ matrix.
dot_rows = _vector_product(along_rows=True)
combine_rows = _vector_product(along_rows=False)


@_primitive
def add_scaled(_: Any, out: Any, vector: Any, factor: Any, count: Any) -> Any:
    """out[:count] += factor * vector[:count], in whole 64-byte blocks.

    Both arrays must be padded to a whole block. LLVM's own version of this loop runs scalar
    below about 32 elements, which is the size of most portfolios.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        (y, _), (x, _) = _unpack(context, builder, signature, values, 2)
        lanes = 512 // out.dtype.bitwidth
        block = ir.VectorType(context.get_value_type(out.dtype), lanes)
        factors = builder.insert_element(block(ir.Undefined), values[2], _INT(0))
        factors = builder.shuffle_vector(factors, factors, ir.VectorType(_INT, lanes)(None))
        with cgutils.for_range_slice(builder, _LONG(0), values[3], _LONG(lanes)) as (start, _):
            to, source = (
                builder.bitcast(builder.gep(p, [start]), block.as_pointer()) for p in (y, x)
            )
            term = builder.fmul(factors, builder.load(source, align=4), flags=["contract"])
            total = builder.fadd(builder.load(to, align=4), term, flags=["contract"])
            builder.store(total, to, align=4)

    return types.void(out, vector, out.dtype, types.int64), generate
