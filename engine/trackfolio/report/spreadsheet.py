"""CSV files that a spreadsheet shows as they were written."""

import csv
import io
import re
from collections.abc import Collection, Iterable

Row = dict[str, str | float]

_MONTH = (
    "(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    "|oct(ober)?|nov(ember)?|dec(ember)?)"
)
# What a spreadsheet would run as a formula, or show as another value than was written.
_NOT_KEPT_AS_TEXT = re.compile(
    rf"""\s*(
        [=+\-@'\uff1d\uff0b\uff0d\uff20].* | [\t\r\n].*
        | (?![1-9]\d{{0,10}}$) [$(.]?\d[\d\s.,/:%)-]* (e[+-]?\d+|[ap]m)?
        | true | false | \#.* | {_MONTH}[\s/-]?\d+ | \d+[\s/-]?{_MONTH}
    )""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)


def csv_file(columns: Collection[str], rows: Iterable[Row]) -> bytes:
    """A cell that a row lacks is left empty."""
    text = io.StringIO()
    plain = csv.writer(text)
    quoted = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    plain.writerow(columns)
    for row in rows:
        cells = [row.get(column) for column in columns]
        # Where the list separator is a semicolon or a tab, an unquoted name would be cut there.
        cut = any(isinstance(cell, str) and re.search("[;\t]", cell) for cell in cells)
        (quoted if cut else plain).writerow(cells)
    # Excel needs the byte order mark to read UTF-8, and other programs are better off without.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def as_text(name: str) -> str:
    """A leading apostrophe keeps a name as text. Dropping one always gives the name back."""
    return f"'{name}" if _NOT_KEPT_AS_TEXT.fullmatch(name) else name
