"""Excel workbooks. A formula gives the value that was saved with it.

python-calamine, which reads .xls for us, does not tell a cell's number format. Without it 5% is
not known to be a return, nor the ticker 0005 to have its zeros.
"""

import posixpath
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import lru_cache

from trackfolio.data.errors import InputError
from trackfolio.readers.cells import plain_number
from trackfolio.readers.limits import TooLargeError
from trackfolio.readers.report import Reading
from trackfolio.readers.xlsx_parts import DAMAGE, Attributes, Package

_MAX_COLUMNS = 16_384
_MAX_CELL_CHARACTERS = 32_767
_MAX_SHARED_STRINGS = 2_000_000
_MAX_SHEETS = 200
_DATE_FORMATS = {*range(14, 18), 22, *range(27, 37), *range(50, 59)}
_TIME_FORMATS = {*range(18, 22), 45, 46, 47}
_PERCENT_FORMATS = {9, 10}
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')

Row = tuple[int, list[str]]


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"The xlsx file is damaged: {str(error)[:200]}.") from None


class XlsxWorkbook:
    def __init__(self, data: bytes, reading: Reading) -> None:
        self.unsaved: dict[str, int] = {}
        self._limits = reading.limits
        with _refusing_damage():
            self._open(Package(data, reading.limits))
        if self.epoch.year == 1904:
            reading.serial_epoch = "excel_1904"

    def _open(self, package: Package) -> None:
        if "xl/workbook.xml" not in package.names:
            raise InputError("A zip archive inside another is not opened.")
        self._package = package
        links = package.elements("xl/_rels/workbook.xml.rels", "Relationship")
        paths = {a["Id"]: _resolve(a["Target"]) for _, a in links}
        parts = {a["Type"].rpartition("/")[2]: paths[a["Id"]] for _, a in links}
        elements = package.elements("xl/workbook.xml", "sheet", "workbookPr")
        sheets = [attributes for tag, attributes in elements if tag == "sheet"]
        if len(sheets) > _MAX_SHEETS:
            raise TooLargeError(f"The workbook has more than {_MAX_SHEETS} sheets.")
        self._paths = {a["name"]: paths[a["id"]] for a in sheets}
        self.sheets = list(self._paths)
        self.visible = [a["name"] for a in sheets if a.get("state", "visible") == "visible"]
        mac = any(a.get("date1904") in ("1", "true") for _, a in elements)
        self.epoch = datetime(1904, 1, 1) if mac else datetime(1899, 12, 30)
        self.formats = self._formats(parts["styles"]) if "styles" in parts else []
        self.strings = self._strings(parts["sharedStrings"]) if "sharedStrings" in parts else []

    def _formats(self, part: str) -> list[str]:
        """For each cell style: `date`, `time`, `percent`, a run of zeros, or nothing."""
        elements = self._package.elements(part, "numFmt", "cellXfs", "xf", "dxfs")
        tags = [tag for tag, _ in elements]
        # Conditional formats come last, and number their own formats anew.
        shared = elements[: tags.index("dxfs")] if "dxfs" in tags else elements
        codes = {a["numFmtId"]: a["formatCode"] for tag, a in shared[::-1] if tag == "numFmt"}
        styles = elements[tags.index("cellXfs") :] if "cellXfs" in tags else []
        ids = [a.get("numFmtId", "0") for tag, a in styles if tag == "xf"]
        return [_format_kind(int(id_), codes.get(id_, "")[:255]) for id_ in ids]

    def _strings(self, part: str) -> list[str]:
        strings: list[str] = []
        text = _Text()

        def end(tag: str) -> None:
            text.end(tag)
            if tag == "si":
                strings.append(text.take())

        for _ in self._package.stream(part, text.start, end, text.add):
            if len(strings) > _MAX_SHARED_STRINGS:
                raise TooLargeError(
                    f"The workbook has more than {_MAX_SHARED_STRINGS:,} different texts. "
                    "Store numbers as numbers, or send CSV or Parquet."
                )
        return strings

    def rows(self, sheet: str) -> Iterator[Row]:
        reader = _SheetReader(self)
        with _refusing_damage():
            for _ in self._package.stream(
                self._paths[sheet], reader.start, reader.end, reader.text.add
            ):
                # One shared string can stand in any number of cells.
                self._limits.check_unpacked(reader.characters, "The sheet")
                self.unsaved[sheet] = reader.unsaved
                finished, reader.finished = reader.finished, []
                for number, cells in finished:
                    yield number, [cells.get(column, "") for column in range(max(cells) + 1)]


class _Text:
    """Gathers the text of a cell or a shared string, less its formula and phonetic guide."""

    def __init__(self) -> None:
        self._text = ""
        self._open = self._phonetic = False

    def start(self, tag: str, attributes: Attributes) -> None:
        self._phonetic |= tag == "rPh"
        self._open = tag in ("v", "t") and not self._phonetic

    def end(self, tag: str) -> None:
        self._open = False
        self._phonetic &= tag != "rPh"

    def add(self, text: str) -> None:
        if self._open:
            self._text += text
            if len(self._text) > _MAX_CELL_CHARACTERS:
                raise ValueError("a cell is longer than any that a spreadsheet holds")

    def take(self) -> str:
        text, self._text = self._text, ""
        return _ESCAPE.sub(_unescaped, text) if "_x" in text else text


def _unescaped(escape: re.Match[str]) -> str:
    code = int(escape[1], 16)
    return "" if code == 0x0D or 0xD800 <= code < 0xE000 else chr(code)


class _SheetReader:
    def __init__(self, book: XlsxWorkbook) -> None:
        self.finished: list[tuple[int, dict[int, str]]] = []
        self.text = _Text()
        self.characters = 0
        self.unsaved = 0
        self._is_formula = False
        self._book = book
        self._number, self._column = 0, -1
        self._cells: dict[int, str] = {}
        self._cell: Attributes = {}

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            self._cell = attributes
            self._is_formula = False
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = _column(letters) if letters else self._column + 1
            if not 0 <= self._column < _MAX_COLUMNS:
                raise ValueError("a cell lies outside the sheet")
        elif tag == "row":
            self._number, self._column = int(attributes.get("r", self._number + 1)), -1
            if not 0 < self._number < 2**31:
                raise ValueError("a row lies outside the sheet")
        else:
            self._is_formula |= tag == "f"
            self.text.start(tag, attributes)

    def end(self, tag: str) -> None:
        if tag == "c":
            if text := self.text.take():
                self._cells[self._column] = value = self._value(text)
                self.characters += len(value)
            elif self._is_formula and self._cell.get("t") != "str":
                self.unsaved += 1
        elif tag == "row" and self._cells:
            self.finished.append((self._number, self._cells))
            self._cells = {}
        else:
            self.text.end(tag)

    def _value(self, text: str) -> str:
        kind = self._cell.get("t", "n")
        if kind == "s":
            return self._book.strings[int(text)]
        if kind == "b":
            return "FALSE" if text == "0" else "TRUE"
        if kind != "n":
            return text
        style, formats, number = int(self._cell.get("s", 0)), self._book.formats, float(text)
        shown = formats[style] if 0 <= style < len(formats) else ""
        if shown in ("date", "time") and 0 <= number < 1e6:
            moment = self._book.epoch + timedelta(seconds=round(number * 86_400))
            return moment.isoformat() if number >= 1 else f"{moment:%H:%M:%S}"
        if shown == "percent":
            return plain_number(number, shift=2) + "%"
        return plain_number(number).zfill(len(shown) if shown.isdigit() else 0)


@lru_cache(_MAX_COLUMNS)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError("a cell lies outside the sheet")
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def _resolve(target: str) -> str:
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _format_kind(number: int, code: str) -> str:
    code = _LITERALS.sub("", code.lower()).partition(";")[0]
    if code and not code.strip("0"):
        return code
    if "%" in code or (not code and number in _PERCENT_FORMATS):
        return "percent"
    if re.search("[dy]|mmm", code) or (not code and number in _DATE_FORMATS):
        return "date"
    return "time" if re.search("h|ss", code) or (not code and number in _TIME_FORMATS) else ""
