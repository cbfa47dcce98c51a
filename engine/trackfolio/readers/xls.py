"""Excel workbooks of 2003 and before, which python-calamine decodes."""

import io
import json
from collections.abc import Iterator
from typing import Any

from trackfolio.readers.cells import plain_number
from trackfolio.readers.decoders import decode
from trackfolio.readers.report import Reading

MAGIC = b"\xd0\xcf\x11\xe0"

# The record that says that dates count from 1904. calamine applies it to cells formatted as dates,
# and does not tell of it.
_DATES_FROM_1904 = b"\x22\x00\x02\x00\x01\x00"


class XlsWorkbook:
    def __init__(self, data: bytes, reading: Reading) -> None:
        self.visible: list[str] = []
        self.unsaved: dict[str, int] = {}
        self._lines: dict[str, list[bytes]] = {}
        for line in io.BytesIO(decode(f"{__name__}_decoder", data, reading.limits, ".xls")):
            if line.startswith(b"{"):
                sheet = json.loads(line)
                lines = self._lines[sheet["name"]] = []
                if sheet["visible"]:
                    self.visible.append(sheet["name"])
            else:
                lines.append(line)
        self.sheets = list(self._lines)
        if _DATES_FROM_1904 in data[:8192]:
            reading.serial_epoch = "excel_1904"

    def rows(self, sheet: str) -> Iterator[tuple[int, list[str]]]:
        for number, line in enumerate(self._lines[sheet], 1):
            yield number, [_text(cell) for cell in json.loads(line)]


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return plain_number(cell)
    return str(cell).upper() if isinstance(cell, bool) else str(cell)
