"""Arrays laid out for kernels: in whole 64-byte blocks, which is a vector register or two."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]

BLOCK_BYTES = 64
_SINGLES_IN_BLOCK = BLOCK_BYTES // 4


def padded(size: int) -> int:
    """The least length from `size` up that fills whole blocks, in float32 and in float64."""
    return -(-size // _SINGLES_IN_BLOCK) * _SINGLES_IN_BLOCK


def aligned(*shape: int, dtype: Any = np.float64) -> Any:
    """Zeros that start on a block's boundary, so that sums round alike in every thread."""
    size = np.dtype(dtype).itemsize
    for length in shape:
        size *= length
    raw = np.zeros(size + BLOCK_BYTES, np.uint8)
    start = -raw.ctypes.data % BLOCK_BYTES
    return raw[start : start + size].view(dtype).reshape(shape)
