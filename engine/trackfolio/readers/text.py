"""Bytes to text, a block at a time."""

import codecs
import io
import re
from collections.abc import Iterator

from trackfolio.data.errors import InputError
from trackfolio.readers.limits import TooLargeError
from trackfolio.readers.names import quote
from trackfolio.readers.report import Reading

BLOCK_CHARACTERS = 1 << 20
MAX_LINE_CHARACTERS = 8 << 20

# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Python's codecs also include compressors and escapes, which no table is saved in.
_CHARACTER_SETS = re.compile("ascii|utf-(8|16|32)|cp|iso8859|mac-|koi8|shift_jis|euc|gb|big5")


def detect_encoding(data: bytes, reading: Reading) -> str:
    """The encoding that the file marks, else the one given, else UTF-8, else Windows-1252."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if reading.options.encoding is not None:
        return _known(reading.options.encoding)
    head = data[:4096]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4 and head.count(0) <= len(head) * 0.51:
            return encoding
    if b"\0" in head:
        raise InputError(
            "The file is in no format that can be read. Send CSV, xlsx, Parquet, .npy, JSON or "
            "OR-Library text."
        )
    if _is_utf8(data):
        return "utf-8"
    reading.warn(
        "The text is not UTF-8, and was read as Windows-1252. If names look wrong, set `encoding`."
    )
    return "cp1252"


def text_blocks(data: bytes, encoding: str) -> Iterator[str]:
    """The text in blocks of whole lines, each line ended by a plain newline."""
    stream = io.TextIOWrapper(io.BytesIO(data), encoding)
    try:
        while block := stream.read(BLOCK_CHARACTERS):
            rest = stream.readline(MAX_LINE_CHARACTERS)
            if len(rest) == MAX_LINE_CHARACTERS:
                raise TooLargeError(f"A line is longer than {MAX_LINE_CHARACTERS:,} characters.")
            # Joined files carry further byte-order marks; DOS ends a file with Ctrl-Z.
            block = (block + rest).replace("\ufeff", "").rstrip("\x1a")
            yield block if block.endswith("\n") else block + "\n"
    except UnicodeError:
        raise InputError(
            f"The text is not valid {encoding}. Save it as UTF-8, or give its true `encoding`.",
            field="encoding",
        ) from None


def _known(encoding: str) -> str:
    try:
        name = codecs.lookup(encoding).name
    except (LookupError, ValueError):
        name = ""
    if not _CHARACTER_SETS.match(name):
        raise InputError(
            f"{quote(encoding)} is not a known encoding, such as utf-8, cp1252 or shift_jis.",
            field="encoding",
        )
    return name


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    for start in range(0, len(data) + 1, BLOCK_CHARACTERS):
        end = start + BLOCK_CHARACTERS
        try:
            decoder.decode(data[start:end], final=end > len(data))
        except UnicodeDecodeError as error:
            _refuse_mixture(data, start + error.start)
            return False
    return True


def _refuse_mixture(data: bytes, fault: int) -> None:
    """Western code pages almost never form valid UTF-8, so text that partly does is another."""
    around = data[max(fault - BLOCK_CHARACTERS, 0) : fault + BLOCK_CHARACTERS]
    if not around.decode(errors="ignore").isascii():
        line = data.count(b"\n", 0, fault) + 1
        raise InputError(
            f"The text is UTF-8 in places, but not at line {line}. Save it as UTF-8, or set "
            "`encoding`.",
            field="encoding",
        )
