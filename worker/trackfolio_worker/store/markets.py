"""Matrices in Redis: binary, stored once by content, kept while a job or dataset uses them.

Format 1 is a 4-byte little-endian length, a JSON header of that length, the returns row by row
and then the benchmark, both as little-endian float64. It is cut into chunks so that no single
command holds Redis up.
"""

import hashlib
import threading
import uuid
from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

from trackfolio import Market
from trackfolio_worker.store.connection import Connection
from trackfolio_worker.store.errors import NotFound, StoreUnavailable
from trackfolio_worker.store.records import FORMAT, check_format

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
    header = orjson.dumps(
        {
            "format": FORMAT,
            "assets": market.assets,
            "periods": len(market.returns),
            "benchmark": market.benchmark is not None,
            "return_type": market.return_type,
            "dates": market.dates,
        }
    )
    header += b" " * (-(4 + len(header)) % 8)  # aligns the numbers, so they are read in place
    arrays = [market.returns] + ([] if market.benchmark is None else [market.benchmark])
    sections = (
        memoryview(len(header).to_bytes(4, "little") + header),
        *(np.ascontiguousarray(array, "<f8").data.cast("B") for array in arrays),
    )
    digest = hashlib.sha256()
    for section in sections:
        digest.update(section)
    return Encoded(digest.hexdigest(), sections)


def decode(blob: bytearray) -> Market:
    start = 4 + int.from_bytes(blob[:4], "little")
    header = orjson.loads(blob[4:start])
    check_format(header["format"])
    numbers = np.frombuffer(blob, "<f8", offset=start)
    periods, assets = header["periods"], tuple(header["assets"])
    cells = periods * len(assets)
    return Market(
        assets=assets,
        returns=numbers[:cells].reshape(periods, len(assets)),
        benchmark=numbers[cells:] if header["benchmark"] else None,
        return_type=header["return_type"],
        dates=None if header["dates"] is None else tuple(header["dates"]),
    )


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
        size = sum(market.returns.nbytes for market in self._recent.values())
        return size > CACHE_BYTES or len(self._recent) > 32

    def _download(self, key: str) -> bytearray:
        blob = bytearray()
        for position in range(max(1, self._connection.call("LLEN", key))):
            chunk = self._connection.call("LINDEX", key, position)
            if chunk is None:
                raise NotFound("The data has been deleted or has expired.")
            blob += chunk
        return blob
