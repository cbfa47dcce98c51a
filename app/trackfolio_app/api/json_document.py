"""Parse a JSON body within the limits, with its matrices cut out and read apart.

A scan over the strings and brackets comes first. It finds the matrices, and refuses by name what
a parser would pass over in silence (a repeated key), fail on vaguely (NaN) or swell on (nesting,
millions of tiny values).
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from trackfolio_app.api.errors import ApiError
from trackfolio_app.api.json_matrix import MatrixFault, layout_of, read_matrix
from trackfolio_app.api.limits import MAX_SPEC_BYTES, MAX_SPEC_VALUES
from trackfolio_app.api.validation import dotted
from trackfolio_worker.settings import Settings

Place = tuple[str | int, ...]

# What lies between tokens is taken in pieces, so that no single match keeps the GIL for long.
_TOKEN = re.compile(
    rb'([^"\[\]{}NI]{0,262144}+)("(?:[^"\\]++|\\.)*+"|[\[\]{}]|NaN|Infinity)?', re.DOTALL
)
STAND_IN = b"[[0]]"
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_MAX_SKIPPED_TOKENS = 200_000


@dataclass(frozen=True)
class Document:
    """A parsed body. In `value`, each of the `matrices` is replaced by a one-cell stand-in."""

    value: Any
    matrices: dict[Place, NDArray[np.float64]]


def parse_document(body: bytes, matrices: Collection[Place], settings: Settings) -> Document:
    return _Scan(body, matrices, settings).document()


@dataclass
class _Container:
    """An open list (`keys` is None) or object, and the index or key being read in it."""

    keys: set[str] | None
    step: str | int = 0
    expects_key: bool = True


@dataclass
class _Scan:
    body: bytes
    wanted: Collection[Place]
    settings: Settings
    position: int = 0
    values: int = 0
    cut_bytes: int = 0
    stack: list[_Container] = field(default_factory=list)
    cuts: list[tuple[int, int]] = field(default_factory=list)
    matrices: dict[Place, NDArray[np.float64]] = field(default_factory=dict)
    faults: dict[Place, MatrixFault] = field(default_factory=dict)

    @property
    def place(self) -> Place:
        return tuple(container.step for container in self.stack)

    def document(self) -> Document:
        while self._advance():
            if self.values > MAX_SPEC_VALUES or self.position - self.cut_bytes > MAX_SPEC_BYTES:
                raise self._too_large()
        if len(self.body) - self.cut_bytes > MAX_SPEC_BYTES:
            raise self._too_large()
        value = self._parse_remainder()
        for place, fault in self.faults.items():
            data = value
            for step in place[:-1]:
                data = data[step]
            layout = layout_of(place)
            raise fault.refusal(dotted(place), layout, data.get(layout.names))
        return Document(value, self.matrices)

    def _advance(self) -> bool:
        """Take one token. False at the end, or at text on which the parser is sure to stop."""
        match = _TOKEN.match(self.body, self.position, self.cut_bytes + MAX_SPEC_BYTES + 1)
        if not match or match.end() == self.position:
            return False
        self.position = match.end()
        between, token = match.groups()
        if commas := between.count(b","):
            self._next_item(commas)
        if token in (b"[", b"{"):
            self._open(token)
        elif token in (b"]", b"}"):
            if not self.stack:
                return False
            self.stack.pop()
        elif token in (b"NaN", b"Infinity"):
            raise self._refusal(f"is {token.decode()}, where a finite number belongs")
        elif token:
            return self._string(token)
        return True

    def _next_item(self, commas: int) -> None:
        self.values += commas
        if self.stack:
            top = self.stack[-1]
            top.expects_key = True
            if top.keys is None:
                top.step = int(top.step) + commas

    def _open(self, bracket: bytes) -> None:
        self.values += 1
        if bracket == b"[" and self.place in self.wanted and self.place not in self.matrices:
            self._cut_matrix()
        elif len(self.stack) == self.settings.max_nesting:
            raise self._refusal(f"is nested past the limit of {len(self.stack)} levels")
        else:
            self.stack.append(_Container(set() if bracket == b"{" else None))

    def _string(self, token: bytes) -> bool:
        self.values += 1
        top = self.stack[-1] if self.stack else None
        if top is None or top.keys is None or not top.expects_key:
            return True
        try:
            key = orjson.loads(token)
        except orjson.JSONDecodeError:
            return False
        top.step, top.expects_key = key, False
        if key in top.keys:
            raise self._refusal("is repeated; give each name once")
        top.keys.add(key)
        if len(top.keys) > 2 * max(self.settings.max_assets, 1000):
            name = dotted(self.place[:-1])
            detail = f"{name or 'The body'} is over the limit of {len(top.keys) - 1:,} names."
            raise ApiError(413, "too_large", detail, field=name or None)
        return True

    def _cut_matrix(self) -> None:
        start = self.position - 1
        layout = layout_of(self.place)
        try:
            self.matrices[self.place], end = read_matrix(self.body, start, layout, self.settings)
        except MatrixFault as fault:
            skipped = None if self.faults else _end_of_value(self.body, start)
            if skipped is None:
                raise fault.refusal(dotted(self.place), layout) from None
            self.faults[self.place], end = fault, skipped
        self.cuts.append((start, end))
        self.cut_bytes += end - start
        self.position = end

    def _parse_remainder(self) -> Any:
        starts = [0, *(end for _, end in self.cuts)]
        ends = [*(start for start, _ in self.cuts), len(self.body)]
        text = STAND_IN.join(self.body[a:b] for a, b in zip(starts, ends, strict=True))
        try:
            return orjson.loads(text.removeprefix(_BYTE_ORDER_MARK))
        except orjson.JSONDecodeError as error:
            near = error.doc[max(0, error.pos - 30) : error.pos + 10].replace("[[0]]", "[...]")
            where = f" near {near!r}" if near else ""
            detail = f"The body is not valid JSON in UTF-8: {error.msg}{where}."
            raise ApiError(422, "invalid_json", detail) from None

    def _refusal(self, said: str) -> ApiError:
        name = dotted(self.place)
        return ApiError(422, "invalid_request", f"{name or 'The body'} {said}.", field=name or None)

    def _too_large(self) -> ApiError:
        name = dotted(self.place[:2])
        detail = (
            f"Apart from its matrices, a request may hold {MAX_SPEC_VALUES:,} values in "
            f"{MAX_SPEC_BYTES:,} bytes. The limit was reached in {name or 'the body'}."
        )
        return ApiError(413, "too_large", detail, field=name or None)


def _end_of_value(body: bytes, position: int) -> int | None:
    """The offset after the list that opens at `position`; None if it cannot be found quickly."""
    depth = 0
    for _ in range(_MAX_SKIPPED_TOKENS):
        match = _TOKEN.match(body, position, position + MAX_SPEC_BYTES)
        if not match or position >= len(body):
            return None
        position = max(match.end(), position + 1)
        depth += (match[2] in (b"[", b"{")) - (match[2] in (b"]", b"}"))
        if depth == 0:
            return position
    return None
