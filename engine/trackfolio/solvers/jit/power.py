"""A `pow` made of arithmetic and bit moves alone, so that loops over it vectorise."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from trackfolio.solvers.jit.compile import compiled_as, inlined

ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
LN2 = 0.6931471805599453


@intrinsic
def _cast_to_bits(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.IntType(64))

    return types.int64(types.float64), generate


@intrinsic
def _cast_to_float(_: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.DoubleType())

    return types.float64(types.int64), generate


@compiled_as(_cast_to_bits)
def _bits_of(value: float) -> np.int64:
    return np.float64(value).view(np.int64)


@compiled_as(_cast_to_float)
def _float_of(bits: np.int64) -> float:
    return np.int64(bits).view(np.float64)


@inlined
def power(base: float, exponent: float) -> float:
    """base ** exponent for base >= 0, to about 1e-12 relative; 0 ** p is about 1e-300 ** p."""
    bits = _bits_of(max(base, 1e-300))
    # base = mantissa * 2^twos, with the mantissa between sqrt(1/2) and sqrt(2).
    twos = (bits - ROOT_HALF_BITS) >> 52
    mantissa = _float_of(bits - (twos << 52))
    # The logarithm of the mantissa is 2 artanh(ratio), by its series.
    ratio = (mantissa - 1) / (mantissa + 1)
    square = ratio * ratio
    series = 1 / 7 + square * (1 / 9 + square * (1 / 11 + square * (1 / 13)))
    series = 1 + square * (1 / 3 + square * (1 / 5 + square * series))
    log2 = min(max(exponent * (np.int32(twos) + 2 / LN2 * ratio * series), -1000.0), 1000.0)
    # 2^log2 = 2^whole * e^x, with x small enough for Taylor's series.
    whole = np.floor(log2 + 0.5)
    x = (log2 - whole) * LN2
    tail = 1 / 720 + x * (1 / 5040 + x * (1 / 40320 + x * (1 / 362880 + x * (1 / 3628800))))
    rest = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * tail)))))
    return rest * _float_of((np.int64(np.int32(whole)) + 1023) << 52)
