"""Matrix products for kernels that cannot allocate, on the leading part of larger arrays.

Matrices are row-major and may be wider than the part in use, so every routine takes its sizes.
The arrays of one call share a dtype, float32 or float64. Where a routine is `compiled_as` a call to
scipy's BLAS, its Python body says what that computes.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic
from numpy.typing import NDArray

from trackfolio.solvers.jit.arrays import BLOCK_BYTES
from trackfolio.solvers.jit.compile import compiled_as, inner

Array = NDArray[Any]

_INT = ir.IntType(32)
_LONG = ir.IntType(64)

for _name in ("sgemm", "dgemm", "sgemv", "dgemv"):
    _address = get_cython_function_address("scipy.linalg.cython_blas", _name)
    binding.add_symbol(f"trackfolio_{_name}", _address)


def _call(context: Any, builder: Any, routine: str, dtype: Any, arguments: list[Any]) -> None:
    """Emit a call to a Fortran routine, which takes even its scalars by address."""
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
    precision = "s" if dtype == types.float32 else "d"
    name = f"trackfolio_{precision}{routine}"
    builder.call(cgutils.get_or_insert_function(builder.module, kind, name), addresses)


def _unpack(context: Any, builder: Any, signature: Any, values: Any, count: int) -> list[Any]:
    """The data pointer and the row length of the first `count` arguments."""
    kinds = signature.args[:count]
    assert all(kind.layout == "C" and kind.dtype == kinds[0].dtype for kind in kinds)
    arrays = [context.make_array(k)(context, builder, values[i]) for i, k in enumerate(kinds)]
    return [(a.data, cgutils.unpack_tuple(builder, a.shape)[-1]) for a in arrays]


def _gemm(transpose: str) -> Any:
    def typer(_: Any, out: Any, left: Any, right: Any, rows: Any, columns: Any, depth: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            c, a, b = _unpack(context, builder, signature, values, 3)
            m, n, k = values[3:]
            # BLAS is column-major, so it is asked for the transpose of the product.
            arguments = [transpose, "N", n, m, k, 1.0, *b, *a, 0.0, *c]
            _call(context, builder, "gemm", out.dtype, arguments)

        return types.void(out, left, right, types.int64, types.int64, types.int64), generate

    return intrinsic(typer)


def _gemv(transpose: str) -> Any:
    def typer(_: Any, out: Any, matrix: Any, vector: Any, rows: Any, columns: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            (y, _), a, (x, _) = _unpack(context, builder, signature, values, 3)
            m, n = values[3:]
            arguments = [transpose, n, m, 1.0, *a, x, _INT(1), 0.0, y, _INT(1)]
            _call(context, builder, "gemv", out.dtype, arguments)

        return types.void(out, matrix, vector, types.int64, types.int64), generate

    return intrinsic(typer)


@intrinsic
def _axpy_by_blocks(_: Any, out: Any, vector: Any, factor: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        (y, _), (x, _) = _unpack(context, builder, signature, values, 2)
        factor, count = values[2:]
        lanes = 8 * BLOCK_BYTES // out.dtype.bitwidth
        block = ir.VectorType(context.get_value_type(out.dtype), lanes)
        factors = builder.insert_element(block(ir.Undefined), factor, _INT(0))
        factors = builder.shuffle_vector(factors, factors, ir.VectorType(_INT, lanes)(None))
        with cgutils.for_range_slice(builder, _LONG(0), count, _LONG(lanes)) as (start, _):
            target = builder.bitcast(builder.gep(y, [start]), block.as_pointer())
            source = builder.bitcast(builder.gep(x, [start]), block.as_pointer())
            term = builder.fmul(factors, builder.load(source, align=4), flags=["contract"])
            total = builder.fadd(builder.load(target, align=4), term, flags=["contract"])
            builder.store(total, target, align=4)

    return types.void(out, vector, out.dtype, types.int64), generate


@compiled_as(_gemm("N"))
def multiply(out: Array, left: Array, right: Array, rows: int, columns: int, depth: int) -> None:
    out[:rows, :columns] = left[:rows, :depth] @ right[:depth, :columns]


@compiled_as(_gemm("T"))
def multiply_transposed(
    out: Array, left: Array, right: Array, rows: int, columns: int, depth: int
) -> None:
    out[:rows, :columns] = left[:rows, :depth] @ right[:columns, :depth].T


@compiled_as(_gemv("T"))
def dot_rows(out: Array, matrix: Array, vector: Array, rows: int, columns: int) -> None:
    out[:rows] = matrix[:rows, :columns] @ vector[:columns]


@inner
def dot_rows_twice(outs: tuple[Array, Array], matrix: Array, vectors: tuple[Array, Array]) -> None:
    """`dot_rows` of a whole float32 matrix with two vectors, in one pass over its memory."""
    first_out, second_out = outs
    first, second = vectors
    # Two rows at a time, so that each entry of the vectors is loaded once for both.
    for upper in range(0, len(matrix), 2):
        lower = min(upper + 1, len(matrix) - 1)
        upper_first = upper_second = lower_first = lower_second = np.float32(0)
        for t in range(matrix.shape[1]):
            upper_first += matrix[upper, t] * first[t]
            upper_second += matrix[upper, t] * second[t]
            lower_first += matrix[lower, t] * first[t]
            lower_second += matrix[lower, t] * second[t]
        first_out[upper] = upper_first
        second_out[upper] = upper_second
        first_out[lower] = lower_first
        second_out[lower] = lower_second


@compiled_as(_gemv("N"))
def combine_rows(out: Array, matrix: Array, vector: Array, rows: int, columns: int) -> None:
    out[:columns] = vector[:rows] @ matrix[:rows, :columns]


@compiled_as(_axpy_by_blocks)
def add_scaled(out: Array, vector: Array, factor: Any, count: int) -> None:
    """When compiled it runs on to the end of a block, so both arrays must be `padded`.

    LLVM's own version of this loop runs scalar below about 32 elements, which is the size of most
    portfolios.
    """
    out[:count] += factor * vector[:count]
