"""NumPy's .npy format: a matrix of plain numbers, and never a pickle."""

import io
import math
import warnings

import numpy as np
from numpy.lib import format as npy_format

from trackfolio.data.errors import InputError
from trackfolio.readers.report import Reading
from trackfolio.readers.table import Floats

MAGIC = b"\x93NUMPY"


def read_npy(data: bytes, reading: Reading) -> Floats:
    """The periods x assets matrix. It may be a view of `data`."""
    shape, fortran_order, dtype, start = _header(data)
    if dtype.kind not in "fiu" or dtype.itemsize > 8:
        raise InputError(
            "The .npy file must hold plain numbers, not text, records or pickled objects. "
            "Save it with numpy.save(path, array.astype(float))."
        )
    if len(shape) not in (1, 2) or min(shape) < 1:
        raise InputError(f"The .npy file must be periods x assets, but its shape is {shape}.")
    rows, columns = int(shape[0]), int(math.prod(shape[1:]))
    reading.limits.check_matrix(rows, columns)
    size = rows * columns * dtype.itemsize
    if len(data) - start != size:
        raise InputError(
            f"The .npy header promises {size:,} bytes of numbers, but {len(data) - start:,} follow."
        )
    flat = np.frombuffer(data, dtype, offset=start)
    matrix = flat.reshape((rows, columns), order="F" if fortran_order else "C")
    with np.errstate(invalid="ignore"):
        return np.ascontiguousarray(matrix, np.float64)


def _header(data: bytes) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    stream = io.BytesIO(data[:20_000])
    try:
        major, _ = npy_format.read_magic(stream)
        read = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
        with warnings.catch_warnings(action="ignore"):
            return (*read(stream), stream.tell())
    # The header is a Python literal, and parsing one fails in a dozen different ways.
    except Exception:
        raise InputError("The header of the .npy file is damaged.") from None
