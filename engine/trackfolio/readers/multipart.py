"""The parts of a multipart/form-data body."""

import io
from typing import NamedTuple

from python_multipart.multipart import MultipartParser, parse_options_header

from trackfolio.data.errors import InputError
from trackfolio.readers.files import File
from trackfolio.readers.limits import MAX_FILES, TooLargeError
from trackfolio.readers.names import quote

_CHUNK_BYTES = 1 << 18


class Part(NamedTuple):
    name: str
    file: File


def split_form(body: bytes, content_type: str, allowed: tuple[str, ...]) -> dict[str, bytes]:
    """The contents of the parts by name."""
    return {name: file.data for name, file in form_parts(body, content_type, allowed)}


def form_parts(
    body: bytes, content_type: str, allowed: tuple[str, ...], repeatable: str = ""
) -> list[Part]:
    """The parts in order. Empty ones, which a browser sends for a blank field, are left out."""
    form = _Form(allowed, repeatable)
    try:
        parser = MultipartParser(parse_options_header(content_type)[1][b"boundary"])
        parser.callbacks = {
            "on_header_field": form.header_text,
            "on_header_value": form.header_text,
            "on_header_end": form.header_end,
            "on_headers_finished": form.open_part,
            "on_part_data": form.part_data,
            "on_end": form.end,
        }
        for start in range(0, len(body), _CHUNK_BYTES):
            parser.write(body[start : start + _CHUNK_BYTES])
    except InputError:
        raise
    except (KeyError, ValueError):
        raise InputError("The multipart body is malformed, or has no boundary.") from None
    if not form.complete:
        raise InputError("The multipart body stops before its closing boundary.")
    parts = [Part(name, File(filename, data.getvalue())) for name, filename, data in form.parts]
    return [
        part for part in parts if part.file.data or (part.file.name and part.name == repeatable)
    ]


class _Form:
    def __init__(self, allowed: tuple[str, ...], repeatable: str) -> None:
        self.parts: list[tuple[str, str, io.BytesIO]] = []
        self.complete = False
        self._allowed = allowed
        self._repeatable = repeatable
        self._seen: set[str] = set()
        self._header = b""
        self._options: dict[bytes, bytes] = {}
        self._part = io.BytesIO()

    def header_text(self, data: bytes, start: int, end: int) -> None:
        self._header += data[start:end]

    def header_end(self) -> None:
        header, self._header = self._header, b""
        if header.lower().startswith(b"content-disposition"):
            self._options = parse_options_header(header[len("content-disposition") :])[1]

    def open_part(self) -> None:
        name = self._options.get(b"name", b"").decode(errors="replace")
        filename = self._options.get(b"filename", b"").decode(errors="replace")
        self._options = {}
        if name not in self._allowed or name in self._seen - {self._repeatable}:
            but = f" but for {self._repeatable}" if self._repeatable else ""
            raise InputError(
                f"The form has a part {quote(name)} too many. Its parts are "
                f"{', '.join(self._allowed)}, once each{but}; options go in the query string."
            )
        if len(self.parts) > MAX_FILES:
            raise TooLargeError(f"The form has more than the limit of {MAX_FILES:,} parts.")
        self._seen.add(name)
        self._part = io.BytesIO()
        self.parts.append((name, filename, self._part))

    def part_data(self, data: bytes, start: int, end: int) -> None:
        self._part.write(data[start:end])

    def end(self) -> None:
        self.complete = True
