"""Stream the XML parts of a workbook in bounded memory.

The spreadsheet libraries build whole parts or dense sheets before a caller can check their size,
so that a file of a few kilobytes can take all the memory there is.
"""

import zipfile
import zlib
from collections.abc import Callable, Iterator
from xml.parsers import expat

from trackfolio.readers.files import open_zip
from trackfolio.readers.limits import Limits, TooLargeError

_CHUNK_BYTES = 1 << 16
_MAX_TAG_BYTES = 1 << 20
_MAX_DEPTH = 64
_MAX_ELEMENTS = 200_000
_MAX_NAMES = 2000

Attributes = dict[str, str]
DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    expat.ExpatError,
    EOFError,
    LookupError,
    OverflowError,
    RuntimeError,
    ValueError,
)


class Package:
    """The zip archive of a workbook."""

    def __init__(self, data: bytes, limits: Limits) -> None:
        self._zip = open_zip(data, limits)
        self._limits = limits
        self._unpacked = 0
        self.names = {part.filename.lower(): part for part in self._zip.infolist()}

    def stream(
        self,
        name: str,
        start: Callable[[str, Attributes], None],
        end: Callable[[str], None] = lambda tag: None,
        text: Callable[[str], None] | None = None,
    ) -> Iterator[None]:
        """Call the handlers with tags less their prefixes, pausing after each chunk."""
        depth = 0
        seen: dict[str, str] = {}

        def opened(tag: str, attributes: Attributes) -> None:
            nonlocal depth
            depth += 1
            if depth > _MAX_DEPTH:
                raise ValueError("its XML is nested too deeply")
            start(tag.rpartition(":")[2], attributes)

        def closed(tag: str) -> None:
            nonlocal depth
            depth -= 1
            end(tag.rpartition(":")[2])

        parser = expat.ParserCreate(intern=seen)
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = opened, closed
        parser.CharacterDataHandler = text
        parser.StartDoctypeDeclHandler = _refuse_doctype
        fed = 0
        with self._zip.open(self.names[name.lower()]) as part:
            while chunk := part.read(_CHUNK_BYTES):
                parser.Parse(chunk, False)
                fed += len(chunk)
                self._unpacked += len(chunk)
                # Sheets may share a part, and each is read twice at most.
                self._limits.check_unpacked(self._unpacked // 2, "The workbook")
                if fed - parser.CurrentByteIndex > _MAX_TAG_BYTES or len(seen) > _MAX_NAMES:
                    raise ValueError("its XML has tags that no spreadsheet writes")
                yield
        parser.Parse(b"", True)
        yield

    def elements(self, name: str, *tags: str) -> list[tuple[str, Attributes]]:
        """The elements of a small part that have one of the tags."""
        found: list[tuple[str, Attributes]] = []
        size = 0

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal size
            if tag in tags:
                found.append((tag, {k.rpartition(":")[2]: v for k, v in attributes.items()}))
                size += 1 + len(attributes) // 10 + sum(map(len, attributes.values())) // 200

        for _ in self.stream(name, start):
            if size > _MAX_ELEMENTS:
                raise TooLargeError(f"The workbook has over {_MAX_ELEMENTS:,} styles or sheets.")
        return found


def _refuse_doctype(*declaration: object) -> None:
    raise ValueError("its XML declares entities")
