"""A matrix as it travels: in JSON's lists, or in numpy's .npy format."""

import struct
import sys
from array import array
from contextlib import suppress
from typing import Any

from trackfolio_client._errors import DataError


def as_lists(rows: Any) -> list[list[Any]]:
    """With None for a gap."""
    rows = rows if isinstance(rows, list) else rows.tolist()
    return [[cell if cell == cell else None for cell in row] for row in rows]


def as_npy(rows: Any) -> bytes:
    """With NaN for a gap."""
    order = "<" if sys.byteorder == "little" else ">"
    shape = (len(rows), len(rows[0]))
    header = f"{{'descr': '{order}f8', 'fortran_order': False, 'shape': {shape}, }}"
    header += " " * (-(len(header) + 11) % 64) + "\n"
    body = map(_packed, rows, range(len(rows))) if isinstance(rows, list) else [rows.tobytes()]
    return b"".join([b"\x93NUMPY\x01\x00", struct.pack("<H", len(header)), header.encode(), *body])


def _packed(row: list[Any], number: int) -> bytes:
    if bool not in set(map(type, row)):
        with suppress(TypeError, OverflowError):
            return array("d", [float("nan") if cell is None else cell for cell in row]).tobytes()
    raise DataError(f"Row {number} holds something that is not a number.")
