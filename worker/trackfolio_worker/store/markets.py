"""Matrices in Redis: binary, stored once by content, kept while a job or dataset uses them.

Format 1 is a 4-byte little-endian length, a JSON header of that length, the returns row by row
and then the benchmark, both as little-endian float64. It is cut into chunks so that no single
command holds Redis up.

Format 2 adds the index's weights as float64, then the filled prices as one bit each, and the
reader's notes in the header. A market with none of these is still written as format 1, so that
its digest, and the id of its dataset, stay what they were.
"""

import hashlib
import threading
import uuid
from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import orjson

from trackfolio import Market
from trackfolio.service import Note
from trackfolio_worker.store.connection import Connection
from trackfolio_worker.store.errors import NotFound, StoreUnavailable

LATEST_FORMAT = 2
CHUNK_BYTES = 4 * 2**20
CACHE_BYTES = 256 * 2**20
INLINE_BYTES = 256 * 2**10
"""A matrix up to this size goes with the record that uses it, which saves two round trips."""


@dataclass(frozen=True)
class Encoded:
    digest: str
    sections: tuple[memoryview, ...]

    @property
    def size(self) -> int:
        return sum(len(section) for section in self.sections)

    def chunks(self) -> Iterator[memoryview]:
        for section in self.sections:
            for start in range(0, len(section), CHUNK_BYTES):
                yield section[start : start + CHUNK_BYTES]


def encode(market: Market) -> Encoded:
    header = _header(market)
    header += b" " * (-(4 + len(header)) % 8)  # aligns the numbers, so they are read in place
    sections = [memoryview(len(header).to_bytes(4, "little") + header)]
    for array in (market.returns, market.benchmark, market.benchmark_weights):
        if array is not None and array.size:
            sections.append(np.ascontiguousarray(array, "<f8").data.cast("B"))
    if market.filled is not None:
        sections.append(np.packbits(market.filled).data)
    digest = hashlib.sha256()
    for section in sections:
        digest.update(section)
    return Encoded(digest.hexdigest(), tuple(sections))


def _header(market: Market) -> bytes:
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
    return orjson.dumps(header)


def decode(blob: bytearray) -> Market:
    position = 4 + int.from_bytes(blob[:4], "little")
    header = orjson.loads(blob[4:position])
    if header["format"] > LATEST_FORMAT:
        raise StoreUnavailable(
            f"A later release stored this data (format {header['format']}). Upgrade this process."
        )
    shape = (header["periods"], len(header["assets"]))
    cells = shape[0] * shape[1]

    def take(count: int, kind: str = "<f8") -> Any:
        nonlocal position
        array = np.frombuffer(blob, kind, count, position)
        position += array.nbytes
        return array

    returns = take(cells).reshape(shape)
    benchmark = take(header["periods"]) if header["benchmark"] else None
    weights = take(cells).reshape(shape) if header.get("benchmark_weights") else None
    filled = None
    if header.get("filled"):
        filled = np.unpackbits(take((cells + 7) // 8, "u1"), count=cells).view(bool).reshape(shape)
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


class Markets:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._recent: OrderedDict[str, Market] = OrderedDict()
        self._lock = threading.Lock()

    def attach(self, encoded: Encoded, write: Callable[[str, bytes], Any]) -> Any:
        """Call `write(staging key, inline bytes)`, uploading the matrix if it asks for it.

        An upload goes to a key that expires, and the script behind `write` adopts it. So an
        upload that is cut short leaves nothing behind, and a refused request uploads nothing.
        """
        inline = b"".join(encoded.sections) if encoded.size <= INLINE_BYTES else b""
        reply = write("", inline)
        if reply[0] != b"no_market":
            return reply
        staging = f"tf:upload:{uuid.uuid4().hex}"
        try:
            for position, chunk in enumerate(encoded.chunks()):
                if not self._connection.run("upload", staging, position, bytes(chunk)):
                    break
            else:
                reply = write(staging, b"")
        finally:
            self._connection.call("UNLINK", staging)
        if reply[0] == b"no_market":
            raise StoreUnavailable("The job store lost the upload. Send it again.")
        return reply

    def load(self, digest: str) -> Market:
        """The stored matrix. Recent ones are shared between callers, who must not write to them."""
        with self._lock:
            if digest in self._recent:
                self._recent.move_to_end(digest)
                return self._recent[digest]
        market = decode(self._download(f"tf:market:{digest}"))
        with self._lock:
            self._recent[digest] = market
            while self._recent and self._overfull():
                self._recent.popitem(last=False)
        return market

    def _overfull(self) -> bool:
        tables = [(m.returns, m.benchmark_weights, m.filled) for m in self._recent.values()]
        size = sum(table.nbytes for each in tables for table in each if table is not None)
        return size > CACHE_BYTES or len(self._recent) > 32

    def _download(self, key: str) -> bytearray:
        blob = bytearray()
        for position in range(max(1, self._connection.call("LLEN", key))):
            chunk = self._connection.call("LINDEX", key, position)
            if chunk is None:
                raise NotFound("The data has been deleted or has expired.")
            blob += chunk
        return blob
