"""Read a JSON matrix straight into float64, a row at a time.

Parsers keep the GIL for a whole call, so one call on 50 MB would stall the event loop from any
thread, and would build a Python float for every cell at once. A call for each row does neither.
"""

import re
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from trackfolio_app.api.errors import ApiError, printable
from trackfolio_app.api.limits import check_risk_shape, check_shape
from trackfolio_worker.settings import Settings

_OPENING = re.compile(rb"[ \t\r\n]{0,65536}([\[\]])")
_CLOSING = re.compile(rb"[ \t\r\n]{0,65536}([,\]])")
_NUMERIC = b"0123456789+-.eE, \t\r\n"
_MAX_CELL_BYTES = 256
_BY_FIRST_BYTE = {b'"': "a string", b"[": "a list", b"{": "an object", b"": "empty"}


@dataclass(frozen=True)
class Layout:
    """What a matrix's columns are, and how large it may be."""

    column: str
    names: str
    """The field beside the matrix that names its columns."""
    check: Callable[[int, int, Settings], None]


def layout_of(place: Sequence[str | int]) -> Layout:
    if place[0] == "risk_model":
        return Layout("factor", "factors", check_risk_shape)
    return Layout("asset", "assets", check_shape)


@dataclass
class MatrixFault(Exception):
    """A bad row or cell. Columns may be named later in the body, so it is worded afterwards."""

    row: int
    column: int | None = None
    found: str = ""
    widths: tuple[int, int] | None = None

    def refusal(self, field: str, layout: Layout, given: Any = None) -> ApiError:
        names = given if isinstance(given, list) else []
        place = f"{field}[{self.row}]"
        if self.widths:
            expected, width = self.widths
            if names and len(names) != expected:
                place, expected, width = f"{field}[0]", len(names), expected
            said = (
                f"has {width} values, not {expected}: each row needs one for every {layout.column}"
            )
        elif self.column is None:
            said = f"is not a complete list: each is a list with a number for every {layout.column}"
        else:
            place += f"[{self.column}]"
            name = names[self.column] if self.column < len(names) else None
            which = f"({layout.column} {printable(name, 100)!r}) " if isinstance(name, str) else ""
            said = f"{which}is {self.found}, where a finite number belongs"
        subject = "The row" if self.column is None else "The value"
        return ApiError(422, "invalid_request", f"{subject} {place} {said}.", field=place)


def read_matrix(
    body: bytes, start: int, layout: Layout, settings: Settings
) -> tuple[NDArray[np.float64], int]:
    """The matrix whose `[` is at `start`, and the offset after it. `null` and NaN become NaN."""
    cells, rows, width, position = array("d"), 0, 0, start + 1
    while True:
        opening = _OPENING.match(body, position)
        if opening and opening[1] == b"]" and rows == 0:
            return np.empty((0, 0)), opening.end()
        if not opening or opening[1] != b"[":
            raise MatrixFault(rows)
        longest = opening.end() + _MAX_CELL_BYTES * (settings.max_assets + 1)
        end = body.find(b"]", opening.end(), longest)
        if end < 0:
            layout.check(1, body.count(b",", opening.end(), longest), settings)
            raise MatrixFault(rows)
        values = _read_row(body[opening.end() : end], rows)
        if rows and len(values) != width:
            raise MatrixFault(rows, widths=(width, len(values)))
        rows, width = rows + 1, len(values)
        layout.check(rows, width, settings)
        cells.fromlist(values)
        closing = _CLOSING.match(body, end + 1)
        if not closing:
            raise MatrixFault(rows)
        position = closing.end()
        if closing[1] == b"]":
            return np.frombuffer(cells).reshape(rows, width), position


def _read_row(text: bytes, row: int) -> list[float]:
    try:
        if not text.translate(None, _NUMERIC):
            return orjson.loads(b"[%b]" % text)
        gapped = text.replace(b"NaN", b"null")
        if not gapped.replace(b"null", b"").translate(None, _NUMERIC):
            return [np.nan if cell is None else cell for cell in orjson.loads(b"[%b]" % gapped)]
    except orjson.JSONDecodeError:
        pass
    for column, cell in enumerate(text.split(b",")):
        if found := _fault_of(cell.strip(b" \t\r\n")):
            raise MatrixFault(row, column, found)
    raise MatrixFault(row)


def _fault_of(cell: bytes) -> str | None:
    """What a cell holds in place of a number or a gap."""
    if cell[:1] in _BY_FIRST_BYTE:
        return _BY_FIRST_BYTE[cell[:1]]
    try:
        if cell == b"NaN" or not isinstance(orjson.loads(cell), bool):
            return None
    except orjson.JSONDecodeError:
        pass
    return printable(cell.decode(errors="replace"), 24)
