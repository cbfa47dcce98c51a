"""Data as bytes: what the service stores, and what a digest of data is taken of.

A blob is a 4-byte little-endian length, a JSON header of that length, and then arrays.

Format 1 of a market holds the returns row by row and then the benchmark, both as little-endian
float64. Format 2 adds the index's weights as float64, then the filled prices as one bit each, and
the reader's notes in the header. A market with none of these is still written as format 1, so that
its digest, and the id of its dataset, stay what they were.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import orjson

from trackfolio.data.market import Market, Note


@dataclass(frozen=True)
class Encoded:
    """A blob in pieces, so that no array is copied, and its SHA-256."""

    digest: str
    sections: tuple[memoryview, ...]

    @property
    def size(self) -> int:
        return sum(len(section) for section in self.sections)


class Decoder:
    """Reads a blob's header, and then its arrays in order and in place."""

    def __init__(self, blob: bytearray) -> None:
        self._blob = blob
        self._position = 4 + int.from_bytes(blob[:4], "little")
        self.header: dict[str, Any] = orjson.loads(blob[4 : self._position])

    def take(self, *shape: int, kind: str = "<f8") -> Any:
        array = np.frombuffer(self._blob, kind, int(np.prod(shape)), self._position)
        self._position += array.nbytes
        return array.reshape(shape)


def pack(header: dict[str, Any], numbers: Iterable[Any], flags: Any = None) -> Encoded:
    """The header, each array of `numbers` that is not None as float64, and `flags` as bits."""
    text = orjson.dumps(header)
    text += b" " * (-(4 + len(text)) % 8)  # aligns the numbers, so they are read in place
    sections = [memoryview(len(text).to_bytes(4, "little") + text)]
    arrays = [np.ascontiguousarray(array, "<f8") for array in numbers if array is not None]
    sections += [array.data.cast("B") for array in arrays if array.size]
    if flags is not None:
        sections.append(np.packbits(flags).data)
    digest = hashlib.sha256()
    for section in sections:
        digest.update(section)
    return Encoded(digest.hexdigest(), tuple(sections))


def data_digest(market: Market) -> str:
    """Names the market's content. Its notes tell of one reading of a file, and are left out."""
    return encode_market(replace(market, notes=())).digest


def encode_market(market: Market) -> Encoded:
    header = {
        "format": 1,
        "assets": market.assets,
        "periods": len(market.returns),
        "benchmark": market.benchmark is not None,
        "return_type": market.return_type,
        "dates": market.dates,
    }
    additions = {
        "benchmark_weights": market.benchmark_weights is not None,
        "filled": market.filled is not None,
        "notes": [asdict(note) for note in market.notes],
    }
    if any(additions.values()):
        header |= {"format": 2, **additions}
    return pack(header, [market.returns, market.benchmark, market.benchmark_weights], market.filled)


def decode_market(blob: Decoder) -> Market:
    header = blob.header
    shape = (header["periods"], len(header["assets"]))
    returns = blob.take(*shape)
    benchmark = blob.take(header["periods"]) if header["benchmark"] else None
    weights = blob.take(*shape) if header.get("benchmark_weights") else None
    filled = None
    if header.get("filled"):
        bits = blob.take((returns.size + 7) // 8, kind="u1")
        filled = np.unpackbits(bits, count=returns.size).view(bool).reshape(shape)
    return Market(
        assets=tuple(header["assets"]),
        returns=returns,
        benchmark=benchmark,
        return_type=header["return_type"],
        dates=None if header["dates"] is None else tuple(header["dates"]),
        benchmark_weights=weights,
        filled=filled,
        notes=decode_notes(header.get("notes", [])),
    )


def decode_notes(notes: list[dict[str, Any]]) -> tuple[Note, ...]:
    return tuple(Note(note["text"], tuple(note["assets"]), tuple(note["dates"])) for note in notes)
