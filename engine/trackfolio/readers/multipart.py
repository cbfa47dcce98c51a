"""The parts of a multipart/form-data body."""

import io

from python_multipart.multipart import MultipartParser, parse_options_header

from trackfolio.data.errors import InputError
from trackfolio.readers.report import quote

_CHUNK_BYTES = 1 << 18


def split_form(body: bytes, content_type: str, allowed: tuple[str, ...]) -> dict[str, bytes]:
    """The parts by name. Empty ones, which a browser sends for a field left blank, are left out."""
    form = _Form(allowed)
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
    return {name: part.getvalue() for name, part in form.parts.items() if part.tell()}


class _Form:
    def __init__(self, allowed: tuple[str, ...]) -> None:
        self.parts: dict[str, io.BytesIO] = {}
        self.complete = False
        self._allowed = allowed
        self._header = b""
        self._name = ""
        self._part = io.BytesIO()

    def header_text(self, data: bytes, start: int, end: int) -> None:
        self._header += data[start:end]

    def header_end(self) -> None:
        header, self._header = self._header, b""
        if header.lower().startswith(b"content-disposition"):
            options = parse_options_header(header[len("content-disposition") :])[1]
            self._name = options.get(b"name", b"").decode(errors="replace")

    def open_part(self) -> None:
        name, self._name = self._name, ""
        if name not in self._allowed or name in self.parts:
            raise InputError(
                f"The form has a part {quote(name)} too many. Its parts are "
                f"{', '.join(self._allowed)}, once each; options go in the query string."
            )
        self._part = self.parts[name] = io.BytesIO()

    def part_data(self, data: bytes, start: int, end: int) -> None:
        self._part.write(data[start:end])

    def end(self) -> None:
        self.complete = True
