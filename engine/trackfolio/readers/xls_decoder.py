"""A program that turns an .xls workbook on its input into lines of JSON on its output.

Each sheet is an object with its name, and then a list for each of its rows.
"""

import io
import json
import sys
from collections.abc import Iterator

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from trackfolio.readers.decoders import TOO_LARGE, UNREADABLE, confined_input
from trackfolio.readers.limits import Limits, TooLargeError


def main() -> int:
    data, limits = confined_input()
    output = io.StringIO()
    try:
        for line in _lines(data, limits):
            output.write(json.dumps(line, default=str) + "\n")
            limits.check_unpacked(output.tell(), "The workbook")
    except (TooLargeError, MemoryError) as error:
        print(str(error) or "The workbook takes too much memory")
        return TOO_LARGE
    except CalamineError as error:
        print(f"it is damaged, has a password, or is no workbook ({ascii(str(error))[:100]})")
        return UNREADABLE
    sys.stdout.write(output.getvalue())
    return 0


def _lines(data: bytes, limits: Limits) -> Iterator[object]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            limits.check_sheet(sheet.height, sheet.width)
            yield {"name": about.name, "visible": about.visible == SheetVisibleEnum.Visible}
            yield from sheet.to_python(skip_empty_area=False)


if __name__ == "__main__":
    sys.exit(main())
